import { qdotSync } from 'qdot';
import { describe, expect, test } from 'vitest';
import { bestErrors } from '../../examples/experiments/best-plan.ts';
import { conditionedPair } from '../../examples/experiments/condition.ts';
import { DISTRIBUTIONS, drawPairs } from '../../examples/experiments/pairs.ts';
import { LOOSE_TOLERANCE, measureTightness } from '../../examples/experiments/tightness.ts';
import {
  aboveTolerance,
  requireTrueBounds,
  trial,
  violations,
  where,
} from '../../examples/experiments/trial.ts';
import { Engine } from '../../src/engine/engine.ts';
import { Random } from '../../src/samples/random.ts';
import { exactOf, LADDER, magnitude, nearest, Oracle, upward } from '../support/oracle.ts';

const oracleOf = (pair) =>
  new Oracle(...pair.map((vector) => ({ bytes: new Uint8Array(vector.slice().buffer), dtype: 'float64' })));

describe.each([
  ['A', 19],
  ['B', 15],
])('tightness on distribution %s', (distribution, valuesOfT) => {
  test.each([100, 10_000])('no error passes its bound at n = %i', (n) => {
    const samples = measureTightness(distribution, [n, 3]);
    expect(samples).toHaveLength(valuesOfT * 3 * 4);
    expect(violations(samples)).toBe(0);
    const loose = where(samples, { selection: 'budget', tolerance: LOOSE_TOLERANCE });
    expect(aboveTolerance(loose)).toBe(0);
    expect(loose.some(({ relativeError }) => relativeError > LOOSE_TOLERANCE / 1000)).toBe(true);
  });
});

test.each(DISTRIBUTIONS)(
  "a trial's error on %s is the oracle's, and one ulp too many is a violation",
  (distribution) => {
    const [pair] = drawPairs(distribution, 20, [500, 1]);
    const outcome = trial(pair, 'paper', 1e-8);
    expect(outcome.error).toBe(upward(magnitude(exactOf(outcome.value) - oracleOf(pair).exact)));
    requireTrueBounds([{ ...outcome, errorBound: outcome.error }]);
    const understated = { ...outcome, errorBound: outcome.error * (1 - 2 ** -53) };
    expect(() => requireTrueBounds([understated])).toThrow('found 1');
  },
);

test('the best plan is the one that the oracle finds by trying them all', () => {
  const tolerances = [1e-15, 1e-9, 1e-4, 1e-1];
  const engine = new Engine({ backend: 'cpu' });
  for (const pair of drawPairs('B', 9, [4, 3])) {
    const oracle = oracleOf(pair);
    const { exact } = oracle;
    const errors = Array.from({ length: 5 ** oracle.bins.length }, (_, index) => {
      const sum = oracle.sum(oracle.plan((_exponent, bin) => LADDER[Math.floor(index / 5 ** bin) % 5]));
      return upward(magnitude(exactOf(nearest(sum)) - exact)) / nearest(exact);
    });
    const best = tolerances.map((tolerance) => Math.max(...errors.filter((error) => error <= tolerance)));
    expect(bestErrors(engine, pair, tolerances)).toEqual(best);
  }
});

test.each([1, 1e3, 1e16, 1e40])('a pair is built with condition number %d', (condition) => {
  const [x, y] = conditionedPair(1000, condition, new Random(1));
  const magnitudes = qdotSync(x, y.map(Math.abs), { tolerance: 0 }).value;
  expect(magnitudes / nearest(oracleOf([x, y]).exact) / condition).toBeCloseTo(1, 6);
});
