// What the library and the client have in common. Nothing here may need Node's types.

import type { IntegerArray } from '../formats/integers.ts';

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

/** Milliseconds over all rounds. */
export interface Timings {
  /** Profiling the vectors, planning and certifying. */
  select: number;
  /** Summing the products. */
  compute: number;
}

export interface DotOptions {
  /** The relative error allowed, 1e-6 by default. 0 asks for the correctly rounded result. */
  tolerance?: number | undefined;
  /** The absolute error allowed, 0 by default. The looser tolerance applies. Not with `paper`. */
  absTolerance?: number | undefined;
  /** `budget`, the default, proves the tolerance. `paper` applies the paper's rule once. */
  selection?: 'budget' | 'paper' | undefined;
  /** A named backend is used or the call is refused. */
  backend?: 'auto' | 'cpu' | 'cuda' | undefined;
  /** `false` leaves `bins` out of the result. */
  bins?: boolean | undefined;
  /** `true` adds `exactValue` and `error` to the result, at the cost of one exact pass. */
  verify?: boolean | undefined;
  /** Called once the result is known. */
  onTimings?: ((timings: Timings) => void) | undefined;
}
