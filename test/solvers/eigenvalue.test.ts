import { describe, expect, test } from 'vitest';
import { qdotSync } from '../../src/index.ts';
import { ENGINES } from '../support/engines.ts';
import { exactOf, nearest } from '../support/oracle.ts';
import { Random } from '../support/random.ts';
import { exactProduct, exactRows, modelOf, poisson, sumOfSquares } from '../support/sparse.ts';
import { times, twoTo } from '../support/vectors.ts';
import { eigenpairOf, mapped, roundedDot } from './support.ts';

const random = new Random(Number(process.env.TEST_SEED ?? 1));
const grid = poisson(5);
const GREATEST = 4 + 4 * Math.cos(Math.PI / 6);
const x0 = times(25, () => random.gaussian());

function expectTrueBound({ x, value, residualBound }, model) {
  const squares = sumOfSquares(
    exactRows(model, x).map((product, row) => product - exactProduct(value, x[row])),
  );
  const allowed = exactOf(residualBound) ** 2n * sumOfSquares([...x].map(exactOf));
  expect(squares * exactOf(1) ** 2n <= allowed, 'the bound is false').toBe(true);
  if (residualBound > 1e-300)
    expect(squares * exactOf(1 + 1e-14) ** 2n >= allowed, 'the bound is loose').toBe(true);
  expect(residualBound === 0).toBe(squares === 0n);
}

describe.each([
  ['exactly', {}, roundedDot],
  [
    'under paper',
    { selection: 'paper', dotTolerance: 0.1 },
    (u, v) => qdotSync(u, v, { selection: 'paper', tolerance: 0.1 }).value,
  ],
])("the contract's fifth iterate, %s,", (_name, options, dot) => {
  let [x, y, value] = [x0, x0, 0];
  for (let step = 0; step <= 5; step++) {
    const length = Math.sqrt(dot(y, y));
    x = y.map((each) => each / length);
    y = exactRows(grid, x).map(nearest);
    value = dot(x, y);
  }

  test.each(ENGINES)('comes out on $name', async ({ engine }) => {
    for (const layout of ['sparse', 'dense']) {
      const pair = await eigenpairOf(grid, {
        ...options,
        x0,
        engine,
        layout,
        maxIterations: 5,
        history: true,
      });
      expect(pair).toMatchObject({
        x: Float64Array.from(x),
        value,
        iterations: 5,
        stop: 'iterations',
        converged: false,
      });
      expect(pair.history.map(({ iteration }) => iteration)).toEqual([1, 2, 3, 4, 5]);
      expectTrueBound(pair, grid);
    }
  });
});

test.each([
  [1, {}],
  [-1, { tolerance: 1e-15 }],
  [twoTo(1000), {}],
  [twoTo(-1000), {}],
  [1, { dotTolerance: 1e-8 }],
  [1, { tolerance: 0, absTolerance: 1e-3 }],
])('finds the greatest eigenvalue of a grid times %s, with %o', async (scale, options) => {
  const model = mapped(grid, (value) => value * scale);
  const pair = await eigenpairOf(model, options);
  expectTrueBound(pair, model);
  expect(pair).toMatchObject({ converged: true, stop: 'converged', errorBound: pair.residualBound });
  expect(pair.residualBound).toBeLessThanOrEqual(
    options.absTolerance ?? (options.tolerance ?? 1e-6) * Math.abs(pair.value),
  );
  expect(Math.abs(pair.value / scale - GREATEST)).toBeLessThanOrEqual(
    pair.errorBound / Math.abs(scale) + 1e-15,
  );
});

test('does not converge on its own residual, where the exact one misses the target', async () => {
  // Every row of A·x rounds to 1/2, so the step's residual is 0.
  const model = modelOf(times(4, (row) => times(4, (column) => (row === column ? 1 : twoTo(-60)))));
  const pair = await eigenpairOf(model, { x0: [1, 1, 1, 1], tolerance: 0, maxIterations: 3, history: true });
  expectTrueBound(pair, model);
  expect(pair).toMatchObject({
    converged: false,
    stop: 'iterations',
    history: times(3, () => ({ residual: 0 })),
  });
});

test('bounds no eigenvalue of a matrix that is symmetric but for its last bit', async () => {
  const model = modelOf([
    [2, 1],
    [1 + twoTo(-52), 2],
  ]);
  expect(await eigenpairOf(model)).toMatchObject({ converged: true, errorBound: null });
});

test.each([
  [
    'converged',
    'on a matrix of zeros',
    modelOf([
      [0, 0],
      [0, 0],
    ]),
    {},
  ],
  [
    'iterations',
    'between two of one magnitude',
    modelOf([
      [2, 0],
      [0, -2],
    ]),
    { maxIterations: 50 },
  ],
  ['iterations', 'having only judged x0', grid, { maxIterations: 0, x0 }],
  ['breakdown', 'where the paper leaves every pair out', grid, { selection: 'paper', dotTolerance: 1e30 }],
  [
    'time',
    'when its time is up',
    modelOf([
      [2, 0],
      [0, -2],
    ]),
    { scope: { isTimeUp: () => true } },
  ],
])('stops as %s %s', async (stop, _name, model, options) => {
  const pair = await eigenpairOf(model, options);
  expectTrueBound(pair, model);
  expect(pair.stop).toBe(stop);
});

test('starts from a vector that never changes', async () => {
  const { x } = await eigenpairOf(
    modelOf([
      [1, 0, 0],
      [0, 1, 0],
      [0, 0, 1],
    ]),
  );
  expect([...x]).toMatchInlineSnapshot(`
    [
      0.29023118990519214,
      -0.16179482756335695,
      0.9431798821963708,
    ]
  `);
});

test('thins a long history evenly', async () => {
  const { history } = await eigenpairOf(
    modelOf([
      [2, 0],
      [0, -2],
    ]),
    { maxIterations: 25_000, history: true, backend: 'cpu' },
  );
  expect(history.map(({ iteration }) => iteration)).toEqual(times(6250, (at) => 4 * (at + 1)));
});

test.each([
  ['invalid_input', modelOf([[1]]), { x0: [0] }],
  ['not_square', modelOf([[1, 2]]), {}],
  [
    'overflow',
    modelOf([
      [1.7e308, 1.7e308],
      [1.7e308, 1.7e308],
    ]),
    { x0: [1, 1] },
  ],
])('refuses with %s', async (code, model, options) => {
  await expect(eigenpairOf(model, options)).rejects.toMatchObject({ code });
});
