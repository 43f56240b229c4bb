import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DTYPES } from '../../src/common/names.ts';
import { DTYPE_BYTES } from '../../src/common/vector.ts';
import { loadAddon } from '../../src/engine/addon.ts';
import { formBytes, Matrix } from '../../src/engine/matrix.ts';
import { multiply, multiplySync } from '../../src/engine/product.ts';
import { checkProducts, type Tolerances } from '../support/check-product.ts';
import { ENGINES } from '../support/engines.ts';
import { Random } from '../support/random.ts';
import { ALL_ONES, recipes, SEED, sample, ULP } from '../support/samples.ts';
import { misaligned, range, times, twoTo, vectorOf } from '../support/vectors.ts';

const SWEEP: Tolerances[] = [
  [1e-2, 0],
  [0, 0.2],
  [1e-6, 0],
  [1e-13, 0],
  [1e-16, 0],
  [0, 0],
];
const random = new Random(SEED);
const gaussians = (n: number) => times(n, () => random.gaussian());
const { engine } = ENGINES.at(-1);

describe('the promise holds in every row', () => {
  test('on generated rows of every dtype, scale and kind of cancellation', async () => {
    const widths = new Set();
    const property = fc.asyncProperty(recipes, fc.integer({ min: 1, max: 150 }), async (recipe, n) => {
      // The first row is made to cancel against x; the others are not.
      const [first, x] = sample({ ...recipe, n });
      const others = [1, 2].map((step) => sample({ ...recipe, n, seed: recipe.seed + step })[0].bytes);
      const elements = misaligned(
        { bytes: Buffer.concat([first.bytes, ...others]), dtype: first.dtype },
        n % 8,
      );
      for (const { rowsByBits } of await checkProducts(elements, misaligned(x, n % 5), SWEEP)) {
        for (const [bits, rows] of Object.entries(rowsByBits))
          if (rows && first.dtype === 'float64') widths.add(bits);
      }
    });
    await fc.assert(property, { seed: SEED, numRuns: 200 });
    expect(widths).toEqual(new Set(['16', '32', '64']));
  });

  test.each([1, 7, 24, 31, 32, 33, 96, 97, 1023, 1025, 1121])('at %i columns', async (columns) => {
    await checkProducts(vectorOf(gaussians(5 * columns)), vectorOf(gaussians(columns)), SWEEP);
  });

  test('over many rows, shared among threads', async () => {
    await checkProducts(vectorOf(gaussians(1501 * 40)), vectorOf(gaussians(40)), [
      [1e-3, 0],
      [1e-7, 0],
    ]);
  });

  test.each([ALL_ONES, -ALL_ONES, 2 - 3 * twoTo(-15)])(
    'where 70,000 digits near %d fill the accumulators',
    async (value) => {
      const row = vectorOf(times(70_000, () => value));
      const [coarse] = await checkProducts(row, vectorOf(times(70_000, () => Math.abs(value))), [
        [1e-3, 0],
        [1e-8, 0],
      ]);
      expect(coarse.rowsByBits[16]).toBe(1);
    },
  );

  test('at every scale around the limits of the narrow forms', async () => {
    const exponents = [-1074, -1030, ...range(-443, -438), 0, ...range(438, 443), 580];
    const rows = exponents.flatMap((exponent) => times(64, () => (1 + random.unit()) * twoTo(exponent)));
    for (const exponent of [-1060, -441, -440, 0, 430]) {
      await checkProducts(
        vectorOf(rows),
        vectorOf(times(64, () => (1 + random.unit()) * twoTo(exponent))),
        SWEEP,
      );
    }
  });

  test('at the greatest tolerances, where a row or x is zero or has no narrow form', async () => {
    const vectors = [0, twoTo(-500), 1, twoTo(500)].map((scale) => gaussians(64).map((each) => each * scale));
    for (const x of vectors) {
      await checkProducts(vectorOf(vectors.flat()), vectorOf(x), [
        [Number.MAX_VALUE, 0],
        [0, Number.MAX_VALUE],
        [Number.MIN_VALUE, Number.MIN_VALUE],
      ]);
    }
  });

  test('where an element is too small to scale, and alone makes the product', async () => {
    const [row, x] = [
      [twoTo(400), twoTo(-1000)],
      [0, 1],
    ].map((start) => vectorOf([...start, ...times(62, () => 0)]));
    expect((await checkProducts(row, x, [[0.5, 0]]))[0].values[0]).toBe(twoTo(-1000));
    expect((await checkProducts(x, row, [[0.5, 0]]))[0].values[0]).toBe(twoTo(-1000));
  });
});

