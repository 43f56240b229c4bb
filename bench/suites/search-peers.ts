import { METRICS } from '../../src/common/names.ts';
import { Phase } from '../measure.ts';
import { THREADS } from '../ours.ts';
import { faiss, type SearchPeer, usearchExact } from '../peers/searches.ts';
import type { Effort, Row } from '../report.ts';
import {
  byMetric,
  compareMetrics,
  QUERIES,
  queryCycle,
  type SearchSet,
  searchSets,
  worstOf,
} from '../search-cases.ts';
import { type ServedSearch, served } from '../served-search.ts';

const K = 10;
const TARGET = { atLeast: 2.5 };

export function besideFaiss({ quick }: Effort): AsyncGenerator<Row> {
  return beside(faiss, { batch: QUERIES, batchRounds: quick ? 1 : 3 }, quick);
}

/** It keeps every score of a batch, and takes seconds for this many queries. */
export function besideUsearch({ quick }: Effort): AsyncGenerator<Row> {
  return beside(usearchExact, { batch: 200, batchRounds: 1 }, quick);
}

async function* beside(
  start: typeof faiss,
  { batch, batchRounds }: { batch: number; batchRounds: number },
  quick: boolean,
): AsyncGenerator<Row> {
  for await (const [set, search] of served(searchSets())) {
    const [peer, nextQuery] = [start(set, THREADS), queryCycle(set)];
    try {
      yield await compareMetrics({
        name: `${set.name}, one query`,
        peer: peer.name,
        ours: (metric) => search.compute(nextQuery(), metric),
        theirs: byMetric(
          (metric) => async () => new Phase((await peer.search(metric, 0, 1, K)).milliseconds),
        ),
        target: TARGET,
        rounds: quick ? 3 : 9,
      });
      yield await compareBatches(set, search, peer, batch, batchRounds);
    } finally {
      peer.close();
    }
  }
}

/** A batch is long enough to need no call that warms up. */
async function compareBatches(
  set: SearchSet,
  search: ServedSearch,
  peer: SearchPeer,
  batch: number,
  rounds: number,
): Promise<Row> {
  const name = `${set.name}, ${batch.toLocaleString('en')} queries`;
  const queries = set.queries.subarray(0, batch * set.columns);
  const times = byMetric(() => ({ ourTimes: [] as number[], peerTimes: [] as number[] }));
  const wrong = byMetric(() => 0);
  for (let round = 0; round < rounds; round++) {
    for (const metric of METRICS) {
      const theirs = await peer.search(metric, 0, batch, K);
      times[metric].ourTimes.push((await search.compute(queries, metric)).milliseconds);
      times[metric].peerTimes.push(theirs.milliseconds);
      const differing = search
        .lastRows()
        .map((row, at) => (row === Number(theirs.rows[at]) ? -1 : Math.floor(at / K)));
      wrong[metric] = new Set(differing.filter((query) => query >= 0)).size;
    }
  }
  const row = worstOf((metric) => ({ name, peer: peer.name, ...times[metric] }), TARGET);
  const differences = METRICS.map((metric) => `${metric} ${wrong[metric]}`).join(', ');
  return { ...row, detail: `${row.detail}. Its lists that differ: ${differences}` };
}
