import type { DecodeContext } from '../context.ts';

/** A growing list that the garbage collector need not walk. */
class Offsets {
  length: number = 0;
  items: Uint32Array = new Uint32Array(64);

  push(value: number): void {
    if (this.length === this.items.length) {
      const grown = new Uint32Array(2 * this.length);
      grown.set(this.items);
      this.items = grown;
    }
    this.items[this.length++] = value;
  }

  at(index: number): number {
    return this.items[index] as number;
  }
}

/** Rows of cells, kept as places in the text: a string for each would take many times the file's size. */
export class Cells {
  readonly #text: string;
  readonly #bounds: Offsets = new Offsets();
  readonly #rowEnds: Offsets = new Offsets();
  readonly #lines: Offsets = new Offsets();
  #charged: number = 0;
  #filled: number = 0;

  constructor(text: string) {
    this.#text = text;
    this.#rowEnds.push(0);
  }

  get rows(): number {
    return this.#lines.length;
  }

  add(start: number, end: number): void {
    this.#bounds.push(start);
    this.#bounds.push(end);
    if (end > start) this.#filled = this.#bounds.length;
  }

  /** Leaves out trailing empty cells, and a row of nothing else. Gives whether the row was kept. */
  endRow(line: number): boolean {
    this.#bounds.length = this.#filled;
    if (this.#filled === 2 * this.#rowEnds.at(this.rows)) return false;
    this.#rowEnds.push(this.#filled / 2);
    this.#lines.push(line);
    return true;
  }

  /** Pauses, and charges for the lists as they will be after they next grow. */
  async pause(context: DecodeContext): Promise<void> {
    const bytes = 2 * (this.#bounds.items.byteLength + 2 * this.#lines.items.byteLength);
    if (bytes > this.#charged) await context.charge(bytes - this.#charged);
    this.#charged = bytes;
    await context.pause();
  }

  width(row: number): number {
    return this.#rowEnds.at(row + 1) - this.#rowEnds.at(row);
  }

  line(row: number): number {
    return this.#lines.at(row);
  }

  /** Where the row's first cell lies in the text. */
  start(row: number): number {
    return this.#bounds.at(2 * this.#rowEnds.at(row));
  }

  /** With its quotes, and empty beyond the row's end. */
  raw(row: number, column: number): string {
    if (column >= this.width(row)) return '';
    const at = 2 * (this.#rowEnds.at(row) + column);
    return this.#text.slice(this.#bounds.at(at), this.#bounds.at(at + 1));
  }

  cell(row: number, column: number): string {
    const raw = this.raw(row, column);
    return isQuoted(raw) ? raw.slice(1, -1).trim() : raw;
  }

  row(row: number, most: number): string[] {
    return Array.from({ length: Math.min(most, this.width(row)) }, (_, column) => this.cell(row, column));
  }

  isIndented(row: number): boolean {
    return this.#text[this.start(row) - 1] === ' ';
  }
}

export function isQuoted(raw: string): boolean {
  const first = raw[0];
  return (first === '"' || first === "'") && raw.length > 1 && raw.endsWith(first);
}
