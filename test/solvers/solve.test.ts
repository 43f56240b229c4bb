import { describe, expect, test } from 'vitest';
import { qdotSync } from '../../src/index.ts';
import { ENGINES } from '../support/engines.ts';
import { Random } from '../support/random.ts';
import { type Model, modelOf, poisson } from '../support/sparse.ts';
import { times, twoTo } from '../support/vectors.ts';
import { conjugateGradient, diagonalOf, expectHonest, graded, mapped, solved } from './support.ts';

const random = new Random(Number(process.env.TEST_SEED ?? 1));
const gaussians = (length: number) => times(length, () => random.gaussian());
const [hard, grid] = [graded(random, 37), poisson(12)];
const [b, x0, load] = [gaussians(37), gaussians(37), gaussians(144)];

const exponentOf = (value: number) => Math.floor(Math.log2(Math.abs(value)));

/** Ã, and its entries by precision. */
function adapted(model: Model, tolerance: number) {
  const diagonal = diagonalOf(model).map(exponentOf);
  const entries = { perforated: 0, half: 0, single: 0, double: 0 };
  const cheaper = mapped(model, (value, i, j) => {
    const longest = Math.max(model.rows[i].length, model.rows[j].length);
    const score =
      exponentOf(value) -
      Math.floor((diagonal[i] + diagonal[j]) / 2) +
      Math.ceil(Math.log2(longest)) -
      exponentOf(tolerance) +
      1;
    const [name, bits] =
      i === j || score > 24
        ? ['double', 53]
        : score > 11
          ? ['single', 24]
          : score > 0
            ? ['half', 11]
            : ['perforated', 0];
    entries[name]++;
    const anchor = 1.5 * twoTo(exponentOf(value) + 53 - bits);
    return bits === 53 ? value : bits && value + anchor - anchor;
  });
  return { cheaper, entries };
}

const approximately = (options) => (u, v) => qdotSync(u, v, options).value;

describe.each([
  ['with Jacobi', {}, {}],
  ['with no preconditioner', { preconditioner: 'none' }, { jacobi: false }],
  ['from x0', { x0 }, { x: x0 }],
  ['under budget', { dotTolerance: 1e-3 }, { dot: approximately({ tolerance: 1e-3 }) }],
  [
    'under paper',
    { selection: 'paper', dotTolerance: 1e-2 },
    { dot: approximately({ selection: 'paper', tolerance: 1e-2 }) },
  ],
  ['with a cheaper matrix', { matrixTolerance: 1e-8 }, adapted(hard, 1e-8)],
])("the contract's fifth iterate %s", (_name, options, reference) => {
  const expected = conjugateGradient(hard, b, 5, reference);

  test.each(ENGINES)('comes out on $name', async ({ engine }) => {
    for (const layout of ['sparse', 'dense']) {
      const solution = await solved(hard, b, { ...options, engine, layout, tolerance: 0, maxIterations: 5 });
      expect(solution).toMatchObject({ x: Float64Array.from(expected), stop: 'iterations', iterations: 5 });
      expect(solution.entries).toEqual(reference.entries);
    }
  });
});

describe('the same bits', () => {
  test('come from every engine, on a system large enough to share among threads', async () => {
    const [large, side] = [poisson(190), gaussians(190 * 190)];
    const solutions = [];
    for (const { engine } of ENGINES)
      solutions.push(await solved(large, side, { engine, maxIterations: 12 }));
    const bitsOf = ({ x, residualBound }) => `${Buffer.from(x.buffer).toString('hex')} ${residualBound}`;
    expect(new Set(solutions.map(bitsOf)).size).toBe(1);
  });

  test('come under any numbering of the unknowns', async () => {
    const order = random.permutation(b.length);
    const rows = order.map((row) => hard.rows[row].map(([column, value]) => [order.indexOf(column), value]));
    const [first, second] = [
      await solved(hard, b),
      await solved(
        { ...hard, rows },
        order.map((row) => b[row]),
      ),
    ];
    expect(second).toEqual({ ...first, x: Float64Array.from(order, (row) => first.x[row]) });
  });

  test.each([600, -600])('come, scaled, from b times 2^%i', async (power) => {
    const scale = (value) => value * twoTo(power);
    const first = await solved(hard, b, { x0, verify: true });
    const [residualBound, errorBound] = [first.residualBound, first.errorBound].map(scale);
    const second = await solved(hard, b.map(scale), { x0: x0.map(scale), verify: true });
    expect(second).toEqual({ ...first, x: first.x.map(scale), residualBound, errorBound });
  });
});

