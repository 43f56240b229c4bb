import { describe, expect, test } from 'vitest';
import { Matrix } from '../../src/engine/matrix.ts';
import { roundRows } from '../../src/engine/rounded-rows.ts';
import { multiply, multiplySync } from '../../src/products/dot.ts';
import { multiplyMany } from '../../src/products/dots.ts';
import { residual } from '../../src/products/residual.ts';
import { unlimitedScope } from '../../src/products/scope.ts';
import { ENGINES } from '../support/engines.ts';
import { atMostTimes, exactOf, halfUlp, magnitude, nearest } from '../support/oracle.ts';
import { Random } from '../support/random.ts';
import {
  elementsOf,
  exactRows,
  expectNormBound,
  type Model,
  matrixOf,
  modelOf,
  poisson,
  type Row,
} from '../support/sparse.ts';
import { misaligned, range, times, twoTo, vectorOf } from '../support/vectors.ts';

const random = new Random(Number(process.env.TEST_SEED ?? 1));
const EXACT = { selection: 'exact', tolerance: 1e-6, absTolerance: 0 } as const;
const [{ engine: anyEngine }] = ENGINES;
const scope = unlimitedScope();

type Pair = [a: number, x: number];
type Case = [model: Model, x: number[]];

/** Gives each row columns of its own, in a random order. */
function caseOfSums(sums: Pair[][]): Case {
  const x: number[] = [];
  const rows = sums.map((pairs) =>
    random.permutation(pairs.length).map((at): Row[0] => [x.push(pairs[at][1]) - 1, pairs[at][0]]),
  );
  return [{ rows, columns: x.length }, x];
}

function randomCase(
  lengths: number[],
  columns: number,
  value: () => number,
  element = () => random.gaussian(),
): Case {
  const rows = lengths.map((length) => {
    const chosen = new Set<number>();
    while (chosen.size < length) chosen.add(random.integer(0, columns - 1));
    return [...chosen].map((column): Row[0] => [column, value()]);
  });
  return [{ rows, columns }, times(columns, element)];
}

/** Products that cancel exactly, though not in neighbouring terms. */
const cancelling = (count: number, power: number): Pair[] =>
  times(count, (): Pair => [random.gaussian() * twoTo(power), random.gaussian()]).flatMap(
    ([a, x]): Pair[] => [
      [a, x],
      [-a, x],
    ],
  );

/** A tie between two float64, moved by 2^-depth, among cancelling products of 2^power. */
const nearTie = (depth: number | undefined, power: number, count: number): Pair[] => [
  [1 + random.integer(0, 1) * twoTo(-52), 1],
  [twoTo(-53), 1],
  [depth === undefined ? 0 : random.sign() * (1 + random.unit()) * twoTo(-depth), 1],
  ...cancelling(count, power),
];

const lengths = (count: number, most: number) => times(count, () => random.integer(0, most));
const gaussian = () => random.gaussian();
const small = () => random.integer(-9, 9);
const wide = () => random.gaussian() * twoTo(random.integer(-400, 400));
const stencil = poisson(35);

