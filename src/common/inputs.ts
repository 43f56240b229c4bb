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
