// Tolerances at the point where the answer to "is it met?" changes, and at the ends of their range.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkDot, checkDotOrOverflow } from '../support/check-dot.ts';
import { Random } from '../support/random.ts';
import { ALL_ONES, recipes, SEED, sample, ULP } from '../support/samples.ts';
import { pairOf, range, times, twoTo } from '../support/vectors.ts';

const { MAX_VALUE, MIN_VALUE } = Number;
const BELOW_ONE = 1 - ULP / 2;

test("tolerances on and beside the error of x·y's own rounding", () => {
  const property = fc.property(recipes, (recipe) => {
    const pair = sample({ ...recipe, n: recipe.n % 50 });
    const best = checkDotOrOverflow(pair, { tolerance: 0 });
    if (best === 'overflow' || best.errorBound === 0) return;
    for (const factor of [1 - 2 * ULP, 1, 1 + 2 * ULP, 1.5, 3]) {
      const absTolerance = factor * best.errorBound;
      expect(checkDot(pair, { tolerance: 0, absTolerance }).toleranceMet).toBe(
        absTolerance >= best.errorBound,
      );
      checkDot(pair, { tolerance: Math.min(factor * (best.errorBound / Math.abs(best.value)), BELOW_ONE) });
    }
  });
  fc.assert(property, { seed: SEED + 5, numRuns: 60 });
});

test('the least and the greatest tolerances', () => {
  const property = fc.property(
    recipes,
    fc.constantFrom(0, MIN_VALUE, twoTo(-1022), ULP / 2, ULP, 0.5, BELOW_ONE),
    fc.constantFrom(0, MIN_VALUE, 2 * MIN_VALUE, 3 * MIN_VALUE, MAX_VALUE),
    (recipe, tolerance, absTolerance) => {
      const pair = sample({ ...recipe, n: recipe.n % 50 });
      checkDotOrOverflow(pair, { tolerance, absTolerance });
      checkDotOrOverflow(pair, { tolerance: absTolerance || MIN_VALUE, selection: 'paper' });
    },
  );
  fc.assert(property, { seed: SEED + 6, numRuns: 150 });
});

test('the floor from the counts holds where it is tight: least products against greatest', () => {
  for (const positives of range(1, 24)) {
    const x = [...times(positives, () => 1), ...times(4, () => -ALL_ONES)];
    const pair = pairOf(x, x.map(Math.abs));
    for (const bits of range(1, 12)) checkDot(pair, { tolerance: twoTo(-bits) });
  }
});

test('a result of a few subnormal steps misses a tolerance that no float64 bound can prove', () => {
  const pair = pairOf([1.25], [MIN_VALUE]);
  expect(checkDot(pair, { tolerance: 0.5 })).toMatchObject({
    value: MIN_VALUE,
    errorBound: MIN_VALUE,
    toleranceMet: false,
  });
  expect(checkDot(pair, { tolerance: 0.81 }).toleranceMet).toBe(true);
});

test('results on both sides of overflow, at every size of tolerance', () => {
  for (const bits of range(1, 56, 5)) {
    for (const excess of [-twoTo(1023 - bits), twoTo(969), twoTo(970), twoTo(1023 - bits)]) {
      for (const tolerance of [BELOW_ONE, 1e-2, 1e-6, 1e-15, 0]) {
        checkDotOrOverflow(pairOf([MAX_VALUE, excess], [1, 1]), { tolerance });
      }
    }
  }
});

test('the floor from a sum allows for its bound, where rounding has made the sum larger than x·y', () => {
  // The sum is 2^-10 and its bound 2^-8, but x·y is near 2^-11: a tolerance of 4 would hold only of the sum.
  const pair = pairOf([1 + twoTo(-11) + ULP, 1], [1, -1]);
  expect(checkDot(pair, { selection: 'paper', tolerance: 4 })).toMatchObject({
    value: twoTo(-10),
    errorBound: twoTo(-8),
    toleranceMet: false,
  });
});

test.each([1e-1, 1e-2])(
  'at tolerance %d a first sum that is all noise does not lead to the exact round',
  (tolerance) => {
    const random = new Random(SEED);
    const x = times(4000, () => random.gaussian());
    const y = times(2000, () => random.gaussian());
    // The second half cancels the first but for a part in 10^8, with other operands and so other rounding errors.
    const opposite = y.map((value, at) => (-(1 - 1e-8) * value * x[at]) / x[2000 + at]);
    const { rounds, precisions } = checkDot(pairOf(x, [...y, ...opposite]), { tolerance });
    expect([rounds, precisions.quad]).toEqual([2, 0]);
  },
);
