import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ratios, spreadOf } from '../measure.ts';
import { SciPy } from '../peers/scipy.ts';
import { compare, type Effort, figure, type Row } from '../report.ts';
import { startQdot } from '../servers.ts';

interface Case {
  source: string;
  /** Each is solved in its own way, beside the same runs of the peers. */
  ways: { name: string; atMost?: number; options?: object }[];
}

const CASES: Case[] = [
  {
    source: 'hpccg',
    ways: [
      { name: 'HPCCG, 100³', atMost: 0.4 },
      { name: 'The same with `dotTolerance=1e-2`', atMost: 0.55, options: { dot_tolerance: 1e-2 } },
      { name: 'The same with `verify`', options: { verify: true } },
    ],
  },
  { source: 'tiled truss', ways: [{ name: 'Stiffness, 1e7 entries', atMost: 0.8 }] },
  { source: 'small truss', ways: [{ name: 'Stiffness, 12,000 rows', atMost: 0.8 }] },
  { source: 'tiny truss', ways: [{ name: 'Stiffness, 1,000 rows', atMost: 0.8 }] },
];

/** OpenBLAS's threads spin for about this long after SciPy's last dot product. */
const SETTLE_MILLISECONDS = 150;
const LARGE_ENTRIES = 1e6;

/** QDOT_BENCH_MATRICES may name a folder of further Matrix Market files. */
function givenCases(folder: string | undefined = process.env.QDOT_BENCH_MATRICES): Case[] {
  const names = folder ? readdirSync(folder).filter((name) => name.endsWith('.mtx')) : [];
  return names.map((name) => ({
    source: join(folder as string, name),
    ways: [{ name: name.slice(0, -4), atMost: 0.8 }],
  }));
}

export async function* solve({ quick }: Effort): AsyncGenerator<Row> {
  const folder = mkdtempSync(join(tmpdir(), 'qdot-bench-'));
  const [qdot, python] = [await startQdot({ QDOT_DATA_DIR: folder }), new SciPy()];
  try {
    const hasPetsc = (await python.call<boolean>('has_petsc')).result;
    for (const { source, ways } of [...CASES, ...givenCases()]) {
      const { entries } = await python.make(source);
      await python.call('store', { url: qdot.url });
      const calls = [
        ...ways.map(({ options }) => ['qdot', options] as const),
        ['scipy'] as const,
        ...(hasPetsc ? [['petsc'] as const] : []),
      ];
      const runs = calls.map(() => ({ times: [] as number[], iterations: 0 }));
      // This also loads the matrix, which is timed apart.
      const first = await python.call('qdot');
      const rounds = entries < LARGE_ENTRIES ? 9 : quick ? 1 : 3;
      for (let round = 0; round < rounds; round++) {
        for (const [at, [call, options]] of calls.entries()) {
          await sleep(SETTLE_MILLISECONDS);
          const { milliseconds, result } = await python.call<number>(call, options);
          runs[at] = { times: [...(runs[at]?.times ?? []), milliseconds], iterations: result };
        }
      }
      const [scipy, petsc] = runs.slice(ways.length) as [(typeof runs)[number], (typeof runs)[number]?];
      for (const [at, { name, atMost }] of ways.entries()) {
        const { times, iterations } = runs[at] as (typeof runs)[number];
        const remarks = [
          `${iterations} iterations against ${scipy.iterations}`,
          at === 0 && `${figure(first.milliseconds)} ms with loading`,
          at === 0 && petsc && `PETSc ${figure(spreadOf(ratios(petsc.times, scipy.times)).median)}`,
        ];
        const target = atMost ? { atMost } : undefined;
        yield compare({
          name,
          peer: "SciPy's `cg`",
          ourTimes: times,
          peerTimes: scipy.times,
          target,
          remark: remarks.filter(Boolean).join('; '),
        });
      }
    }
  } finally {
    python.stop();
    qdot.stop();
    rmSync(folder, { recursive: true });
  }
}
