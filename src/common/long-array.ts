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

/** The items of a JSON array, a batch at a time. */
export interface Batches<Item = unknown> {
  readonly length: number;
  read(): AsyncIterable<Item[]> | Iterable<Item[]>;
}

/** A long list of records, which is parsed anew each time that it is read. It is valid as long as its text is. */
export class RecordList implements Batches {
  readonly length: number;
  readonly read: () => AsyncIterable<unknown[]>;

  constructor(length: number, read: () => AsyncIterable<unknown[]>) {
    this.length = length;
    this.read = read;
  }
}

/** Whether this is a JSON array in any of its three forms. */
export function isJsonList(value: unknown): value is JsonArray | RecordList {
  return isJsonArray(value) || value instanceof RecordList;
}

export function isJsonObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !isJsonList(value);
}

export function batchesOf(list: JsonArray | RecordList): Batches {
  return list instanceof RecordList ? list : { length: list.length, read: () => piecesOf(list) };
}