describe('a solve stops', () => {
  const singular = mapped(grid, (value, i, j) => (i === j ? grid.rows[i].length - 1 : value));
  const inRange = load.map((each, at) => each - load.at(at - 1));
  const skewed = mapped(grid, (value) => value * (1 + 1e-15 * random.gaussian()));

  test.each([
    ['converged', 'by default', grid, load, {}],
    ['converged', 'at the last digits', grid, load, { tolerance: 1e-15 }],
    [
      'converged',
      'for A itself, though its matrix is coarse',
      hard,
      b,
      { tolerance: 1e-11, matrixTolerance: 0.1 },
    ],
    ['converged', 'though its dot products are coarse', grid, load, { dotTolerance: 0.1 }],
    ['converged', 'on a matrix that is symmetric but for roundings', skewed, load, {}],
    ['converged', 'on a singular matrix with b in its range', singular, inRange, {}],
    [
      'converged',
      'with no error at all',
      modelOf([
        [4, 0],
        [0, 8],
      ]),
      [1, 1],
      { tolerance: 0 },
    ],
    ['converged', "near float64's greatest number", grid, load.map((each) => each * 1e306), {}],
    ['converged', 'near underflow', grid, load.map((each) => each * 1e-305), {}],
    [
      'stalled',
      'where the updated residual meets a target that the true one cannot',
      grid,
      load,
      { tolerance: 1e-18 },
    ],
    ['stalled', 'at a target of 0', grid, load, { tolerance: 0 }],
    ['stalled', 'where x underflows', modelOf([[1e300]]), [1e-300], {}],
    [
      'breakdown',
      'on an indefinite matrix',
      modelOf([
        [1, 2],
        [2, 1],
      ]),
      [1, -1],
      {},
    ],
    ['breakdown', 'where x would overflow', modelOf([[1e-300]]), [1e300], {}],
    ['breakdown', 'where x0 dwarfs b', modelOf([[1]]), [1e-300], { x0: [1e300] }],
    [
      'breakdown',
      'where the paper leaves every pair out',
      grid,
      load,
      { selection: 'paper', dotTolerance: 1e30 },
    ],
    ['iterations', 'at its limit', grid, load, { maxIterations: 3 }],
    ['time', 'when its time is up', grid, load, { scope: { isTimeUp: () => true } }],
  ])('as %s %s', async (stop, _name, model, side, options) => {
    expect(expectHonest(await solved(model, side, options), model, side, options.tolerance).stop).toBe(stop);
  });

  test('with the best x that it checked after a stall', async () => {
    const best = await solved(grid, load, { tolerance: 0 });
    const again = await solved(grid, load, { tolerance: 0, x0: [...best.x] });
    expect(again.residualBound).toBeLessThanOrEqual(best.residualBound);
  });

  test('at an absolute target', async () => {
    const { converged, residualBound } = await solved(grid, load, { tolerance: 0, absTolerance: 1e-3 });
    expect([converged, residualBound <= 1e-3, residualBound > 1e-5]).toEqual([true, true, true]);
  });

  test('short of a target that the true residual misses by its last bit', async () => {
    const options = { x0: [0, 0, 0], maxIterations: 0 };
    const identity = modelOf([
      [1, 0, 0],
      [0, 1, 0],
      [0, 0, 1],
    ]);
    // The norm rounds to 1, and is above it.
    const side = [1, 1e-9, 0];
    expect((await solved(identity, side, { ...options, tolerance: 0, absTolerance: 1 })).converged).toBe(
      false,
    );
    expect((await solved(identity, side, { ...options, tolerance: 1 - twoTo(-53) })).converged).toBe(false);
  });

  test('at 0 where b is 0, unless it only judges x0', async () => {
    const zeros = load.map(() => 0);
    expect(await solved(grid, zeros, { x0: load })).toMatchObject({
      x: Float64Array.from(zeros),
      converged: true,
      iterations: 0,
    });
    const judged = expectHonest(await solved(grid, zeros, { x0: load, maxIterations: 0 }), grid, zeros);
    expect(judged).toMatchObject({ x: Float64Array.from(load), stop: 'iterations' });
  });
});

describe('the history', () => {
  test("has each iteration's residual and pairs, in the units of b", async () => {
    const { history, precisions, iterations, residualBound } = await solved(
      grid,
      load.map((each) => 1e9 * each),
      { history: true, dotTolerance: 1e-4 },
    );
    expect(history.map(({ iteration }) => iteration)).toEqual(times(iterations, (at) => at + 1));
    expect(history.at(-1).residual / residualBound).toBeCloseTo(1, 3);
    const total = (counts) => Object.values(counts).reduce((sum, count) => sum + count);
    expect(new Set(history.map((step) => total(step.precisions)))).toEqual(new Set([2 * 144]));
    expect(total(precisions)).toBe(2 * 144 * iterations);
  });
});

test.each([
  [
    'not_square',
    '2 rows of 3 columns',
    [
      [1, 0, 0],
      [0, 1, 0],
    ],
    [1, 1],
  ],
  [
    'not_symmetric',
    '2 at [0][1] and 0 at [1][0]',
    [
      [4, 2],
      [0, 4],
    ],
    [1, 1],
  ],
  [
    'not_symmetric',
    '0 at [0][1] and 2 at [1][0]',
    [
      [4, 0],
      [2, 4],
    ],
    [1, 1],
  ],
  [
    'not_symmetric',
    '0.1 at [1][2] and 0.2 at [2][1]',
    [
      [1e9, 0, 0],
      [0, 1, 0.1],
      [0, 0.2, 1],
    ],
    [1, 1, 1],
  ],
  [
    'not_symmetric',
    '1 at [0][1] and 0 at [1][0]',
    [
      [4, 1, 0],
      [0, 4, 0],
      [1, 0, 4],
    ],
    [1, 1, 1],
  ],
  [
    'not_positive_definite',
    '-4 at [1][1]',
    [
      [4, 1],
      [1, -4],
    ],
    [1, 1],
  ],
  [
    'not_positive_definite',
    '0 at [0][0]',
    [
      [0, 1],
      [1, 4],
    ],
    [1, 1],
  ],
  [
    'length_mismatch',
    'b has 1 elements and the matrix has 2 rows',
    [
      [4, 1],
      [1, 4],
    ],
    [1],
  ],
  [
    'non_finite_input',
    'b[1] is NaN',
    [
      [4, 1],
      [1, 4],
    ],
    [1, Number.NaN],
  ],
])('refuses with %s, naming %s', async (code, words, dense, side) => {
  for (const layout of ['sparse', 'dense'])
    await expect(solved(modelOf(dense), side, { layout })).rejects.toMatchObject({
      code,
      message: expect.stringContaining(words),
    });
});
