import { describe, expect, test } from 'vitest';
import type { Dtype } from '../../src/common/vector.ts';
import { BlockedProduct } from '../../src/engine/blocked-product.ts';
import type { Engine } from '../../src/engine/engine.ts';
import { Matrix } from '../../src/engine/matrix.ts';
import { roundRows } from '../../src/engine/rounded-rows.ts';
import { multiplyMany } from '../../src/products/dots.ts';
import { unlimitedScope } from '../../src/products/scope.ts';
import { ENGINES } from '../support/engines.ts';
import { exactOf, nearest } from '../support/oracle.ts';
import { Random } from '../support/random.ts';
import { exactProduct } from '../support/sparse.ts';
import { misaligned, range, times, twoTo, vectorOf } from '../support/vectors.ts';

const random = new Random(Number(process.env.TEST_SEED ?? 1));
const [{ engine: anyEngine }] = ENGINES;
const gaussian = () => random.gaussian();
const table = (rows: number, columns: number, element = gaussian) =>
  times(rows, () => times(columns, element));
const exactDot = (row: number[], x: number[]) =>
  row.reduce((sum, a, at) => (a && x[at] ? sum + exactProduct(a, x[at]) : sum), 0n);
const roundedProduct = (rows: number[][], vectors: number[][]) =>
  Float64Array.from(vectors.flatMap((x) => rows.map((row) => nearest(exactDot(row, x)))));
const matrixOf = (engine: Engine, rows: number[][], dtype?: Dtype) =>
  new Matrix(engine, vectorOf(rows.flat(), dtype), rows[0].length);

/** With no time to a slice, each thread pauses after every step. */
async function multiply(
  engine: Engine,
  rows: number[][],
  vectors: number[][],
  dtypes: readonly Dtype[] = [],
) {
  const values = new Float64Array(rows.length * vectors.length).fill(7);
  const x = misaligned(vectorOf(vectors.flat(), dtypes[1]), 1);
  const product = new BlockedProduct(matrixOf(engine, rows, dtypes[0]), x, values);
  for (let slices = 1; ; slices++) {
    const { isDone, hardValues } = await product.advance(0);
    if (!isDone) continue;
    product.close();
    return { values, hardValues, slices };
  }
}

/** Rows that x takes to a tie moved by 2^-depth, behind products that cancel in another order. */
function nearTies(half: number, depths: readonly (number | undefined)[]): [number[][], number[][]] {
  const [factors, order] = [times(half, gaussian), random.permutation(half)];
  const rows = depths.map((depth) => {
    const elements = times(half, gaussian);
    const nudge = depth === undefined ? 0 : random.sign() * (1 + random.unit()) * twoTo(-depth);
    const odd = random.integer(0, 1) * twoTo(-52);
    return [1 + odd, ...elements, nudge, ...order.map((at) => -elements[at]), twoTo(-53)];
  });
  const x = [1, ...factors, 1, ...order.map((at) => factors[at]), 1];
  return [rows, [x, x.map((element) => -8 * element)]];
}

const DEPTHS = [undefined, undefined, ...range(56, 170, 2)];
const integers = (bits: number) => () => random.integer(1 - 2 ** bits, 2 ** bits - 1);
const nearPower = (bits: number) => () => 2 ** bits - random.integer(1, 99);
const scaled = (least: number, most: number) => () => gaussian() * twoTo(random.integer(least, most));
const float32 = () => Math.fround(gaussian());
const mostlyZero = () => (random.unit() < 0.9 ? 0 : gaussian());

