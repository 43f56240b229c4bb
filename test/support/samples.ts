// Random vectors that lean toward the hard cases.

import fc from 'fast-check';
import { DTYPES } from '../../src/common/names.ts';
import type { Dtype } from '../../src/common/vector.ts';
import { Random } from './random.ts';
import { LIMITS, type Pair, pairOf, picked, times, twoTo } from './vectors.ts';

/** The sizes at which the CPU path changes what it does. */
export const BLOCK = 1024;
export const CHUNK = 16_384;

/** Fixed, so that a failure repeats. TEST_SEED explores further. */
export const SEED = Number(process.env.TEST_SEED ?? 1);

export const ULP = Number.EPSILON;
export const ALL_ONES = 2 - ULP;

/** A number in [1, 2) with at most `bits` significant bits. */
function shortSignificand(random: Random, bits: number): number {
  return 1 + Math.floor(random.unit() * twoTo(bits - 1)) / twoTo(bits - 1);
}

const SIGNIFICANDS = {
  random: (random: Random) => shortSignificand(random, 53),
  /** On a tie of the rounding to 11 or 24 bits, or one bit to either side. */
  ties: (random: Random) => {
    const bits = random.pick([11, 24]);
    return shortSignificand(random, bits) + twoTo(-bits) + random.pick([0, 0, ULP, -ULP]);
  },
  /** Products of 53 to 56 bits, so that many are ties of the rounding to 53. */
  productTies: (random: Random) => shortSignificand(random, random.integer(27, 28)),
  /** Rounds up into the next exponent, or just fails to. */
  carries: (random: Random) => 2 - twoTo(-random.pick([10, 11, 12, 23, 24, 25, 52])),
  ends: (random: Random) => random.pick([1, 1 + ULP, ALL_ONES]),
};

export interface Recipe {
  seed: number;
  n: number;
  xDtype: Dtype;
  yDtype: Dtype;
  /** Where each vector's exponents are centred, from -1 (the dtype's lowest) through 0 to 1 (its highest). */
  xScale: number;
  yScale: number;
  /** How far each vector's exponents spread. */
  spread: number;
  significands: keyof typeof SIGNIFICANDS;
  /**
   * `mirrored` pairs off all products but up to two with their negations. `split` cancels a product with two
   * unequal parts, whose rounding errors do not cancel: an approximate sum is then all noise, and misleads.
   */
  signs: 'positive' | 'random' | 'mirrored' | 'split';
  zeroShare: number;
}

export function sample({
  seed = SEED,
  n = 2 * BLOCK + 37,
  xDtype = 'float64',
  yDtype = xDtype,
  xScale = 0,
  yScale = 0,
  spread = 20,
  significands = 'random',
  signs = 'random',
  zeroShare = 0,
}: Partial<Recipe> = {}): Pair {
  const random = new Random(seed);
  const elements = (dtype: Dtype, scale: number): number[] => {
    const { lowest, highest } = LIMITS[dtype];
    const centre = Math.round(scale * (scale < 0 ? -lowest : highest));
    const first = Math.max(lowest, centre - Math.ceil(spread / 2));
    const last = Math.min(highest, centre + Math.floor(spread / 2));
    return times(n, () => {
      const sign = signs === 'positive' ? 1 : random.sign();
      if (random.unit() < zeroShare) return sign * 0;
      return sign * SIGNIFICANDS[significands](random) * twoTo(random.integer(first, last));
    });
  };
  const [x, y] = [elements(xDtype, xScale), elements(yDtype, yScale)];
  if (signs === 'positive' || signs === 'random') return pairOf(x, y, xDtype, yDtype);

  const groups = Math.floor(Math.max(0, n - random.integer(0, 1)) / (signs === 'split' ? 3 : 2));
  for (let index = 0; index < groups; index++) {
    const whole = y[index] as number;
    // The difference is exact, by Sterbenz's lemma.
    const parts = signs === 'split' ? [0.7 * whole, whole - 0.7 * whole] : [whole];
    parts.forEach((part, place) => {
      x[(place + 1) * groups + index] = x[index] as number;
      y[(place + 1) * groups + index] = -part;
    });
  }
  return shuffled(pairOf(x, y, xDtype, yDtype), random.permutation(n));
}

/** The pairs of x and y, shuffled among n others of this scale that cancel exactly. */
export function hidden(random: Random, x: number[], y: number[], n: number, scale = 1, dtype?: Dtype): Pair {
  const a = times(n / 2, () => random.gaussian() * scale);
  const b = times(n / 2, () => random.gaussian());
  const pair = pairOf([...x, ...a, ...a.map((each) => -each)], [...y, ...b, ...b], dtype);
  return shuffled(pair, random.permutation(x.length + n));
}

export function shuffled([x, y]: Pair, order: readonly number[]): Pair {
  return [picked(x, order), picked(y, order)];
}

const dtypes = fc.oneof(
  fc.constant<[Dtype, Dtype]>(['float64', 'float64']),
  fc.tuple(fc.constantFrom(...DTYPES), fc.constantFrom(...DTYPES)),
);
const scale = fc.oneof(
  fc.constant(0),
  fc.constantFrom(-1, -0.95, -0.5, 0.5, 0.94, 1),
  fc.integer({ min: -100, max: 100 }).map((percent) => percent / 100),
);

export const recipes: fc.Arbitrary<Recipe> = dtypes.chain(([xDtype, yDtype]) =>
  fc.record({
    seed: fc.nat(),
    n: fc.oneof(fc.nat(40), fc.nat(3 * BLOCK)),
    xDtype: fc.constant(xDtype),
    yDtype: fc.constant(yDtype),
    xScale: scale,
    yScale: scale,
    spread: fc.oneof(fc.nat(8), fc.nat(50), fc.nat(160), fc.constant(4200)),
    significands: fc.constantFrom(...(Object.keys(SIGNIFICANDS) as Recipe['significands'][])),
    signs: fc.constantFrom('positive', 'random', 'mirrored', 'split'),
    zeroShare: fc.constantFrom(0, 0, 0.02, 0.7),
  }),
);

export const DTYPE_MIXES = DTYPES.flatMap((xDtype) => DTYPES.map((yDtype) => ({ xDtype, yDtype })));
