// A sparse matrix, in the one form that is stored and multiplied.

import type { Vector } from './vector.ts';

/** Compressed rows. The columns rise within a row, and no value is zero, so a matrix has only one such form. */
export interface SparseElements {
  rows: number;
  columns: number;
  /** Where each row's entries begin, and then where the last row's end. */
  rowStarts: Uint32Array;
  columnIndices: Uint32Array;
  /** Float64 or float32. There may be none. */
  values: Vector;
}

/** The most rows, and the most columns. Each takes memory even where it has no entry. */
export const MAX_SPARSE_SIZE = 100_000_000;
export const MAX_SPARSE_ENTRIES = 2 ** 31 - 1;
