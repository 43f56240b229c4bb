import { describe, expect, test, vi } from 'vitest';
import { dotOptionsSchema } from '../../src/api/dot.ts';
import { Engine } from '../../src/engine/engine.ts';
import { dot, dotSync } from '../../src/qdot/dot.ts';
import { FEWEST_SAMPLED_BYTES, guessPlan } from '../../src/qdot/guess.ts';
import { PhaseClock } from '../../src/qdot/phase-clock.ts';
import { distributionB, sample } from '../../src/samples/distributions.ts';
import { Random } from '../../src/samples/random.ts';
import { BLOCK, SEED } from '../support/samples.ts';
import type { Pair } from '../support/vectors.ts';

const engine = new Engine({ backend: 'cpu', threads: 2 });
const N = FEWEST_SAMPLED_BYTES / 16;
const random = new Random(SEED);

/** Repeats a run of draws whose length keeps no step with the blocks. */
function repeated(draw: () => number): Float64Array {
  const run = sample(100_003, draw);
  const elements = new Float64Array(N);
  for (let at = 0; at < N; at += run.length) elements.set(run.subarray(0, N - at), at);
  return elements;
}

const pairOf = (x: Float64Array, y: Float64Array): Pair => [
  { bytes: new Uint8Array(x.buffer), dtype: 'float64' },
  { bytes: new Uint8Array(y.buffer), dtype: 'float64' },
];
const [x, y] = [repeated(() => random.normal()), repeated(() => random.normal())];
const heavy = repeated(distributionB(9, random));
const gaussian = pairOf(x, y);
/** The sample takes every 64th block, and so sees none of the large elements. */
const misleading = pairOf(x.slice().fill(2 ** 20, BLOCK, 2 * BLOCK), y);
const heavyTailed = pairOf(heavy, heavy);

function guessFor(pair: Pair, options: object) {
  const session = engine.open(...pair);
  const guess = guessPlan(session, ...pair, dotOptionsSchema.parse(options));
  session.close();
  return guess;
}

const withNoGuess = (pair: Pair, options: object) =>
  dotSync(engine, ...pair, dotOptionsSchema.parse(options), () => undefined).result;

describe.each(Object.entries({ gaussian, misleading }))('guessing on %s data', (_, pair) => {
  test.each([
    {},
    { tolerance: 1e-2 },
    { tolerance: 1e-12 },
    { tolerance: 0 },
    { tolerance: 0, absTolerance: 1e-3 },
    { selection: 'paper' },
    { verify: true },
  ])('changes no field of the result under %o', async (options) => {
    expect(guessFor(pair, options)).toBeDefined();
    const expected = withNoGuess(pair, options);
    expect(dotSync(engine, ...pair, dotOptionsSchema.parse(options)).result).toEqual(expected);
    expect((await dot(engine, ...pair, dotOptionsSchema.parse(options))).result).toEqual(expected);
  });
});

test('the guess is right for most pairs where the sample is fair, and wrong where it misleads', () => {
  const wrongShare = (pair: Pair) => {
    const guess = guessFor(pair, {}) ?? [];
    const guessed = (exponent: number) =>
      (guess.findLast((bin) => bin.exponent >= exponent) ?? guess[0])?.precision;
    const wrong = withNoGuess(pair, {}).bins?.filter((bin) => bin.precision !== guessed(bin.exponent)) ?? [];
    return wrong.reduce((pairs, { count }) => pairs + count, 0) / N;
  };
  expect(wrongShare(gaussian)).toBeLessThan(0.1);
  expect(wrongShare(misleading)).toBeGreaterThan(0.9);
});

test('heavy tails get a guess only where the plan is known', () => {
  expect(guessFor(heavyTailed, {})).toBeUndefined();
  expect(guessFor(heavyTailed, { tolerance: 0 })).toEqual([{ exponent: 0, precision: 'quad' }]);
});

test('a pass that does both phases shares its time between them as it measured', () => {
  const session = engine.open(...gaussian);
  const { sumShare } = session.profileSync([{ exponent: 0, precision: 'quad' }]);
  session.close();
  expect(sumShare).toBeGreaterThan(0);
  expect(sumShare).toBeLessThan(1);

  const now = vi
    .spyOn(performance, 'now')
    .mockReturnValueOnce(0)
    .mockReturnValueOnce(1)
    .mockReturnValueOnce(9);
  const clock = new PhaseClock();
  clock.addTo('select');
  clock.addToBoth(0.25);
  now.mockRestore();
  expect(clock.timings).toEqual({ select: 7, compute: 2 });
});
