// From entries in any order, with repeats and zeros, to the one form of `SparseElements`.

import { QdotError } from '../../common/errors.ts';
import {
  MAX_SPARSE_ENTRIES,
  type MatrixSize,
  requireSparseShape,
  type SparseElements,
} from '../../common/sparse.ts';
import { DTYPE_BYTES } from '../../common/vector.ts';
import { allocateArray, SLICE_ELEMENTS } from '../binary/elements.ts';
import type { DecodeContext } from '../context.ts';
import { ExactSum } from './exact-sum.ts';

/** Takes an entry, with its row and column counted from 0. Entries at one place add up, as in SciPy and MATLAB. */
export type EntrySink = (row: number, column: number, value: number) => void;

export interface Entries extends MatrixSize {
  /** Repeats of true add up to true. */
  isBoolean?: boolean;
  /** Hands over every entry, each within the shape. It may be called again. */
  walk(take: EntrySink): Promise<void>;
  /** For a file of compressed rows: its own arrays, unchecked, which may be in the form already. */
  asCompressed?: (() => Promise<SparseElements>) | undefined;
}

type Floats = Float64Array | Float32Array;
type Lists = { indices: Uint32Array; values: Floats };

/** A longer row is sorted by digits, of which four hold any column. */
const SHORT_ROW = 64;
const DIGIT_BITS = 7;

export async function compress(entries: Entries, context: DecodeContext): Promise<SparseElements> {
  requireSparseShape(entries);
  const own = await entries.asCompressed?.();
  if (own && (await isInForm(own, context))) return own;

  const { rows, columns, dtype } = entries;
  const { rowStarts, lists, longest } = await groupByRow(entries, context);
  const first = (count: number): SparseElements => {
    const bytes = new Uint8Array(lists.values.buffer, lists.values.byteOffset, count * DTYPE_BYTES[dtype]);
    return {
      rows,
      columns,
      rowStarts,
      columnIndices: lists.indices.subarray(0, count),
      values: { bytes, dtype },
    };
  };
  const grouped = first(lists.indices.length);
  if (await isInForm(grouped, context)) return grouped;
  await sortRows(rowStarts, lists, await newLists(longest, dtype, context), context);
  return first(await addRepeats(entries, rowStarts, lists, context));
}

async function isInForm(matrix: SparseElements, context: DecodeContext): Promise<boolean> {
  const { rows, columns, rowStarts, columnIndices, values } = matrix;
  if (rowStarts[0] !== 0 || rowStarts[rows] !== columnIndices.length) return false;
  const view = new DataView(values.bytes.buffer, values.bytes.byteOffset, values.bytes.length);
  const isWide = values.dtype === 'float64';
  for (let row = 0, at = 0, steps = 0; row < rows; row++) {
    const end = rowStarts[row + 1] as number;
    if (end < at || end > columnIndices.length) return false;
    for (let before = -1; at < end; at++) {
      const column = columnIndices[at] as number;
      const value = isWide ? view.getFloat64(8 * at, true) : view.getFloat32(4 * at, true);
      if (column <= before || column >= columns || value === 0 || !Number.isFinite(value)) return false;
      before = column;
      if (++steps % SLICE_ELEMENTS === 0) await context.pause();
    }
    if (++steps % SLICE_ELEMENTS === 0) await context.pause();
  }
  return true;
}

/** One walk counts and a second places, so memory is taken only for entries that the file does hold. */
async function groupByRow(
  { rows, dtype, walk }: Entries,
  context: DecodeContext,
): Promise<{ rowStarts: Uint32Array; lists: Lists; longest: number }> {
  const rowStarts = await newIndices(rows + 1, context);
  await inSlices(0, rows + 1, context, (from, to) => rowStarts.fill(0, from, to));
  // Holds each row's count, then its next free place, which ends as the start of the row after.
  const next = rowStarts.subarray(1);
  await walk((row, column, value) => {
    if (!Number.isFinite(value)) throw nonFinite(`element [${row}][${column}] is ${value}`, row);
    if (value !== 0) (next[row] as number)++;
  });
  let [total, longest] = [0, 0];
  await inSlices(0, rows, context, (from, to) => {
    for (let row = from; row < to; row++) {
      const count = next[row] as number;
      next[row] = total;
      total += count;
      longest = Math.max(longest, count);
    }
  });
  if (total > MAX_SPARSE_ENTRIES)
    throw new QdotError(
      'body_too_large',
      `expected at most ${MAX_SPARSE_ENTRIES} entries, received ${total}`,
    );
  const { indices, values } = await newLists(total, dtype, context);
  await walk((row, column, value) => {
    if (value === 0) return;
    const at = (next[row] as number)++;
    indices[at] = column;
    values[at] = value;
  });
  return { rowStarts, lists: { indices, values }, longest };
}

