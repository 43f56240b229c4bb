// Whole calls on a device and on the CPU, for `npm run test:gpu`. Their answers must agree.

import { deepStrictEqual, strictEqual } from 'node:assert';
import { z } from 'zod';
import { solveFields } from '../../src/api/solvers.ts';
import type { SparseElements } from '../../src/common/sparse.ts';
import type { Engine } from '../../src/engine/engine.ts';
import { Matrix } from '../../src/engine/matrix.ts';
import { multiplySync } from '../../src/engine/product.ts';
import { unlimitedScope } from '../../src/products/scope.ts';
import { Random } from '../../src/samples/random.ts';
import { searchMatrixSync } from '../../src/search/in-memory.ts';
import { solve } from '../../src/solvers/solve.ts';
import { drawPair, drawVector, SEARCH_DEFAULTS, standardDraw, vectorOf } from '../data.ts';
import { interleave } from '../measure.ts';
import { prepareDot, THREADS } from '../ours.ts';
import { compare, power, type Row } from '../report.ts';

type Backend = 'cpu' | 'cuda';

const ROUNDS = 9;
const COLUMNS = 256;
/** A smaller matrix has no 8-bit form, and so no work for a device. */
const FEWEST_ROWS = 64;
const BATCH_QUERIES = 256;
/** A solve stops here at the latest, which keeps the largest one short. */
const ITERATIONS = 100;

async function besideCpu(
  name: string,
  call: (backend: Backend) => Promise<{ backend: Backend }> | { backend: Backend },
): Promise<Row> {
  const [onDevice, onCpu] = [await call('cuda'), await call('cpu')];
  strictEqual(onDevice.backend, 'cuda', `${name} did not run on the device`);
  deepStrictEqual({ ...onDevice, backend: 'cpu' }, onCpu);
  const times = await interleave({ cuda: () => call('cuda'), cpu: () => call('cpu') }, ROUNDS);
  return compare({ name, peer: `${THREADS} CPU threads`, ourTimes: times.cuda, peerTimes: times.cpu });
}

/** Each call uploads its vectors. */
export async function* uploads(engine: Engine, sizes: readonly number[]): AsyncGenerator<Row> {
  for (const n of sizes) {
    const pair = drawPair(n, standardDraw());
    for (const dtype of ['float64', 'float32', 'float16'] as const) {
      const calls = { cuda: prepareDot(pair, { dtype, engine }), cpu: prepareDot(pair, { dtype }) };
      const row = await besideCpu(
        `dot, ${dtype}, n = ${power(n)}`,
        async (backend) => (await calls[backend]()).result,
      );
      yield { ...row, point: { series: dtype, n } };
    }
  }
}

/** On Gaussian float32 matrices of about these many elements, which are on the device before they are timed. */
export async function* storedMatrices(engine: Engine, sizes: readonly number[]): AsyncGenerator<Row> {
  const random = new Random(1);
  const drawRows = (rows: number) =>
    vectorOf(
      drawVector(rows * COLUMNS, () => random.normal()),
      'float32',
    );
  for (const n of sizes) {
    const rows = Math.max(FEWEST_ROWS, Math.round(n / COLUMNS));
    const shape = `${rows} × ${COLUMNS}`;
    const matrix = await Matrix.of(engine, drawRows(rows), COLUMNS);
    const x = drawRows(1);
    yield await besideCpu(`product, absTolerance 0.2, ${shape}`, (backend) =>
      multiplySync(matrix, x, { tolerance: 0, absTolerance: 0.2, backend }),
    );
    for (const [name, queries] of [
      ['one query', x],
      [`${BATCH_QUERIES} queries`, drawRows(BATCH_QUERIES)],
    ] as const) {
      yield await besideCpu(`top 10 by cosine, ${name}, ${shape}`, (backend) => {
        const found = searchMatrixSync(matrix, {
          ...SEARCH_DEFAULTS,
          queries,
          columns: COLUMNS,
          metric: 'cosine',
          backend,
        });
        return { table: found.table, backend: found.backend };
      });
    }
    matrix.close();
  }
}

/** HPCCG's matrix on a cube: 27 on the diagonal, and −1 for each neighbour. */
function hpccg(side: number): SparseElements {
  const [rows, entries] = [side ** 3, (3 * side - 2) ** 3];
  const [rowStarts, columnIndices] = [new Uint32Array(rows + 1), new Uint32Array(entries)];
  const values = new Float64Array(entries);
  const near = (at: number): number[] => [at - 1, at, at + 1].filter((each) => each >= 0 && each < side);
  for (let row = 0, next = 0; row < rows; rowStarts[++row] = next) {
    for (const z of near(Math.floor(row / side ** 2)))
      for (const y of near(Math.floor(row / side) % side))
        for (const x of near(row % side)) {
          columnIndices[next] = (z * side + y) * side + x;
          values[next] = columnIndices[next] === row ? 27 : -1;
          next++;
        }
  }
  return { rows, columns: rows, rowStarts, columnIndices, values: vectorOf(values, 'float64') };
}

/** On matrices of about these many entries, and of three times as many in between, which are on the device before they are timed. */
export async function* solves(engine: Engine, sizes: readonly number[]): AsyncGenerator<Row> {
  const random = new Random(1);
  const scope = { ...unlimitedScope(), isTimeUp: () => false };
  for (const size of sizes.flatMap((n, at) => (3 * n < (sizes[at + 1] ?? 0) ? [n, 3 * n] : [n]))) {
    const side = Math.ceil(Math.cbrt(size / 27));
    const matrix = await Matrix.of(engine, hpccg(side));
    const b = vectorOf(
      drawVector(matrix.rows, () => random.normal()),
      'float64',
    );
    const row = await besideCpu(`solve, HPCCG, ${side}³`, (backend) =>
      solve(matrix, { b }, z.object(solveFields).parse({ maxIterations: ITERATIONS, backend }), scope),
    );
    yield { ...row, point: { series: 'solve', n: matrix.storedElements } };
    matrix.close();
  }
}

/** The least size from which the device won three rounds in four, in every series and at every greater size. */
export function sizeThatPays(timed: readonly Row[]): number | undefined {
  const sizesOf = (rows: readonly Row[]): number[] => rows.flatMap(({ point }) => point?.n ?? []);
  const lastLoss = Math.max(0, ...sizesOf(timed.filter(({ ratio }) => ratio.upperQuartile >= 1)));
  const wins = sizesOf(timed).filter((n) => n > lastLoss);
  return wins.length > 0 ? Math.min(...wins) : undefined;
}
