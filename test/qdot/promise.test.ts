import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { dot, INLINE_PAIRS } from '../../src/qdot/dot.ts';
import { checkDot, checkDotOrOverflow, type Options, withDefaults } from '../support/check-dot.ts';
import { ENGINES } from '../support/engines.ts';
import { LADDER, nearest, Oracle } from '../support/oracle.ts';
import { Random } from '../support/random.ts';
import { DTYPE_MIXES, recipes, SEED, sample, shuffled } from '../support/samples.ts';
import { misaligned, twoTo } from '../support/vectors.ts';

const tolerances = fc.oneof(
  fc.integer({ min: 1, max: 40 }).map((digits) => Number(`1e-${digits}`)),
  fc.integer({ min: 1, max: 56 }).map((bits) => twoTo(-bits)),
  fc.constantFrom(0.999, 0.3, 1.2e-16, Number.MIN_VALUE),
);

describe('the whole reply agrees with the oracle on every engine', () => {
  test('under a relative tolerance', () => {
    const seen = new Set<unknown>();
    const property = fc.property(recipes, tolerances, fc.boolean(), (recipe, tolerance, verify) => {
      const reply = checkDotOrOverflow(sample(recipe), { tolerance, verify });
      if (reply === 'overflow') seen.add(reply);
      else
        for (const fact of [reply.rounds, reply.toleranceMet, ...reply.bins.map((bin) => bin.precision)])
          seen.add(fact);
    });
    fc.assert(property, { seed: SEED, numRuns: 250 });
    // Guards the generators: every way that a call can end has to come up.
    expect(seen).toEqual(new Set(['overflow', 1, 2, 3, true, false, ...LADDER]));
  });

  test('under an absolute tolerance on the scale of the largest product', () => {
    const offsets = fc.integer({ min: -70, max: 14 });
    const property = fc.property(
      recipes,
      offsets,
      fc.option(tolerances, { freq: 2 }),
      (recipe, offset, tolerance) => {
        const pair = sample(recipe);
        const highest = new Oracle(...pair).bins[0]?.exponent ?? 0;
        const absTolerance = Math.min(1.3 * twoTo(highest + offset), Number.MAX_VALUE);
        checkDotOrOverflow(pair, { tolerance: tolerance ?? 0, absTolerance });
      },
    );
    fc.assert(property, { seed: SEED + 1, numRuns: 120 });
  });

  test("under the paper's selection", () => {
    const paperTolerances = fc.oneof(tolerances, fc.constantFrom(1, 3, 1e3, 1e300));
    const property = fc.property(recipes, paperTolerances, fc.boolean(), (recipe, tolerance, verify) => {
      checkDotOrOverflow(sample(recipe), { selection: 'paper', tolerance, verify });
    });
    fc.assert(property, { seed: SEED + 2, numRuns: 120 });
  });

  test.each(DTYPE_MIXES)('for $xDtype with $yDtype', (dtypes) => {
    const pair = sample({ ...dtypes, n: 600, spread: 24, zeroShare: 0.05 });
    checkDot(pair, { tolerance: 1e-2, verify: true });
    checkDot(pair, { tolerance: 1e-9, selection: 'paper' });
  });
});

test('tolerance 0 gives the correctly rounded x·y', () => {
  const property = fc.property(recipes, (recipe) => {
    const pair = sample(recipe);
    const reply = checkDotOrOverflow(pair, { tolerance: 0 });
    if (reply !== 'overflow') expect(reply.value).toBe(nearest(new Oracle(...pair).exact));
  });
  fc.assert(property, { seed: SEED + 3, numRuns: 40 });
});

test('the reply depends on neither the order of the pairs, their alignment, nor which vector is x', () => {
  const property = fc.property(recipes, tolerances, fc.nat(63), (recipe, tolerance, offset) => {
    const pair = sample(recipe);
    const [x, y] = shuffled(pair, new Random(offset).permutation(recipe.n));
    expect(checkDotOrOverflow([misaligned(y, offset), misaligned(x, 63 - offset)], { tolerance })).toEqual(
      checkDotOrOverflow(pair, { tolerance }),
    );
  });
  fc.assert(property, { seed: SEED + 4, numRuns: 30 });
});

test.each([INLINE_PAIRS, INLINE_PAIRS + 1])('dot() gives the reply of dotSync() for %i pairs', async (n) => {
  const pair = sample({ n, signs: 'mirrored' });
  for (const options of [{ verify: true }, { selection: 'paper' }] satisfies Options[]) {
    const expected = checkDot(pair, options);
    const calls = ENGINES.map(({ engine }) => dot(engine, ...pair, withDefaults(options)));
    for (const { result } of await Promise.all(calls)) {
      expect(result).toEqual({ ...expected, backend: result.backend });
    }
  }
});
