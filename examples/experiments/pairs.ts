// The paper's sampled inputs.

import type { Pair } from '../../bench/data.ts';
import { distributionA, distributionB, sample } from '../../src/samples/distributions.ts';
import { Random } from '../../src/samples/random.ts';

export const DISTRIBUTIONS = ['A', 'B'] as const;
export type Distribution = (typeof DISTRIBUTIONS)[number];

/** Of the paper's second experiment: its values of t, and its tolerances. */
export const SPREADS = [5, 9, 13] as const;
export const TOLERANCES: readonly number[] = Array.from({ length: 15 }, (_, k) => Number(`1e${k - 15}`));

/** A length, and how many pairs of vectors to draw at it for each t. */
export type Size = readonly [n: number, pairs: number];

const LONGEST_INDEPENDENT = 1e5;
const CACHE_LINE = 8;

/**
 * Drawing costs more than the dot products, so long pairs are windows on one draw. Those of x and y slide
 * in opposite directions: pairs share components, but no product.
 */
export function drawPairs(distribution: Distribution, t: number, [n, pairs]: Size): Pair[] {
  const random = new Random(10_000 * Math.round(Math.log2(n)) + 2 * t + DISTRIBUTIONS.indexOf(distribution));
  const stride = n <= LONGEST_INDEPENDENT ? n : CACHE_LINE;
  const draw = { A: distributionA, B: distributionB }[distribution](t, random);
  const pool = sample(2 * (n + (pairs - 1) * stride), draw);
  const window = (start: number): Float64Array => pool.subarray(start, start + n);
  return Array.from({ length: pairs }, (_, k) => [window(k * stride), window(pool.length - n - k * stride)]);
}
