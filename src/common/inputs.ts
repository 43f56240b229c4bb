// The arrays that a program may pass to the library or the client.

import type { IntegerArray } from './integers.ts';

/** 16-bit floats, as their bits. */
export interface ShortFloats {
  data: Uint16Array | Int16Array;
  dtype: 'float16' | 'bfloat16';
}

/** Float16Array, which older TypeScript libraries do not declare. */
interface NativeFloat16 extends ArrayBufferView {
  readonly [Symbol.toStringTag]: 'Float16Array';
}

/** Integers count by value; 64-bit ones only where float64 holds them exactly. */
export type VectorInput =
  Float64Array | Float32Array | NativeFloat16 | ShortFloats | IntegerArray | readonly number[];

/** An array of rows, or all the elements in row-major order with the option `columns`. */
export type MatrixInput = VectorInput | readonly VectorInput[];

/** Compressed rows, as in SciPy: row i has the entries from `indptr[i]` up to `indptr[i + 1]`. Repeats add up. */
export interface SparseMatrix {
  rows: number;
  columns: number;
  indptr: IntegerArray | readonly number[];
  /** Each entry's column, counted from 0. */
  indices: IntegerArray | readonly number[];
  data: VectorInput;
}

/** A dense matrix that was downloaded. */
export interface DenseMatrix {
  rows: number;
  columns: number;
  /** In row-major order. */
  data: Float64Array | Float32Array | ShortFloats;
}
