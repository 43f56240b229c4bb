// Stored matrices, as the library and the client both offer them. Nothing here may need Node's types.

import type { DotOptions, VectorInput } from './types.ts';

/** An array of rows, or all the elements in row-major order with the option `columns`. */
export type MatrixInput = VectorInput | readonly VectorInput[];

export interface MatrixOptions {
  /** The length of a row. Without it a flat array is one row. */
  columns?: number | undefined;
}

export interface StoredMatrix {
  /** The SHA-256 of the matrix as a canonical .npy file. */
  id: string;
  rows: number;
  columns: number;
  dtype: 'float64' | 'float32' | 'float16';
}

export type MatrixDotOptions = Pick<DotOptions, 'tolerance' | 'absTolerance' | 'backend'>;

export interface MatrixDotResult {
  values: Float64Array;
  /** For each row, |value − row·x| is at most this. */
  errorBounds: Float64Array;
  /** Whether every row's bound proves the tolerance. */
  toleranceMet: boolean;
  /** The rows by the widest form that was read. */
  rowsByBits: { 16: number; 32: number; 64: number };
  backend: 'cpu' | 'cuda';
}

/** Each call copies its array before it returns, so that may change at once. */
export interface Matrices {
  /** Settles once the matrix is durable. A repeat gives the same id. */
  store(matrix: MatrixInput, options?: MatrixOptions): Promise<StoredMatrix>;
  list(): Promise<StoredMatrix[]>;
  describe(id: string): Promise<StoredMatrix>;
  delete(id: string): Promise<void>;
  /** row·x for every row, each with a proven bound. */
  dot(id: string, x: VectorInput, options?: MatrixDotOptions): Promise<MatrixDotResult>;
}