const CASES: Record<string, Case> = {
  'Gaussian rows over several windows': randomCase(lengths(2100, 4), 300, gaussian),
  'rows on both sides of the longest slice': randomCase(
    [0, 1, 254, 255, 256, 257, 2048, 2049, 4500, 0, 3],
    5000,
    gaussian,
  ),
  'columns too far apart for 16 bits': randomCase(lengths(40, 9), 70_000, gaussian, () => random.unit()),
  'values of 8 bits': randomCase(lengths(99, 9), 50, () => random.integer(-255, 255)),
  'values of 9 bits': randomCase(lengths(99, 9), 50, () => random.integer(-511, 511)),
  'values of 24 bits': randomCase(lengths(99, 9), 50, () => Math.fround(gaussian())),
  'values of 25 bits': randomCase(lengths(99, 9), 50, () => random.integer(1, 2 ** 25 - 1)),
  "few bits at the ends of float32's range": randomCase(
    lengths(200, 3),
    50,
    () => 1.5 * twoTo(random.pick([-150, -149, -127, -126, 127, 128])),
  ),
  'integers, with zeros among the results': randomCase(lengths(200, 6), 20, small, small),
  'a stencil, with ties': [stencil, times(stencil.columns, gaussian)],
  'a stencil times ones': [stencil, times(stencil.columns, () => 1)],
  'a wide range': randomCase(lengths(99, 12), 50, wide, wide),
  'products that underflow': randomCase(
    lengths(99, 6),
    50,
    () => gaussian() * 1e-162,
    () => gaussian() * 1e-160,
  ),
  'products near the lowest anchor': randomCase(
    lengths(99, 6),
    50,
    () => gaussian() * twoTo(random.integer(-1010, -880)),
  ),
  'products that overflow and cancel': caseOfSums(
    times(9, () => [
      [1e200, 1e200],
      [-1e200, 1e200],
      [gaussian(), gaussian()],
    ]),
  ),
  'factors too large to split': caseOfSums(
    times(9, () => times(3, (): Pair => [gaussian() * 1e305, gaussian() * 1e-305])),
  ),
  'ties and near ties': caseOfSums(
    [undefined, ...range(54, 170, 2)].flatMap((depth) =>
      [-30, 0, 20, 40].map((power) => nearTie(depth, power, 3)),
    ),
  ),
  'near ties that one low bit decides': caseOfSums(
    range(100, 140).flatMap((depth) =>
      [1, -1].map((sign): Pair[] => [...nearTie(undefined, 0, 1), [sign * twoTo(-depth), 1]]),
    ),
  ),
  'near ties in long rows': caseOfSums(
    [undefined, 70, 100, 130].flatMap((depth) => [126, 300].map((count) => nearTie(depth, 10, count))),
  ),
  'the last bit of a product': caseOfSums(
    range(0, 15).map((power) => [
      [1 + twoTo(-52), 1 + twoTo(-52)],
      [-1 - twoTo(-51), 1],
      ...cancelling(power % 2, power),
    ]),
  ),
  'nothing but zeros': [{ rows: [[], [], []], columns: 2 }, [1, 2]],
};

describe.each(Object.entries(CASES))('%s', (_name, [model, x]) => {
  const truths = exactRows(model, x);
  const rounded = truths.map(nearest);
  const halfUlps = truths.map((truth, row) => (truth === 0n ? 0 : halfUlp(rounded[row])));
  // At this b, all but the rounding cancels.
  const left = truths.map((truth, row) => exactOf(rounded[row]) - truth);
  const roundedLeft = left.map(nearest);
  const layouts = model.rows.length * model.columns <= 1e5 ? ['sparse', 'dense'] : ['sparse'];

  test.each(ENGINES)('is correctly rounded, and so is its residual, on $name', async ({ engine }) => {
    for (const layout of layouts) {
      const matrix = await matrixOf(engine, model, layout);
      // The second round finds a dense matrix with slices too.
      for (const offset of [0, 3]) {
        const operands = { x: misaligned(vectorOf(x), offset), b: misaligned(vectorOf(rounded), offset) };
        const { values, errorBounds } = await multiply(matrix, operands.x, EXACT);
        expect([[...values], [...errorBounds]]).toEqual([rounded, halfUlps]);
        const found = await residual(matrix, operands, {}, scope);
        expect([...found.values]).toEqual(roundedLeft);
        expectNormBound(found.normBound, left);
        await matrix.build('slices');
      }
    }
  });

  test('has the same bits with no slices', async () => {
    const values = new Float64Array(model.rows.length);
    await roundRows(await matrixOf(anyEngine, model), { x: vectorOf(x) }, values);
    expect([...values]).toEqual(rounded);
  });

  test.each([0, 1e-16, 1e-6])(
    'has true bounds at a tolerance of %s, the same everywhere',
    async (tolerance) => {
      const options = { tolerance, absTolerance: 0 };
      const products = await Promise.all(
        ENGINES.map(async ({ engine }) => multiplySync(await matrixOf(engine, model), vectorOf(x), options)),
      );
      const [{ values, errorBounds, toleranceMet }] = products;
      for (const other of products) expect(other).toMatchObject({ values, errorBounds, toleranceMet });
      expect([...values]).toEqual(rounded);
      expect(left.filter((error, row) => magnitude(error) > exactOf(errorBounds[row]))).toEqual([]);
      const meets = truths.map((truth, row) =>
        atMostTimes(exactOf(errorBounds[row]), tolerance, magnitude(truth)),
      );
      expect(toleranceMet).toBe(meets.every(Boolean));
      if (tolerance === 0) expect(meets).toEqual(left.map((error) => error === 0n));
    },
  );
});

