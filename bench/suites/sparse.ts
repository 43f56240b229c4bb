import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import koffi from 'koffi';
import type { Vector } from '../../src/common/vector.ts';
import { Matrix } from '../../src/engine/matrix.ts';
import { allocate } from '../../src/engine/memory.ts';
import { roundRowsSync } from '../../src/engine/rounded-rows.ts';
import { vectorOf } from '../../src/engine/vectors.ts';
import { multiplySync } from '../../src/products/dot.ts';
import { interleave, ratios, spreadOf } from '../measure.ts';
import { cpu, THREADS } from '../ours.ts';
import { SciPy } from '../peers/scipy.ts';
import { compare, type Effort, figure, type Row } from '../report.ts';

type NativeFunction = (...values: unknown[]) => unknown;

interface Case {
  source: string;
  name: string;
  dtype?: 'float32';
  atMost?: number;
}

const CASES: Case[] = [
  { source: 'hpccg', name: 'HPCCG, 100³', atMost: 0.35 },
  { source: 'scaled hpccg', name: 'The same, every entry of 53 bits', atMost: 0.5 },
  { source: 'scaled hpccg', name: 'The same in float32', dtype: 'float32' },
  { source: 'plane truss', name: 'Stiffness, 14 entries a row', atMost: 0.75 },
  { source: 'space truss', name: 'Stiffness, 48 entries a row', atMost: 0.75 },
  { source: 'graph', name: "A random graph's Laplacian", atMost: 0.75 },
  { source: 'graph with hubs', name: 'The same with hubs', atMost: 0.9 },
];
const DEFAULT = { tolerance: 1e-6, absTolerance: 0 };

export async function* sparse({ rounds }: Effort): AsyncGenerator<Row> {
  const folder = mkdtempSync(join(tmpdir(), 'qdot-bench-'));
  const scipy = new SciPy();
  try {
    const plainCsr = buildPlainCsr(folder);
    for (const each of CASES) {
      const { rows } = await scipy.make(each.source, each.dtype);
      await scipy.call('save', { folder });
      yield await race(each, rows, { folder, scipy, plainCsr, rounds });
    }
  } finally {
    scipy.stop();
    rmSync(folder, { recursive: true });
  }
}

interface Setting {
  folder: string;
  scipy: SciPy;
  plainCsr: NativeFunction;
  rounds: number;
}

/** The row is for the slower of `exact` and the default tolerance. */
async function race(
  { name, dtype, atMost }: Case,
  rows: number,
  { folder, scipy, plainCsr, rounds }: Setting,
): Promise<Row> {
  // In huge pages, as NumPy's arrays and the service's are.
  const read = (file: string): Uint8Array => {
    const bytes = readFileSync(join(folder, file));
    const copy = new Uint8Array(allocate(bytes.length));
    copy.set(bytes);
    return copy;
  };
  const [rowStarts, columnIndices] = [
    new Uint32Array(read('indptr').buffer),
    new Uint32Array(read('indices').buffer),
  ];
  const [values, x] = ['data', 'x'].map((file) => ({
    bytes: read(file),
    dtype: dtype ?? ('float64' as const),
  })) as [Vector, Vector];
  const matrix = await Matrix.of(cpu, { rows, columns: rows, rowStarts, columnIndices, values });
  const results = new Float64Array(allocate(16 * rows));
  // All of it cancels but the rounding, as at a solution.
  const b = vectorOf(multiplySync(matrix, x, DEFAULT).values);
  const times = await interleave(
    {
      exact: () => multiplySync(matrix, x, { ...DEFAULT, selection: 'exact' }, results),
      byDefault: () => multiplySync(matrix, x, DEFAULT, results),
      residual: () => roundRowsSync(matrix, { x, b }, results.subarray(0, rows)),
      plain: () =>
        plainCsr(
          Number(dtype === 'float32'),
          rows,
          rowStarts,
          columnIndices,
          values.bytes,
          x.bytes,
          results,
          THREADS,
        ),
      scipy: () => scipy.call('product'),
    },
    Math.min(rounds, 15),
  );
  const bytesAnEntry = matrix.formBytes('slices') / matrix.storedElements;
  matrix.close();
  const shareOf = (ours: number[]): number => spreadOf(ratios(ours, times.scipy)).median;
  return compare({
    name,
    peer: "SciPy's `A @ x`",
    ourTimes: shareOf(times.exact) > shareOf(times.byDefault) ? times.exact : times.byDefault,
    peerTimes: times.scipy,
    target: atMost ? { atMost } : undefined,
    remark: `plain loop ${figure(shareOf(times.plain))}, residual ${figure(shareOf(times.residual))}; ${bytesAnEntry.toFixed(1)} bytes an entry`,
  });
}

function buildPlainCsr(folder: string): NativeFunction {
  const [source, library] = [
    fileURLToPath(new URL('../peers/plain_csr.cc', import.meta.url)),
    join(folder, 'plain.so'),
  ];
  execFileSync('g++', ['-O3', '-march=native', '-fopenmp', '-shared', '-fPIC', source, '-o', library]);
  // Otherwise its threads would spin on while the next contender is timed.
  process.env.OMP_WAIT_POLICY = 'passive';
  return koffi.load(library).func('void plainCsr(int, int, void*, void*, void*, void*, void*, int)');
}
