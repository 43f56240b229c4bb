// Reads a column's pages in slices. Beside its value, each element has a definition level, which is below the
// column's own if it is missing, and in a list a repetition level, which is 0 where a row begins.

import { describe } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import type { ArrayName } from '../../common/problems.ts';
import type { ElementType } from '../binary/element-types.ts';
import { SLICE_ELEMENTS } from '../binary/elements.ts';
import type { DecodeContext } from '../context.ts';
import { type OpenPage, type ValueReader, valueReaderOf } from './encodings.ts';
import type { ParquetColumn } from './footer.ts';

export type NumberColumn = ParquetColumn & { type: ElementType };

/** Hands all the stored elements to `write`, and gives the length of a row. */
export async function readColumn(
  column: NumberColumn,
  pages: AsyncIterable<OpenPage>,
  height: number,
  write: (stored: Uint8Array) => void,
  vector: ArrayName,
  context: DecodeContext,
): Promise<number> {
  const { name, kind, count, type, element, definedLevel } = column;
  // The rows that have begun, the elements of the last so far, and the length of the first once it has ended.
  let [rows, inRow] = [0, 0];
  let width: number | undefined;
  const refusal = (fault: string, row: number): QdotError => {
    const message = `in the Parquet column ${describe(name)} of ${vector}, ${fault} in row ${row}`;
    return new QdotError('invalid_input', message, { vector, row });
  };
  const endRow = (): void => {
    if (rows === 0 && inRow > 0) throw new Error('expected a row to begin with the first element');
    if (rows > 0) width ??= inRow;
    if (rows > 0 && inRow !== width)
      throw refusal(`expected ${width} elements in every row, received ${inRow}`, rows - 1);
    inRow = 0;
  };
  // Counts the rows among `length` elements, and refuses a missing element or a row of another length.
  const follow = (length: number, repetitions?: Uint32Array, definitions?: Uint32Array): void => {
    let present = definitions ? 0 : length;
    while (present < length && definitions?.[present] === definedLevel) present++;
    if (repetitions) {
      let start = 0;
      for (let at = repetitions.indexOf(0); at >= 0 && at < present; at = repetitions.indexOf(0, at + 1)) {
        inRow += at - start;
        endRow();
        rows++;
        start = at;
      }
      inRow += present - start;
    } else rows += present;
    if (present === length) return;
    const fault = `expected a number for every element, received a null${repetitions ? ' or an empty list' : ''}`;
    throw refusal(fault, repetitions?.[present] ? rows - 1 : rows);
  };

  const miscounted = (): Error => new Error(`expected ${height} rows in the column ${describe(name)}`);
  if (kind !== 'list' && count !== height) throw miscounted();
  const room = new Uint32Array(2 * Math.min(count, SLICE_ELEMENTS));
  for await (const page of pages) {
    // A page with a missing value holds fewer than its count, so its levels are checked before its values are read.
    for (let left = page.count; left > 0; left -= SLICE_ELEMENTS) {
      const length = Math.min(left, SLICE_ELEMENTS);
      const repetitions = page.repetitions?.fill(room.subarray(0, length));
      follow(length, repetitions, page.definitions?.fill(room.subarray(length, 2 * length)));
      await context.pause();
    }
    let values: ValueReader | undefined;
    for (let left = page.count; left > 0; left -= SLICE_ELEMENTS) {
      values ??= valueReaderOf(page, type.size, element.type);
      write(values(Math.min(left, SLICE_ELEMENTS)));
      await context.pause();
    }
  }
  if (kind === 'list') endRow();
  if (rows !== height) throw miscounted();
  return width ?? 0;
}
