import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Metric } from '../../src/engine/search.ts';
import { MatrixStore } from '../../src/matrices/store.ts';
import { Random } from '../../src/samples/random.ts';
import { post } from '../client.ts';
import { interleave } from '../measure.ts';
import { cpu } from '../ours.ts';
import { blasScorer } from '../peers/blas-scores.ts';
import { compare, type Effort, type Row } from '../report.ts';
import { compareMetrics, floats, queryCycle, Searcher, type SearchSet, searchSets } from '../search-cases.ts';
import { startQdot } from '../servers.ts';

/** The first loads the matrix, and the rest let the JavaScript compiler optimise the route. */
const WARM_UP_CALLS = 1000;

export async function* oneQuery({ rounds }: Effort): AsyncGenerator<Row> {
  for (const set of searchSets()) {
    const [searcher, nextQuery, score] = [new Searcher(set), queryCycle(set), blasScorer(set)];
    const sgemv = { peer: 'sgemv', theirs: () => score(nextQuery()), rounds };
    const ours = (metric: Metric) => searcher.search(nextQuery(), { metric });
    yield compareMetrics({ name: set.name, ...sgemv, ours, target: { atLeast: 3 } });
    yield compareMetrics({
      name: `${set.name}, k = 1,000`,
      ...sgemv,
      ours: (metric) => searcher.search(nextQuery(), { metric, k: 1000 }),
    });
    if (set.name === 'GloVe') yield* filtered(set, searcher, rounds);
    searcher.close();
    if (set.name === 'GloVe') yield buildBesideLoad(set);
    if (set.columns === 1024) yield overHttp(set, sgemv);
  }
}

export async function* batches({ quick }: Effort): AsyncGenerator<Row> {
  for (const set of searchSets()) {
    const [searcher, score] = [new Searcher(set), blasScorer(set)];
    const sgemm = { peer: 'sgemm', theirs: () => score(set.queries), rounds: quick ? 1 : 3 };
    const ours = (metric: Metric) => searcher.search(set.queries, { metric });
    yield compareMetrics({ name: set.name, ...sgemm, ours, target: { atLeast: 2 } });
    yield compareMetrics({
      name: `${set.name}, k = 1,000`,
      ...sgemm,
      ours: (metric) => searcher.search(set.queries, { metric, k: 1000 }),
      rounds: quick ? 1 : 2,
    });
    searcher.close();
  }
}

async function* filtered(set: SearchSet, searcher: Searcher, rounds: number): AsyncGenerator<Row> {
  const [random, nextQuery] = [new Random(1), queryCycle(set)];
  for (const percent of [1, 50]) {
    const rows = Float64Array.from({ length: set.rows }, (_, row) => row).filter(
      () => random.unit() < percent / 100,
    );
    const only = { bytes: new Uint8Array(rows.buffer), dtype: 'float64' } as const;
    const times = await interleave(
      {
        some: () => searcher.search(nextQuery(), { metric: 'cosine', only }),
        all: () => searcher.search(nextQuery(), { metric: 'cosine' }),
      },
      rounds,
    );
    const name = `${set.name}, \`only\` with ${percent}% of the rows`;
    yield compare({ name, peer: 'all rows', ourTimes: times.some, peerTimes: times.all });
  }
}

async function withFolder<Result>(work: (dataDir: string) => Promise<Result>): Promise<Result> {
  const dataDir = mkdtempSync(join(tmpdir(), 'qdot-bench-data-'));
  try {
    return await work(dataDir);
  } finally {
    rmSync(dataDir, { recursive: true, force: true });
  }
}

function buildBesideLoad(set: SearchSet): Promise<Row> {
  return withFolder(async (dataDir) => {
    const store = await MatrixStore.open(cpu, { dataDir, maxMemoryBytes: Infinity, maxDiskBytes: Infinity });
    const { id } = await store.store({ ...floats(set.elements), shape: [set.rows, set.columns] });
    const [ourTimes, peerTimes]: [number[], number[]] = [[], []];
    for (let round = 0; round < 7; round++) {
      const start = performance.now();
      await store.use(id, async (matrix) => {
        const loaded = performance.now();
        await matrix.build('codes');
        ourTimes.push(performance.now() - loaded);
        peerTimes.push(loaded - start);
      });
      store.close();
    }
    const name = `${set.name}, building the form`;
    return compare({ name, peer: 'loading the cached file', ourTimes, peerTimes, target: { atMost: 1 } });
  });
}

function overHttp(set: SearchSet, sgemv: { theirs: () => void; rounds: number }): Promise<Row> {
  return withFolder(async (dataDir) => {
    const qdot = await startQdot({ QDOT_DATA_DIR: dataDir });
    const send = (path: string, elements: Float32Array): Promise<Buffer> =>
      post(`${qdot.url}/v1/${path}&dtype=float32`, {
        chunks: [floats(elements).bytes],
        headers: { 'content-type': 'application/octet-stream' },
      });
    try {
      const { id } = JSON.parse((await send(`matrices?columns=${set.columns}`, set.elements)).toString()) as {
        id: string;
      };
      const nextQuery = queryCycle(set);
      const ours = (metric: Metric) => send(`search?matrices=${id}&metric=${metric}`, nextQuery());
      for (let call = 0; call < WARM_UP_CALLS; call++) await ours('cosine');
      return await compareMetrics({
        name: `${set.name}, over HTTP`,
        ...sgemv,
        peer: 'sgemv in process',
        ours,
        target: { atLeast: 2 },
      });
    } finally {
      qdot.stop();
    }
  });
}
