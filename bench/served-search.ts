// A set of vectors that is stored in a service, and searched as a caller does it.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Metric } from '../src/engine/search.ts';
import { exchange, type Reply } from './client.ts';
import { Phase } from './measure.ts';
import { floats, queryCycle, type SearchSet } from './search-cases.ts';
import { startQdot } from './servers.ts';

/** The first loads the matrix, and the rest let the JavaScript compiler optimise the route. */
const WARM_UP_CALLS = 300;

export interface ServedSearch {
  /** Gives the `compute` of the reply's Server-Timing. */
  compute(queries: Float32Array, metric: Metric, k?: number): Promise<Phase>;
  /** The rows of the last reply. */
  lastRows(): Float64Array;
}

/** Yields each set with a service of its own, which ends when the next is asked for. */
export async function* served(sets: Iterable<SearchSet>): AsyncGenerator<[SearchSet, ServedSearch]> {
  for (const set of sets) {
    const dataDir = mkdtempSync(join(tmpdir(), 'qdot-bench-data-'));
    const qdot = await startQdot({ QDOT_DATA_DIR: dataDir });
    try {
      yield [set, await storeIn(qdot.url, set)];
    } finally {
      qdot.stop();
      rmSync(dataDir, { recursive: true, force: true });
    }
  }
}

async function storeIn(url: string, set: SearchSet): Promise<ServedSearch> {
  const send = (path: string, elements: Float32Array, accept: string): Promise<Reply> =>
    exchange(`${url}/v1/${path}&dtype=float32`, {
      chunks: [floats(elements).bytes],
      headers: { 'content-type': 'application/octet-stream', accept },
    });
  let last = await send(`matrices?columns=${set.columns}`, set.elements, 'application/json');
  const { id } = JSON.parse(last.body.toString()) as { id: string };
  const search: ServedSearch = {
    async compute(queries, metric, k = 10) {
      const path = `search?matrices=${id}&metric=${metric}&k=${k}&columns=${set.columns}`;
      last = await send(path, queries, 'application/x-npy');
      return new Phase(Number(/compute;dur=([\d.]+)/.exec(String(last.headers['server-timing']))?.[1]));
    },
    lastRows() {
      // The length of a .npy file's header is at byte 8, and counts from byte 10.
      const table = new Float64Array(
        Uint8Array.from(last.body.subarray(10 + last.body.readUInt16LE(8))).buffer,
      );
      return table.subarray(0, table.length / 2);
    },
  };
  const nextQuery = queryCycle(set);
  for (let call = 0; call < WARM_UP_CALLS; call++) await search.compute(nextQuery(), 'cosine');
  return search;
}