// What is dropped is parallel to the other vector, so Cauchy and Schwarz's inequality is an equality.
test.each([
  [16, 1 + twoTo(-15), 1e-3],
  [32, 1 + twoTo(-20) + twoTo(-31), 1e-8],
])("the %i-bit bound is reached by the row's rounding, and by x's", async (bits, tie, tolerance) => {
  const [ties, ones] = [tie, 1].map((value) => vectorOf(times(64, () => value)));
  for (const [row, x] of [
    [ties, ones],
    [ones, ties],
  ]) {
    const [{ values, errorBounds, rowsByBits }] = await checkProducts(row, x, [[tolerance, 0]]);
    expect(rowsByBits[bits]).toBe(1);
    expect(Math.abs(values[0] - 64 * tie) / errorBounds[0]).toBeGreaterThan(0.9999);
  }
});

describe('the bound is reached', () => {
  // Both round up, so the product of what the two drop adds to the error, and the value lies above the truth.
  const upward = vectorOf(times(64, () => 1 + 3 * twoTo(-15)));

  test('by both roundings at once', async () => {
    const [{ rowsByBits }] = await checkProducts(upward, upward, [[1e-3, 0]]);
    expect(rowsByBits[16]).toBe(1);
  });

  test('where it is within the tolerance of the value, but not of the truth', async () => {
    const [{ values, errorBounds }] = await checkProducts(upward, upward, [[1e-3, 0]]);
    const [{ rowsByBits }] = await checkProducts(upward, upward, [
      [(errorBounds[0] / values[0]) * (1 + 1e-9), 0],
    ]);
    expect(rowsByBits[16]).toBe(0);
  });

  test('by elements whose squares are lost in the sum of a norm', async () => {
    // The row drops x · 2^-32, and x drops nothing.
    const x = times(40_000, (at) => (at === 0 ? 1 : twoTo(-27)));
    const row = x.map((each, at) => each * twoTo(-32) + Number(at === 0));
    const [{ rowsByBits }] = await checkProducts(vectorOf(row), vectorOf(x), [[0, 1e-9]]);
    expect(rowsByBits[32]).toBe(1);
  });
});

test('the exact product rounds ties to even, among subnormals too, and meets a tolerance only if it can', async () => {
  const half = ULP / 2;
  const rows = [
    [1, half, 0],
    [1 + ULP, half, 0],
    [1, half, twoTo(-300)],
    [-1, -half, twoTo(-300)],
    [2, -half, 0],
    [1, -1, 0],
  ];
  for (const scale of [1, twoTo(-1022), twoTo(-1074)]) {
    const x = vectorOf([scale, scale, scale]);
    for (const row of [...rows, [0.5, 0, 0], [1.5, 0, 0], [-0.75, 0, 0]]) {
      await checkProducts(vectorOf(row), x, [
        [0, 0],
        [half, 0],
        [half * (1 - half), 0],
        [half * (1 - 2 * half), 0],
        [0.7, 0],
      ]);
    }
  }
});

test('each row reads only what its tolerance needs', async () => {
  const [elements, x] = [gaussians(200 * 256), gaussians(256)];
  const of64 = await checkProducts(vectorOf(elements), vectorOf(x), [
    [0, 0.2],
    [1e-6, 0],
    [1e-13, 0],
  ]);
  expect(of64[0].rowsByBits).toEqual({ 16: 200, 32: 0, 64: 0 });
  expect(of64[1].rowsByBits[32]).toBeGreaterThan(185);
  expect(of64[2].rowsByBits).toEqual({ 16: 0, 32: 0, 64: 200 });
  const [of32] = await checkProducts(vectorOf(elements, 'float32'), vectorOf(x), [[1e-6, 0]]);
  expect(of32.rowsByBits).toEqual({ 16: 0, 32: 200, 64: 0 });
});

