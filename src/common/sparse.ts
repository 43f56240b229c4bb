// A sparse matrix, in the one form that is stored and multiplied.

import { QdotError } from './errors.ts';
import type { ArrayName } from './problems.ts';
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

export interface MatrixSize {
  rows: number;
  columns: number;
  dtype: 'float64' | 'float32';
}

/** The most rows, and the most columns. Each takes memory even where it has no entry. */
export const MAX_SPARSE_SIZE = 100_000_000;
export const MAX_SPARSE_ENTRIES = 2 ** 31 - 1;

export function isSparseMatrix<Other extends object>(
  matrix: SparseElements | Other,
): matrix is SparseElements {
  return 'rowStarts' in matrix;
}

export function requireSparseShape({ rows, columns }: { rows: number; columns: number }): void {
  if (rows <= MAX_SPARSE_SIZE && columns <= MAX_SPARSE_SIZE) return;
  const detail = `expected a sparse matrix of at most ${MAX_SPARSE_SIZE} rows and as many columns, received ${rows} by ${columns}`;
  throw new QdotError('body_too_large', detail, { vector: 'matrix' });
}

export function notSearchable(subject: string): QdotError {
  const detail = `${subject} is sparse, and a search needs a dense one; store it with the layout dense`;
  return new QdotError('invalid_input', detail, { vector: 'matrix' });
}

export function invalidSparse(name: ArrayName, fault: string): QdotError {
  return new QdotError('invalid_input', `${name} is not a valid sparse matrix: ${fault}`, { vector: name });
}
