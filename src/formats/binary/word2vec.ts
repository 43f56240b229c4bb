// word2vec's binary form: a line of two counts, then for each row a word, a space and its float32 elements.

import type { ShapedArray } from '../../common/array.ts';
import type { ArrayName } from '../../common/problems.ts';
import { bufferOf, type DecodeContext } from '../context.ts';
import { invalidFile } from '../damage.ts';
import { labelReader } from '../table/labels.ts';
import { ELEMENT_TYPES } from './element-types.ts';
import { gatherElements } from './elements.ts';

const COUNTS = /^([1-9]\d{0,9}) ([1-9]\d{0,6})\n/;
const COUNTS_BYTES = 20;
const MAX_WORD_BYTES = 4096;
const SAMPLE_BYTES = 4096;
const WORDS_IN_BATCH = 1024;
const ENOUGH_NUMBERS = 8;
const SPACE = 0x20;
const NEWLINE = 0x0a;
/** A line of counts this long does not begin raw numbers by chance. */
const TELLING_COUNTS_BYTES = 7;
const FIRST_WORD = /^[!-\uffff]* /;
/** Control bytes, and the mark of what is not UTF-8. */
const NOT_TEXT = /[^\t-\r -\ufffc]/;

interface Counts {
  rows: number;
  columns: number;
  /** Where the first word begins. */
  start: number;
}

function countsOf(file: Buffer): Counts | undefined {
  const match = COUNTS.exec(file.toString('latin1', 0, COUNTS_BYTES));
  return match ? { rows: Number(match[1]), columns: Number(match[2]), start: match[0].length } : undefined;
}

function leastBytes({ rows, columns, start }: Counts): number {
  return start + rows * (1 + 4 * columns);
}

/** The text form has the same first line, and its words may hold any bytes. So the first row's elements decide. */
export function isBinaryWord2vec(file: Buffer): boolean {
  const counts = file[0] !== undefined && file[0] > 0x30 && file[0] <= 0x39 && countsOf(file);
  if (!counts) return false;
  const { rows, columns, start } = counts;
  const spareBytes = file.length - leastBytes(counts);
  if (start < TELLING_COUNTS_BYTES && (spareBytes < 0 || spareBytes > rows * MAX_WORD_BYTES)) return false;
  const sample = new TextDecoder().decode(file.subarray(start, start + SAMPLE_BYTES), { stream: true });
  if (!FIRST_WORD.test(sample)) return false;
  const cells = (sample.split('\n', 1)[0] as string).trim().split(/\s+/);
  const numbers = cells.filter((cell) => /^[-+]?\.?\d[-+.\de]*$/i.test(cell));
  return NOT_TEXT.test(sample) && numbers.length < Math.min(columns, cells.length, ENOUGH_NUMBERS);
}

export async function readWord2vec(
  bytes: Uint8Array,
  name: ArrayName,
  context: DecodeContext,
): Promise<ShapedArray> {
  const file = bufferOf(bytes);
  const counts = countsOf(file) as Counts;
  const { rows, columns } = counts;
  const expected = `expected ${rows} words with ${columns} float32 each`;
  const invalid = (received: string): Error =>
    invalidFile(name, 'a valid binary word2vec file', `${expected}, received ${received}`);
  if (leastBytes(counts) > file.length) throw invalid(`only ${file.length} bytes`);
  const room = await context.allocate(8 * rows);
  const wordStarts = new Float64Array(room.buffer, room.byteOffset, rows);
  let at = counts.start;
  const nextRow = (row: number): Uint8Array => {
    wordStarts[row] = at;
    const wordBytes = file.subarray(at, at + MAX_WORD_BYTES).indexOf(SPACE);
    const start = at + wordBytes + 1;
    at = start + 4 * columns;
    if (wordBytes < 0 || at > file.length) throw invalid(`only ${row} whole rows`);
    const elements = file.subarray(start, at);
    // The original tool ends each row with a newline, and gensim does not.
    if (file[at] === NEWLINE) at++;
    return elements;
  };
  const array = await gatherElements(nextRow, ELEMENT_TYPES.float32, [rows, columns], name, context);
  if (at < file.length) throw invalid(`${file.length - at} bytes more`);
  function* words(): Generator<string[]> {
    for (let row = 0; row < rows; row += WORDS_IN_BATCH) {
      const starts = wordStarts.subarray(row, row + WORDS_IN_BATCH);
      yield Array.from(starts, (start) =>
        file.toString('utf8', start, start + file.subarray(start).indexOf(SPACE)),
      );
    }
  }
  return { ...array, readLabels: labelReader(words, context) };
}
