import { z } from 'zod';
import { searchFields } from '../src/api/search.ts';
import type { Dtype, Vector } from '../src/common/vector.ts';
import { allocate } from '../src/engine/memory.ts';
import { exactDot } from '../src/index.ts';
import { type Draw, distributionB } from '../src/samples/distributions.ts';
import { Random } from '../src/samples/random.ts';

export type Pair = readonly [x: Float64Array, y: Float64Array];

/** Longer vectors repeat this many draws, which is far more than a cache or a branch predictor holds. */
const DISTINCT_DRAWS = 10_000_000;

/** In huge pages, as the service holds a body. The peers read the same memory. */
export function drawVector(n: number, draw: (index: number) => number): Float64Array {
  const vector = new Float64Array(allocate(8 * n));
  for (let index = 0; index < Math.min(n, DISTINCT_DRAWS); index++) vector[index] = draw(index);
  for (let at = DISTINCT_DRAWS; at < n; at += DISTINCT_DRAWS) vector.copyWithin(at, 0, DISTINCT_DRAWS);
  return vector;
}

export function drawPair(n: number, draw: (index: number) => number): Pair {
  return [drawVector(n, draw), drawVector(n, draw)];
}

/** The paper's distribution B with t = 9. */
export function standardDraw(seed = 1): Draw {
  return distributionB(9, new Random(seed));
}

export function gaussianPair(n: number, seed: number): Pair {
  const random = new Random(seed);
  return drawPair(n, () => random.normal());
}

/** Changes y in place, and leaves x·y at the size of float64's rounding errors. */
export function orthogonalised([x, y]: Pair): Pair {
  const share = exactDot(x, y) / exactDot(x, x);
  y.set(y.map((value, index) => value - share * (x[index] as number)));
  return [x, y];
}

export function float32Of(vector: Float64Array): Float32Array {
  const narrow = new Float32Array(allocate(4 * vector.length));
  narrow.set(vector);
  return narrow;
}

/** Narrower dtypes keep the leading bits. float16 clamps the exponent to its range, subnormals included. */
export function vectorOf(vector: Float64Array | Float32Array, dtype: Dtype = 'float64'): Vector {
  if (dtype === 'float64') return { bytes: new Uint8Array(vector.buffer), dtype };
  const words = new Uint32Array((vector instanceof Float32Array ? vector : float32Of(vector)).buffer);
  if (dtype === 'float32') return { bytes: new Uint8Array(words.buffer), dtype };
  const shorts = new Uint16Array(allocate(2 * vector.length));
  words.forEach((word, index) => {
    const field = Math.min(Math.max(((word >>> 23) & 0xff) - 127 + 15, 0), 30);
    shorts[index] =
      dtype === 'bfloat16' ? word >>> 16 : ((word >>> 16) & 0x8000) | (field << 10) | ((word >>> 13) & 0x3ff);
  });
  return { bytes: new Uint8Array(shorts.buffer), dtype };
}

/** A benchmark names only the options that it sets. */
export const SEARCH_DEFAULTS = z.object(searchFields).parse({});