describe.each(['sparse', 'dense'])('a %s matrix', (layout) => {
  const model = modelOf([
    [1, 0, 3],
    [0, 1e300, 0],
  ]);
  const batchOf = (vectors: number[][], dtype?) => ({
    ...vectorOf(vectors.flat(), dtype),
    shape: [vectors.length, 3] as const,
  });

  test.each(['float32', 'float16', 'bfloat16'] as const)('takes x and b of %s', async (dtype) => {
    const matrix = await matrixOf(
      anyEngine,
      modelOf([
        [1, 0, 3],
        [0, 0.5, 0],
      ]),
      layout,
      'float32',
    );
    const found = await residual(
      matrix,
      { x: vectorOf([1, 2, -3], dtype), b: vectorOf([-5, 5], dtype) },
      {},
      scope,
    );
    expect(found).toMatchObject({ values: Float64Array.of(3, 4), normBound: 5.000000000000004 });
    const { values } = await multiplyMany(
      matrix,
      batchOf(
        [
          [1, 2, 3],
          [0, -0, 0],
        ],
        dtype,
      ),
      {},
      scope,
    );
    expect([...values]).toEqual([10, 1, 0, 0]);
  });

  test('multiplies a batch in pieces, and names the place of a fault in it', async () => {
    const matrix = await matrixOf(anyEngine, model, layout);
    const vectors = times(40_000, (at) => [at, 0, 1]);
    const { values } = await multiplyMany(matrix, batchOf(vectors), {}, scope);
    expect(values).toEqual(Float64Array.from(vectors.flatMap(([at]) => [at + 3, 0])));
    await expect(
      multiplyMany(matrix, batchOf(vectors.with(39_000, [0, Number.NaN, 0])), {}, scope),
    ).rejects.toThrow('x[117001] is NaN');
    await expect(
      multiplyMany(matrix, batchOf(vectors.with(39_000, [0, 1e10, 0])), {}, scope),
    ).rejects.toThrow('row 1 for vector 39000 overflows');
  });

  test('refuses what it cannot multiply', async () => {
    const matrix = await matrixOf(anyEngine, model, layout);
    const codeOf = (x, b) =>
      residual(matrix, { x: vectorOf(x), b: vectorOf(b) }, {}, scope).catch(({ code, place }) => [
        code,
        place.vector,
      ]);
    expect(await codeOf([1, 2], [1, 2])).toEqual(['length_mismatch', 'x']);
    expect(await codeOf([1, 2, 3], [1])).toEqual(['length_mismatch', 'b']);
    expect(await codeOf([1, 2, 3], [1, 1 / 0])).toEqual(['non_finite_input', 'b']);
    expect(await codeOf([1, 1e10, 3], [1, 1])).toEqual(['overflow', undefined]);
    expect(await codeOf([0, 0, 0], [1.7e308, 1.7e308])).toEqual(['overflow', undefined]);
  });

  test('says under exact whether half an ulp meets the tolerance', async () => {
    const matrix = await matrixOf(anyEngine, model, layout);
    const isMet = async (x, tolerance) =>
      (await multiply(matrix, vectorOf(x), { ...EXACT, tolerance })).toleranceMet;
    expect([
      await isMet([1, 1, 1], 2e-16),
      await isMet([1, 1, 1], 1e-16),
      await isMet([1e-320, 1, 0], 1e-6),
    ]).toEqual([true, false, false]);
  });
});

test.each([
  ['a column past the end', { columnIndices: Uint32Array.of(0, 3, 1) }],
  ['columns that fall', { columnIndices: Uint32Array.of(2, 0, 1) }],
  ['a repeated column', { columnIndices: Uint32Array.of(2, 2, 1) }],
  ['a start past the entries', { rowStarts: Uint32Array.of(0, 9, 3) }],
  ['a first start above 0', { rowStarts: Uint32Array.of(1, 2, 3) }],
  ['a written zero', { values: vectorOf([1, 0, 1]) }],
])('a matrix with %s is never multiplied', async (_name, fault) => {
  const elements = {
    ...elementsOf(
      modelOf([
        [1, 0, 3],
        [0, 2, 0],
      ]),
    ),
    ...fault,
  };
  await expect(Matrix.of(anyEngine, elements)).rejects.toThrow('expected sparse rows in order');
});

test("a stencil's slices take under 4 bytes an entry", async () => {
  const band = times(4096, (row) =>
    range(row, row + 26).map((column): Row[0] => [column, column === row ? Math.PI : -1]),
  );
  const matrix = await matrixOf(anyEngine, { rows: band, columns: 4200 });
  await matrix.measure('slices');
  expect(matrix.formBytes('slices') / matrix.storedElements).toBeLessThan(4);
});
