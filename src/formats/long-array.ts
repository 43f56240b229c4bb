/** Growing one array past this, or boxing its numbers when a string joins them, holds the event loop too long. */
export const LONGEST_PLAIN_ARRAY = 2 ** 16;

/** A long JSON array, left in the pieces in which it was parsed. */
export class LongArray<Item = unknown> {
  readonly pieces: Item[][] = [];
  length: number = 0;

  append(piece: Item[]): this {
    if (piece.length > 0) this.pieces.push(piece);
    this.length += piece.length;
    return this;
  }
}

export type JsonArray<Item = unknown> = Item[] | LongArray<Item>;

export function isJsonArray(value: unknown): value is JsonArray {
  return Array.isArray(value) || value instanceof LongArray;
}

export function piecesOf<Item>(array: JsonArray<Item>): Item[][] {
  return Array.isArray(array) ? [array] : array.pieces;
}
