import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Dtype } from '../../src/common/vector.ts';
import { Matrix } from '../../src/engine/matrix.ts';
import { multiplySync, type Product } from '../../src/engine/product.ts';
import { Random } from '../../src/samples/random.ts';
import { post, rawUpload } from '../client.ts';
import { drawVector, float32Of, vectorOf } from '../data.ts';
import { type Contender, interleave } from '../measure.ts';
import { cpu } from '../ours.ts';
import { gemv } from '../peers/openblas.ts';
import { fashionMnist, glove, type VectorSet } from '../real-vectors.ts';
import { compare, type Effort, type Row } from '../report.ts';
import { startQdot } from '../servers.ts';

const ROWS = 65_536;
const COLUMNS = 1024;
/** The first loads the matrix, and the rest let the JavaScript compiler optimise the route. */
const WARM_UP_CALLS = 1000;

const CASES = {
  float64: [
    { name: 'absTolerance 0.2', tolerance: 0, absTolerance: 0.2, target: { atLeast: 3 } },
    { name: 'tolerance 1e-6', tolerance: 1e-6, absTolerance: 0, target: { atLeast: 1.4 } },
    { name: 'tolerance 0', tolerance: 0, absTolerance: 0, target: { atMost: 1.8 } },
  ],
  float32: [
    { name: 'absTolerance 0.2', tolerance: 0, absTolerance: 0.2, target: { atLeast: 1.5 } },
    { name: 'tolerance 1e-6', tolerance: 1e-6, absTolerance: 0, target: undefined },
  ],
};

export async function* matrices({ rounds }: Effort): AsyncGenerator<Row> {
  const random = new Random(1);
  const [elements, x] = [
    drawVector(ROWS * COLUMNS, () => random.normal()),
    drawVector(COLUMNS, () => random.normal()),
  ];
  const dgemv = gemv.bind(null, elements, x, new Float64Array(ROWS));
  const sgemv = gemv.bind(null, float32Of(elements), float32Of(x), new Float32Array(ROWS));
  const results = new Float64Array(2 * ROWS);

  for (const dtype of ['float64', 'float32'] as const) {
    const matrix = await Matrix.of(cpu, vectorOf(elements, dtype), COLUMNS);
    const vector = vectorOf(x, dtype);
    const [peer, theirs] = dtype === 'float64' ? ['dgemv', dgemv] : ['sgemv', sgemv];
    for (const { name, target, ...options } of CASES[dtype]) {
      const ours = () => multiplySync(matrix, vector, options, results);
      const times = await interleave({ ours, theirs }, rounds);
      const remark = describeWidths(ours());
      yield compare({
        name: `${dtype}, ${name}`,
        peer,
        ourTimes: times.ours,
        peerTimes: times.theirs,
        target,
        remark,
      });
    }
    matrix.close();
  }
  yield await overHttp(elements, x, dgemv, rounds);
  yield* realVectors(fashionMnist(), { float32: 1.1, float16: 1 }, rounds);
  yield* realVectors(glove(), { float32: 1.5 }, rounds);
}

/** At the default tolerance, with one of the rows for x. sgemv reads float32 in every case. */
async function* realVectors(
  { name, rows, columns, elements }: VectorSet,
  limits: Partial<Record<Dtype, number>>,
  rounds: number,
): AsyncGenerator<Row> {
  const x = elements.slice(1000 * columns, 1001 * columns);
  const theirs = gemv.bind(null, elements, x, new Float32Array(rows));
  const results = new Float64Array(2 * rows);
  for (const [dtype, atMost] of Object.entries(limits) as [Dtype, number][]) {
    const matrix = await Matrix.of(cpu, vectorOf(elements, dtype), columns);
    const vector = vectorOf(x, dtype);
    const ours = () => multiplySync(matrix, vector, { tolerance: 1e-6, absTolerance: 0 }, results);
    const times = await interleave({ ours, theirs }, rounds);
    yield compare({
      name: `${name} as ${dtype}, tolerance 1e-6`,
      peer: 'sgemv',
      ourTimes: times.ours,
      peerTimes: times.theirs,
      target: { atMost },
      remark: describeWidths(ours()),
    });
    matrix.close();
  }
}

async function overHttp(
  elements: Float64Array,
  x: Float64Array,
  dgemv: Contender,
  rounds: number,
): Promise<Row> {
  const dataDir = mkdtempSync(join(tmpdir(), 'qdot-bench-data-'));
  const qdot = await startQdot({ QDOT_DATA_DIR: dataDir });
  try {
    const stored = await post(
      `${qdot.url}/v1/matrices?dtype=float64&columns=${COLUMNS}`,
      rawUpload(elements),
    );
    const { id } = JSON.parse(stored.toString()) as { id: string };
    const { chunks, headers } = rawUpload(x);
    const upload = { chunks, headers: { ...headers, accept: 'application/x-npy' } };
    const url = `${qdot.url}/v1/matrices/${id}/dot?dtype=float64&tolerance=0&absTolerance=0.2`;
    const ours = () => post(url, upload);
    for (let call = 0; call < WARM_UP_CALLS; call++) await ours();
    const times = await interleave({ ours, dgemv }, rounds);
    return compare({
      name: 'float64, absTolerance 0.2, over HTTP with the .npy reply',
      peer: 'dgemv in process',
      ourTimes: times.ours,
      peerTimes: times.dgemv,
      target: { atLeast: 2 },
    });
  } finally {
    qdot.stop();
    rmSync(dataDir, { recursive: true, force: true });
  }
}

function describeWidths({ rowsByBits }: Product): string {
  const used = Object.entries(rowsByBits).filter(([, rows]) => rows > 0);
  return used.map(([bits, rows]) => `${rows} rows at ${bits} bits`).join(', ');
}
