// The labels of the rows that a search found. Only those are read, however many a matrix has.

import { setImmediate } from 'node:timers/promises';
import type { MatrixStore } from '../matrices/store.ts';
import type { LabelOf, SearchScope } from './request.ts';

/** Rows are sorted this many at a time, so that neighbours in the file are read together. */
const PIECE_ROWS = 2 ** 17;
/** Labels are counted once they have been read, and this many take at most 8 MiB. */
const BATCH_ROWS = 1024;
/** A string's header, and its entry in a Map that has just doubled. */
const BYTES_PER_LABEL = 96;

/** A labelled matrix, and where its rows lie in the collection. */
export interface LabelledRows {
  id: string;
  version: string;
  firstRow: number;
  rows: number;
}

export async function labelsOfRows(
  store: MatrixStore,
  labelled: readonly LabelledRows[],
  found: Float64Array,
  scope: SearchScope,
): Promise<LabelOf> {
  const labels = new Map<number, string>();
  for (let start = 0; start < found.length; start += PIECE_ROWS) {
    if (start > 0) await setImmediate();
    const wanted = found
      .slice(start, start + PIECE_ROWS)
      .sort()
      .filter((row, at, sorted) => row !== sorted[at - 1] && !labels.has(row));
    for (const { id, version, firstRow, rows } of labelled) {
      const own = wanted.filter((row) => row >= firstRow && row < firstRow + rows);
      for (let first = 0; first < own.length; first += BATCH_ROWS) {
        if (start + first > 0) {
          await setImmediate();
          scope.signal?.throwIfAborted();
        }
        const batch = Array.from(own.subarray(first, first + BATCH_ROWS), (row) => row - firstRow);
        const read = (await store.labelsOf(id, batch, version)) ?? [];
        await scope.reserveHeap?.(
          read.reduce((bytes, label) => bytes + BYTES_PER_LABEL + 2 * label.length, 0),
        );
        for (const [at, label] of read.entries()) labels.set(firstRow + (batch[at] as number), label);
      }
    }
  }
  return (row) => labels.get(row) ?? null;
}
