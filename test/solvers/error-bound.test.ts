import { expect, test } from 'vitest';
import { testPair } from '../../src/solvers/error-bound.ts';
import { ENGINES } from '../support/engines.ts';
import { exactOf, magnitude, nearest } from '../support/oracle.ts';
import { Random } from '../support/random.ts';
import { exactResidual, exactRows, type Model, matrixOf, modelOf, poisson } from '../support/sparse.ts';
import { times, twoTo } from '../support/vectors.ts';
import { graded, mapped, scopeWith, solved } from './support.ts';

const random = new Random(Number(process.env.TEST_SEED ?? 1));
const grid = poisson(12);

/** The greatest error of x, from refinement with exact residuals. */
async function trueError(model: Model, b: number[], x: Float64Array) {
  let left = exactResidual(model, x, b);
  let error = b.map(() => 0n);
  for (let round = 0; round < 4; round++) {
    const { x: step } = await solved(model, left.map(nearest), { tolerance: 1e-13 });
    const moved = exactRows(model, step);
    [left, error] = [
      left.map((each, at) => each - moved[at]),
      error.map((each, at) => each + exactOf(step[at])),
    ];
  }
  return error
    .map(magnitude)
    .toSorted((a, c) => Number(a > c) - Number(a < c))
    .at(-1);
}

test.each([
  ['a grid', grid, {}],
  ['a grid, after three iterations', grid, { maxIterations: 3 }],
  ['a grid, at the last digits', grid, { tolerance: 0 }],
  [
    'a grid with signs of both kinds',
    mapped(grid, (value, i, j) => (i !== j && (i + j) % 3 ? -value : value)),
    {},
  ],
  ['a badly scaled matrix', graded(random, 50), {}],
  ['a dense layout and a cheaper matrix', graded(random, 50), { layout: 'dense', matrixTolerance: 1e-3 }],
])('the error bound holds on %s', async (_name, model, options) => {
  const b = times(model.columns, () => random.gaussian());
  const { x, errorBound, unproven } = await solved(model, b, { ...options, verify: true });
  expect(unproven).toBeUndefined();
  expect(exactOf(errorBound) >= (await trueError(model, b, x))).toBe(true);
});

test('the error bound is reached where the residual is a multiple of u', async () => {
  for (let trial = 0; trial < 100; trial++) {
    const [a, b, x] = [1 + random.unit(), random.gaussian(), random.gaussian()].map(
      (each) => each * twoTo(trial % 2 ? 0 : -520),
    );
    const { errorBound } = await solved(modelOf([[a]]), [b * a], { x0: [x], maxIterations: 0, verify: true });
    const residual = magnitude(exactResidual(modelOf([[a]]), [x], [b * a])[0]);
    expect(exactOf(errorBound) * exactOf(a) >= residual * exactOf(1)).toBe(true);
    if (trial % 2) expect(errorBound / Math.abs(b - x)).toBeCloseTo(1, 10);
  }
});

test('the error bound is 0 for an exact solution, and not where the residual underflows', async () => {
  const judged = (a, b, x) => solved(modelOf([[a]]), [b], { x0: [x], maxIterations: 0, verify: true });
  expect((await judged(3, 6, 2)).errorBound).toBe(0);
  expect((await judged(1e-200, 0, 1e-200)).errorBound).toBeGreaterThanOrEqual(1e-200);
});

test.each([
  [
    'a definite matrix that is no H-matrix',
    modelOf([
      [1, 0.6, 0.6],
      [0.6, 1, 0.6],
      [0.6, 0.6, 1],
    ]),
  ],
  [
    'an indefinite matrix, with a breakdown at once',
    modelOf([
      [1, -2],
      [-2, 1],
    ]),
  ],
  [
    'an indefinite matrix, with a later breakdown',
    modelOf([
      [1, -1.01, 0],
      [-1.01, 1, 0],
      [0, 0, 1],
    ]),
  ],
  ['a singular matrix', mapped(grid, (value, i, j) => (i === j ? grid.rows[i].length - 1 : value))],
])('nothing is proven for %s', async (_name, model) => {
  const solution = await solved(
    model,
    times(model.columns, () => 1),
    { verify: true, maxIterations: 5 },
  );
  expect(solution).toMatchObject({ errorBound: null, unproven: expect.stringContaining('H-matrix') });
});

test('nothing is proven by a positive u whose v is not positive', async () => {
  const comparison = await matrixOf(
    ENGINES[0].engine,
    modelOf([
      [1, -2],
      [-2, 1],
    ]),
  );
  const spare = { v: Float64Array.of(-1, -1), u: new Float64Array(2), roots: Float64Array.of(1, 1) };
  expect((await testPair(comparison, spare, scopeWith())).isProof).toBe(false);
  expect([...spare.u]).toEqual([1, 1]);
});

test('the search for a proof has as many iterations as the solve, and says when they run out', async () => {
  // A rod, held at one end, whose conductances differ by up to 2^30. Its sums are exact, and so is b.
  const own = new Random(1);
  const links = [...times(200, () => twoTo(-own.integer(0, 30))), 0];
  const entry = (i: number, j: number) =>
    i === j ? links[i] + links[i + 1] : Math.abs(i - j) === 1 ? -links[Math.max(i, j)] : 0;
  const places = Array.from({ length: 200 }, (_, at) => at);
  const rod = modelOf(places.map((i) => places.map((j) => entry(i, j))));
  const b = places.map((at) => (at === 0 ? links[0] : 0));
  expect((await solved(rod, b, { verify: true })).unproven).toContain('Raise maxIterations');
  const { x, errorBound } = await solved(rod, b, { verify: true, maxIterations: 100_000 });
  expect(errorBound).toBeGreaterThanOrEqual(Math.max(...x.map((each) => Math.abs(each - 1))));
});

test('nothing is proven once the time is up', async () => {
  const solution = await solved(
    grid,
    times(144, () => 1),
    { verify: true, scope: { isTimeUp: () => true } },
  );
  expect(solution).toMatchObject({ errorBound: null, unproven: expect.stringContaining('time') });
});