test('small integers are exact at 16 bits', async () => {
  const integers = (n: number) => vectorOf(times(n, () => random.integer(-99, 99)));
  const [product] = await checkProducts(integers(3 * 64), integers(64), [[0, 0]]);
  expect(product).toMatchObject({ toleranceMet: true, rowsByBits: { 16: 3 } });
});

test('the narrow forms never take more than the elements', () => {
  for (const dtype of DTYPES) {
    for (const [rows, columns] of [1, 1000].flatMap((rows) =>
      range(1, 100).map((columns) => [rows, columns]),
    )) {
      expect(formBytes('digits', { dtype, rows, columns })).toBeLessThanOrEqual(
        rows * columns * DTYPE_BYTES[dtype],
      );
    }
  }
});

test('concurrent products give the bits of lone ones, and keep the matrix open', async () => {
  const matrix = await Matrix.of(engine, vectorOf(gaussians(600 * 64)), 64);
  const options = { tolerance: 1e-5, absTolerance: 0 };
  const vectors = times(8, () => vectorOf(gaussians(64)));
  const running = vectors.map((x) => multiply(matrix, x, options));
  expect(() => matrix.close()).toThrow('still in use');
  expect(await Promise.all(running)).toEqual(vectors.map((x) => multiplySync(matrix, x, options)));
  matrix.close();
  await expect(multiply(matrix, vectors[0], options)).rejects.toThrow('closed');
});

test('a form that is dropped is built again, to the same bits, while work on the old one goes on', async () => {
  const matrix = await Matrix.of(engine, vectorOf(gaussians(600 * 64)), 64);
  const [x, options] = [vectorOf(gaussians(64)), { tolerance: 1e-3, absTolerance: 0 }];
  const first = multiplySync(matrix, x, options);
  const running = multiply(matrix, x, options);
  matrix.drop('digits');
  expect([await running, await multiply(matrix, x, options)]).toEqual([first, first]);
});

test.each(DTYPES)('bad %s input is named', async (dtype) => {
  const ones = times(64, () => 1);
  const elements = vectorOf([...ones, ...ones.with(5, Number.NaN), ...ones.with(0, 1 / 0)], dtype);
  await expect(Matrix.of(engine, elements, 64)).rejects.toThrow('[1][5] is NaN');
  const matrix = await Matrix.of(
    engine,
    vectorOf(
      ones.map(() => 0),
      dtype,
    ),
    64,
  );
  const timesX = (x: number[]) => multiply(matrix, vectorOf(x, dtype), { tolerance: 0.1, absTolerance: 0 });
  await expect(timesX(ones.with(63, -1 / 0))).rejects.toThrow('x[63] is -Infinity');
  await expect(timesX([1, 2])).rejects.toThrow('x has 2 elements and each row of the matrix has 64');
});

test('the addon checks its arguments', async () => {
  const { Matrix, multiplySync } = loadAddon();
  const cpu = engine.handleOf('cpu');
  const bytes = (count: number, offset = 0) => new Uint8Array(count + offset).subarray(offset);
  for (const columns of [0, 3, 5, 1.5, '2'])
    expect(() => new Matrix(cpu, bytes(32), 0, columns)).toThrow('columns');
  expect(() => new Matrix(cpu, bytes(0), 0, 1)).toThrow('columns');
  expect(() => new Matrix(engine.handleOf('cuda'), bytes(32), 0, 2)).toThrow('a CPU backend');
  const matrix = new Matrix(cpu, bytes(32), 0, 2);
  const call = [cpu, matrix, bytes(16), 0, { tolerance: 0.1, absTolerance: 0 }, bytes(32)];
  expect(() => multiplySync(...call)).toThrow('no form "digits" yet');
  expect(() => matrix.buildSync('bits')).toThrow('the name of a form');
  expect(() => matrix.buildSync('codes')).toThrow('no codes');
  matrix.buildSync('digits');
  const faults = [
    [0, {}],
    [1, {}],
    [2, bytes(8)],
    [3, 4],
    [4, 0.1],
    [4, { tolerance: -1, absTolerance: 0 }],
    [4, { tolerance: 0, absTolerance: Number.NaN }],
    [5, bytes(24)],
    [5, bytes(32, 1)],
  ];
  for (const [at, wrong] of faults) expect(() => multiplySync(...call.with(at, wrong))).toThrow('expected');
  expect(multiplySync(...call).rowsExact).toBe(2);
});