async function sortRows(
  starts: Uint32Array,
  lists: Lists,
  spare: Lists,
  context: DecodeContext,
): Promise<void> {
  for (let row = 0, steps = 0; row + 1 < starts.length; row++) {
    const start = starts[row] as number;
    const end = starts[row + 1] as number;
    if (end - start <= SHORT_ROW) sortByInsertion(lists, start, end);
    else {
      const own = { indices: lists.indices.subarray(start, end), values: lists.values.subarray(start, end) };
      for (let shift = 0; shift < 4 * DIGIT_BITS; shift += 2 * DIGIT_BITS) {
        await sortByDigit(own, spare, end - start, shift, context);
        await sortByDigit(spare, own, end - start, shift + DIGIT_BITS, context);
      }
    }
    steps += 1 + end - start;
    if (steps < SLICE_ELEMENTS) continue;
    steps = 0;
    await context.pause();
  }
}

function sortByInsertion({ indices, values }: Lists, start: number, end: number): void {
  for (let next = start + 1; next < end; next++) {
    const column = indices[next] as number;
    const value = values[next] as number;
    let at = next;
    for (; at > start && (indices[at - 1] as number) > column; at--) {
      indices[at] = indices[at - 1] as number;
      values[at] = values[at - 1] as number;
    }
    indices[at] = column;
    values[at] = value;
  }
}

async function sortByDigit(
  { indices, values }: Lists,
  target: Lists,
  count: number,
  shift: number,
  context: DecodeContext,
): Promise<void> {
  const next: number[] = new Array(2 ** DIGIT_BITS + 1).fill(0);
  const digitAt = (at: number): number => ((indices[at] as number) >> shift) & (2 ** DIGIT_BITS - 1);
  await inSlices(0, count, context, (from, to) => {
    for (let at = from; at < to; at++) (next[digitAt(at) + 1] as number)++;
  });
  for (let digit = 1; digit < next.length; digit++) (next[digit] as number) += next[digit - 1] as number;
  await inSlices(0, count, context, (from, to) => {
    for (let at = from; at < to; at++) {
      const place = (next[digitAt(at)] as number)++;
      target.indices[place] = indices[at] as number;
      target.values[place] = values[at] as number;
    }
  });
}

/** Leaves one entry for each place of the sorted rows, or none where they cancel. Gives how many are left. */
async function addRepeats(
  { rows, dtype, isBoolean }: Entries,
  rowStarts: Uint32Array,
  { indices, values }: Lists,
  context: DecodeContext,
): Promise<number> {
  const sum = new ExactSum(dtype);
  let kept = 0;
  for (let row = 0, at = 0, steps = 0; row < rows; row++) {
    for (const end = rowStarts[row + 1] as number; at < end; at++) {
      if (++steps % SLICE_ELEMENTS === 0) await context.pause();
      const column = indices[at] as number;
      sum.add(values[at] as number);
      if (at + 1 < end && indices[at + 1] === column) continue;
      const value = sum.take();
      if (!Number.isFinite(value)) throw nonFinite(`entries at [${row}][${column}] add up to ${value}`, row);
      if (value === 0) continue;
      indices[kept] = column;
      values[kept++] = isBoolean ? 1 : value;
    }
    rowStarts[row + 1] = kept;
    if (++steps % SLICE_ELEMENTS === 0) await context.pause();
  }
  return kept;
}

function nonFinite(fault: string, row: number): QdotError {
  return new QdotError('non_finite_input', `the matrix's ${fault}; expected a finite number`, { row });
}

/** Runs `work` on the range piece by piece, with a pause between two pieces. */
export async function inSlices(
  start: number,
  end: number,
  context: DecodeContext,
  work: (from: number, to: number) => unknown,
): Promise<void> {
  for (let from = start; from < end; from += SLICE_ELEMENTS) {
    if (from > start) await context.pause();
    work(from, Math.min(from + SLICE_ELEMENTS, end));
  }
}

export async function newIndices(count: number, context: DecodeContext): Promise<Uint32Array> {
  const { buffer, byteOffset } = await allocateArray(4 * count, 'matrix', context);
  return new Uint32Array(buffer, byteOffset, count);
}

async function newLists(count: number, dtype: Entries['dtype'], context: DecodeContext): Promise<Lists> {
  const values = floatsIn(await allocateArray(count * DTYPE_BYTES[dtype], 'matrix', context), dtype);
  return { values, indices: await newIndices(count, context) };
}

export function floatsIn({ buffer, byteOffset, length }: Uint8Array, dtype: Entries['dtype']): Floats {
  const View = dtype === 'float64' ? Float64Array : Float32Array;
  return new View(buffer as ArrayBuffer, byteOffset, length / DTYPE_BYTES[dtype]);
}
