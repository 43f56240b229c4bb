// Reads a column's pages in slices. Beside its value, each element has a definition level, which is below the
// column's own if it is missing, and in a list a repetition level, which is 0 where a row begins.

import { describe } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import type { ArrayName } from '../../common/problems.ts';
import type { ElementType } from '../binary/element-types.ts';
import { SLICE_ELEMENTS } from '../binary/elements.ts';
import type { DecodeContext } from '../context.ts';
import { type ValueReader, valueReaderOf } from './encodings.ts';
import type { ParquetColumn } from './footer.ts';
import type { Page, PageReader } from './pages.ts';

export class ColumnReader {
  readonly #column: ParquetColumn & { type: ElementType };
  readonly #pages: readonly Page[];
  readonly #name: ArrayName;
  /** The rows that have begun. */
  #rows: number = 0;
  #inRow: number = 0;
  /** The length of the first row, once it has ended. */
  #width: number | undefined;

  constructor(column: ParquetColumn & { type: ElementType }, pages: readonly Page[], name: ArrayName) {
    this.#column = column;
    this.#pages = pages;
    this.#name = name;
  }

  /** Hands all the stored elements to `write`, and gives the length of a row. */
  async read(
    rows: number,
    reader: PageReader,
    write: (stored: Uint8Array) => void,
    context: DecodeContext,
  ): Promise<number> {
    const { name, kind, count, type, element } = this.#column;
    const miscounted = (): Error => new Error(`expected ${rows} rows in the column ${describe(name)}`);
    if (kind !== 'list' && count !== rows) throw miscounted();
    const room = new Uint32Array(2 * Math.min(count, SLICE_ELEMENTS));
    for await (const page of reader.read(this.#column, this.#pages)) {
      const { repetitions, definitions } = page;
      // A page with a missing value holds fewer than its count, so its levels are checked before its values are read.
      for (let left = page.count; left > 0; left -= SLICE_ELEMENTS) {
        const length = Math.min(left, SLICE_ELEMENTS);
        this.#follow(
          length,
          repetitions?.fill(room.subarray(0, length)),
          definitions?.fill(room.subarray(length, 2 * length)),
        );
        await context.pause();
      }
      let values: ValueReader | undefined;
      for (let left = page.count; left > 0; left -= SLICE_ELEMENTS) {
        values ??= valueReaderOf(page, type.size, element.type);
        write(values(Math.min(left, SLICE_ELEMENTS)));
        await context.pause();
      }
    }
    if (kind === 'list') this.#endRow();
    if (this.#rows !== rows) throw miscounted();
    return this.#width ?? 0;
  }

  /** Counts the rows among `length` elements, and refuses a missing element or a row of another length. */
  #follow(length: number, repetitions: Uint32Array | undefined, definitions: Uint32Array | undefined): void {
    const { definedLevel } = this.#column;
    let present = definitions ? 0 : length;
    while (present < length && definitions?.[present] === definedLevel) present++;
    if (!repetitions) this.#rows += present;
    else this.#followRows(repetitions.subarray(0, present));
    if (present === length) return;
    const row = repetitions?.[present] ? this.#rows - 1 : this.#rows;
    const received = repetitions ? 'a null or an empty list' : 'a null';
    throw this.#refusal(`expected a number for every element, received ${received} in row ${row}`, row);
  }

  #followRows(repetitions: Uint32Array): void {
    let start = 0;
    for (let at = repetitions.indexOf(0); at >= 0; at = repetitions.indexOf(0, at + 1)) {
      this.#inRow += at - start;
      this.#endRow();
      this.#rows++;
      start = at;
    }
    this.#inRow += repetitions.length - start;
  }

  #endRow(): void {
    const [row, length] = [this.#rows - 1, this.#inRow];
    this.#inRow = 0;
    if (row < 0 && length > 0) throw new Error('expected a row to begin with the first element');
    if (row >= 0) this.#width ??= length;
    if (row < 0 || length === this.#width) return;
    throw this.#refusal(
      `expected ${this.#width} elements in every row, received ${length} in row ${row}`,
      row,
    );
  }

  #refusal(fault: string, row: number): QdotError {
    const message = `in the Parquet column ${describe(this.#column.name)} of ${this.#name}, ${fault}`;
    return new QdotError('invalid_input', message, { vector: this.#name, row });
  }
}
