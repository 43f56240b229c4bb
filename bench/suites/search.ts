import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Metric } from '../../src/engine/search.ts';
import { MatrixStore } from '../../src/matrices/store.ts';
import { Random } from '../../src/samples/random.ts';
import { interleave } from '../measure.ts';
import { cpu } from '../ours.ts';
import { blasScorer } from '../peers/blas-scores.ts';
import { compare, type Effort, type Row } from '../report.ts';
import {
  compareMetrics,
  floats,
  gloveSet,
  queryCycle,
  Searcher,
  type SearchSet,
  searchSets,
} from '../search-cases.ts';
import { served } from '../served-search.ts';

/** Long enough for the threads to sleep and the caches to go cold, as they do between a caller's requests. */
const PAUSE_MILLISECONDS = 250;
const BATCH = 500;

export async function* oneQuery({ quick }: Effort): AsyncGenerator<Row> {
  for await (const [set, search] of served(searchSets())) {
    const [nextQuery, score] = [queryCycle(set), blasScorer(set)];
    const both = {
      peer: 'sgemv',
      ours: (metric: Metric) => search.compute(nextQuery(), metric),
      theirs: () => score(nextQuery()),
      rounds: quick ? 5 : 9,
    };
    const afterPause = { pause: PAUSE_MILLISECONDS, target: { atMost: 0.25 } };
    yield compareMetrics({ name: `${set.name}, after a pause`, ...both, ...afterPause });
    yield compareMetrics({ name: `${set.name}, in a loop`, ...both, target: { atMost: 0.33 } });
  }
}

export async function* batches({ quick }: Effort): AsyncGenerator<Row> {
  for await (const [set, search] of served(searchSets())) {
    const [queries, score] = [set.queries.subarray(0, BATCH * set.columns), blasScorer(set)];
    for (const [k, atMost] of [
      [10, 0.5],
      [1000, 0.8],
    ] as const) {
      yield compareMetrics({
        name: `${set.name}, top ${k.toLocaleString('en')}`,
        peer: 'sgemm',
        ours: (metric) => search.compute(queries, metric, k),
        theirs: () => score(queries),
        target: { atMost },
        rounds: quick ? 1 : 3,
      });
    }
  }
}

/** In process, since each row compares qdot with itself. */
export async function* parts({ rounds }: Effort): AsyncGenerator<Row> {
  const set = gloveSet();
  const searcher = new Searcher(set);
  yield* filtered(set, searcher, rounds);
  searcher.close();
  yield buildBesideLoad(set);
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
