// A dense matrix's correctly rounded products.

import type { Dtype, Vector } from '../../src/common/vector.ts';
import { Engine } from '../../src/engine/engine.ts';
import { Matrix } from '../../src/engine/matrix.ts';
import { allocate } from '../../src/engine/memory.ts';
import { multiply } from '../../src/products/dot.ts';
import { multiplyMany } from '../../src/products/dots.ts';
import { residual } from '../../src/products/residual.ts';
import { unlimitedScope, type WorkScope } from '../../src/products/scope.ts';
import { Random } from '../../src/samples/random.ts';
import { vectorOf } from '../data.ts';
import { cpu } from '../ours.ts';
import { dgemm } from '../peers/openblas.ts';
import { type Effort, type Row, racer } from '../report.ts';

interface Case {
  name: string;
  shape?: [rows: number, columns: number, vectors: number];
  dtype?: Dtype;
  element?: () => number;
  engine?: Engine;
  atMost?: number;
}

const random = new Random(1);
const normal = (): number => random.normal();
const TOLERANCE_0 = { tolerance: 0, absTolerance: 0 };

/** Long arrays repeat a stretch whose length is prime, so that their rows still differ. */
function numbers(count: number, element: () => number = normal): Float64Array {
  const stretch = Float64Array.from({ length: Math.min(count, 1_000_003) }, element);
  const all = new Float64Array(allocate(8 * count));
  for (let first = 0; first < count; first += stretch.length)
    all.set(stretch.subarray(0, count - first), first);
  return all;
}

/** Every contender writes to memory that it has used before. */
const scopeWith = (values: Float64Array): WorkScope => ({
  ...unlimitedScope(),
  allocateNumbers: async (count) => values.subarray(0, count),
});

export async function* manyVectors({ quick }: Effort): AsyncGenerator<Row> {
  const race = racer(quick ? 3 : 9);
  const cases: Case[] = [
    { name: 'float64', atMost: 4 },
    { name: 'float32', dtype: 'float32' },
    { name: 'float16', dtype: 'float16' },
    { name: 'integers from −2 to 2', element: () => Math.floor(5 * random.unit()) - 2 },
    {
      name: 'float64, with only qdot held to AVX2',
      engine: new Engine({ backend: 'cpu', instructionSet: 'avx2' }),
    },
    { name: '16,384 × 1,024 by 4 vectors', shape: [16_384, 1024, 4] },
    { name: '16,384 × 8 by 256 vectors', shape: [16_384, 8, 256] },
    { name: '48 × 250,000 by 48 vectors', shape: [48, 250_000, 48] },
  ];
  for (const { name, shape, dtype, element, engine = cpu, atMost } of cases) {
    const [rows, columns, vectors] = shape ?? [2048, 1024, 1024];
    const [a, x] = [numbers(rows * columns, element), numbers(vectors * columns, element)];
    const values = new Float64Array(allocate(8 * rows * vectors));
    const matrix = new Matrix(engine, vectorOf(a, dtype), columns);
    const batch = { ...vectorOf(x, dtype), shape: [vectors, columns] as const };
    const ours = () => multiplyMany(matrix, batch, {}, scopeWith(values));
    yield await race(name, ours, 'dgemm', () => dgemm(a, x, columns, values), atMost);
    matrix.close();
  }
}

export async function* oneVector({ quick }: Effort): AsyncGenerator<Row> {
  const race = racer(quick ? 5 : 15);
  for (const columns of [8, 1024]) {
    const rows = 2 ** 24 / columns;
    const matrix = new Matrix(cpu, vectorOf(numbers(rows * columns)), columns);
    const [x, results] = [vectorOf(numbers(columns)), new Float64Array(allocate(16 * rows))];
    const exact = () => multiply(matrix, x, { ...TOLERANCE_0, tolerance: 1e-6, selection: 'exact' }, results);
    const peer = ['tolerance 0', () => multiply(matrix, x, TOLERANCE_0, results)] as const;
    const b: Vector = vectorOf((await exact()).values.slice());
    const shape = `${rows.toLocaleString('en')} × ${columns.toLocaleString('en')}`;
    yield await race(`\`selection=exact\`, ${shape}`, exact, ...peer, 1.25);
    const atSolution = () => residual(matrix, { x, b }, {}, scopeWith(results));
    yield await race(`\`residual\` at a solution, ${shape}`, atSolution, ...peer);
    matrix.close();
  }
}
