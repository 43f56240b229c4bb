import type { DecodeContext } from '../context.ts';

const PAGE_BITS = 12;
const PAGE_ITEMS = 2 ** PAGE_BITS;

/** A growing list that the garbage collector need not walk. In pages, since copying a long one holds the event loop. */
class Offsets {
  length: number = 0;
  readonly #pages: Uint32Array[] = [];

  get bytes(): number {
    return this.#pages.length * PAGE_ITEMS * Uint32Array.BYTES_PER_ELEMENT;
  }

  push(value: number): void {
    const page = this.length >>> PAGE_BITS;
    if (page === this.#pages.length) this.#pages.push(new Uint32Array(PAGE_ITEMS));
    (this.#pages[page] as Uint32Array)[this.length++ % PAGE_ITEMS] = value;
  }

  at(index: number): number {
    return this.#pages[index >>> PAGE_BITS]?.[index % PAGE_ITEMS] as number;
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

  /** Pauses, and charges for what the lists have grown. */
  async pause(context: DecodeContext): Promise<void> {
    const bytes = this.#bounds.bytes + this.#rowEnds.bytes + this.#lines.bytes;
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