/** The last item says that the blocked kernel must decide every value by itself. */
const CASES: Record<string, [rows: number[][], vectors: number[][], dtypes?: Dtype[], isEasy?: true]> = {
  'more rows and vectors than a block has': [table(101, 2), table(131, 2)],
  'one column': [table(9, 1), table(5, 1)],
  'three stretches, the last of one column': [table(25, 513), table(2, 513), [], true],
  'few rows that the threads share': [
    table(2, 9000, integers(3)),
    table(9, 9000, () => +(random.unit() < 0.1)),
  ],
  'small integers, with zeros': [table(33, 300, integers(1)), table(5, 300, integers(1)), [], true],
  'integers, with ties': [table(33, 20, integers(27)), table(9, 20, integers(27)), [], true],
  'integers whose sums just outgrow float64': [
    table(24, 4, nearPower(26)),
    table(8, 4, nearPower(26)),
    [],
    true,
  ],
  'float32, with ties': [table(50, 9, float32), table(9, 9, float32), ['float32', 'float32'], true],
  'float16 times bfloat16': [
    table(9, 259, integers(11)),
    table(3, 259, integers(8)),
    ['float16', 'bfloat16'],
    true,
  ],
  'bfloat16 times float64': [table(9, 13, integers(8)), table(5, 13), ['bfloat16', 'float64']],
  'rows and vectors that seldom meet': [table(30, 20, mostlyZero), table(9, 20, mostlyZero)],
  'a wide range': [table(20, 11, scaled(-400, 400)), table(5, 11, scaled(-400, 400))],
  'squares that overflow and underflow': [table(9, 11, scaled(600, 610)), table(5, 11, scaled(-610, -600))],
  'products that underflow': [table(9, 11, scaled(-540, -530)), table(5, 11, scaled(-540, -530))],
  'near ties in short rows': nearTies(2, DEPTHS),
  'near ties in one stretch': nearTies(100, DEPTHS),
  'near ties across stretches': nearTies(300, DEPTHS.slice(0, 40)),
  'a tie that only the first stretch breaks': [
    [[twoTo(-200), 1, twoTo(-53), ...times(300, () => 0)]],
    [times(303, () => 1)],
  ],
  'the same in a vector': [[times(303, () => 1)], [[twoTo(-200), 1, twoTo(-53), ...times(300, () => 0)]]],
};

describe.each(Object.entries(CASES))('%s', (_name, [rows, vectors, dtypes, isEasy]) => {
  const rounded = roundedProduct(rows, vectors);

  test.each(ENGINES)('is correctly rounded on $name', async ({ engine }) => {
    const { values, hardValues } = await multiply(engine, rows, vectors, dtypes);
    expect(values).toEqual(rounded);
    if (isEasy) expect(hardValues).toBe(0);
  });
});

describe.each([3, 7, 250, 515, 1100])('a residual of %i columns at a solution', (columns) => {
  const [rows, x] = [table(11, columns), times(columns, gaussian)];
  const truths = rows.map((row) => exactDot(row, x));

  test.each(ENGINES)('is correctly rounded on $name, with or without scales', async ({ engine }) => {
    const matrix = matrixOf(engine, rows);
    for (const bScale of [1, Math.PI]) {
      const b = truths.map((truth) => nearest(truth) / bScale);
      const values = new Float64Array(rows.length);
      await roundRows(matrix, { x: vectorOf(x), b: vectorOf(b), bScale }, values);
      expect([...values]).toEqual(truths.map((truth, row) => nearest(exactProduct(bScale, b[row]) - truth)));
      await matrix.require('scales');
    }
  });
});

test.each(ENGINES)("a residual's tie is broken by b alone on $name", async ({ engine }) => {
  const b = [twoTo(-200), -twoTo(-200)];
  const values = new Float64Array(2);
  const matrix = matrixOf(
    engine,
    times(2, () => [1, twoTo(-53)]),
  );
  await roundRows(matrix, { x: vectorOf([1, 1]), b: vectorOf(b) }, values);
  expect([...values]).toEqual(
    b.map((element) => nearest(exactOf(element) - exactOf(1) - exactOf(twoTo(-53)))),
  );
});

test('an exact product that is subnormal counts as tiny', async () => {
  const matrix = matrixOf(anyEngine, [[twoTo(-520)]]);
  const values = new Float64Array(1);
  const { isAnyTiny } = await roundRows(matrix, { x: vectorOf([twoTo(-520)]) }, values);
  expect([values[0], isAnyTiny]).toEqual([twoTo(-1040), true]);
});

test('a product pauses within one long row', async () => {
  const ones = [times(2560, () => 1)];
  expect(await multiply(anyEngine, ones, ones)).toMatchObject({ values: Float64Array.of(2560), slices: 10 });
});

test('a product reserves its memory first, and lets go of the matrix', async () => {
  const matrix = matrixOf(anyEngine, table(96, 300));
  const x = { ...vectorOf(times(128 * 300, gaussian)), shape: [128, 300] as const };
  const reserved: number[] = [];
  await multiplyMany(
    matrix,
    x,
    {},
    { ...unlimitedScope(), reserve: async (bytes) => void reserved.push(bytes) },
  );
  expect(reserved).toEqual([
    expect.toSatisfy((bytes) => bytes > 96 * (256 + 3 * 128) * 8 && bytes < 2 ** 22),
  ]);
  matrix.close();
});
