// A stored matrix on its way back to a caller. It comes from the file, so it need not fit in memory.

import { QdotError } from '../common/errors.ts';
import { type MatrixStreams, type Stream, streamOf } from '../common/matrix-file.ts';
import { MAX_SPARSE_ENTRIES } from '../common/sparse.ts';
import { DTYPE_BYTES } from '../common/vector.ts';
import { damaged } from './failures.ts';
import { type MatrixInfo, offsetsOf } from './format.ts';
import { BLOCK_ROWS, readBlocks, readLabels } from './labels.ts';
import { SLICE_BYTES } from './pacing.ts';
import type { OpenFile } from './stored-file.ts';

const BLOCKS_AT_ONCE = 64;

/** Rows in the order wanted, or all of them. */
export type Picked = readonly number[] | undefined;
type Span = [start: number, end: number];

export function requireRows({ rows }: MatrixInfo, picked: Picked): void {
  const stray = picked?.find((row) => !(Number.isInteger(row) && row >= 0 && row < rows));
  if (stray === undefined) return;
  const detail = `option rows: expected rows from 0 to ${rows - 1}, received ${stray}`;
  throw new QdotError('invalid_option', detail, { option: 'rows' });
}

export async function streamsIn(file: OpenFile, info: MatrixInfo, picked: Picked): Promise<MatrixStreams> {
  const { columns, dtype, entries } = info;
  const [first = 0, indicesAt = 0, valuesAt = 0] = offsetsOf(info);
  const shape = { rows: picked?.length ?? info.rows, columns, dtype };
  if (entries === undefined) {
    const spans: Span[] = picked?.map((row) => [row, row + 1]) ?? [[0, info.rows]];
    return { ...shape, data: streamIn(file, first, columns * DTYPE_BYTES[dtype], spans) };
  }
  const spans: Span[] = picked ? [] : [[0, entries]];
  const starts = new Uint32Array(1 + (picked?.length ?? 0));
  let total = 0;
  for (const row of picked ?? []) {
    const bytes = await file.read(first + 4 * row, 8);
    const [start, end] = [bytes.readUInt32LE(0), bytes.readUInt32LE(4)];
    if (end < start || end > entries) throw damaged(info.id, `row ${row} lies outside its entries`);
    total += end - start;
    starts[spans.push([start, end])] = total;
  }
  if (total > MAX_SPARSE_ENTRIES) {
    const detail = `option rows: expected rows with at most ${MAX_SPARSE_ENTRIES} entries, received ${total}`;
    throw new QdotError('invalid_option', detail, { option: 'rows' });
  }
  const indptr = picked ? streamOf(starts) : streamIn(file, first, 4, [[0, info.rows + 1]]);
  const places = { indptr, indices: streamIn(file, indicesAt, 4, spans) };
  return { ...shape, places, data: streamIn(file, valuesAt, DTYPE_BYTES[dtype], spans) };
}

/** The spans count items of `itemBytes` from `offset`. */
function streamIn(file: OpenFile, offset: number, itemBytes: number, spans: Span[]): Stream {
  return {
    size: spans.reduce((size, [start, end]) => size + (end - start) * itemBytes, 0),
    async *chunks(): AsyncIterable<Uint8Array> {
      for (const [start, end] of spans) {
        for (let at = start * itemBytes; at < end * itemBytes; at += SLICE_BYTES)
          yield await file.read(offset + at, Math.min(SLICE_BYTES, end * itemBytes - at));
      }
    },
  };
}

/** No batch is empty. */
export async function* labelBatches(
  file: OpenFile,
  info: MatrixInfo,
  picked: Picked,
): AsyncIterable<string[]> {
  for (let at = 0; picked && at < picked.length; at += BLOCK_ROWS)
    yield await readLabels(file, info, picked.slice(at, at + BLOCK_ROWS));
  for (let at = 0; !picked && at < info.rows; at += BLOCKS_AT_ONCE * BLOCK_ROWS) {
    const count = Math.min(BLOCKS_AT_ONCE, Math.ceil((info.rows - at) / BLOCK_ROWS));
    const blocks = Array.from({ length: count }, (_, block) => at / BLOCK_ROWS + block);
    for await (const [, labels] of readBlocks(file, info, blocks)) yield labels;
  }
}
