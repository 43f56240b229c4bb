// Searches by row and with labels, on the service's own clock.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { QdotClient } from '../../src/client/index.ts';
import { NPY_MEDIA_TYPE } from '../../src/common/names.ts';
import { Random } from '../../src/samples/random.ts';
import { Phase } from '../measure.ts';
import { blasScorer } from '../peers/blas-scores.ts';
import { type Effort, type Row, racer } from '../report.ts';
import { searchSets } from '../search-cases.ts';
import { startQdot } from '../servers.ts';

const [QUERIES, ROWS, LABELLED_ROWS, LABELLED_COLUMNS] = [4000, 20_000, 1_000_000, 100];

export async function* jobs({ quick, rounds }: Effort): AsyncGenerator<Row> {
  const dataDir = mkdtempSync(join(tmpdir(), 'qdot-bench-data-'));
  const qdot = await startQdot({ QDOT_DATA_DIR: dataDir });
  const { matrices } = new QdotClient(qdot.url);
  async function byRow(id: string, rows: number[], options: string, accept: string): Promise<Phase> {
    const reply = await fetch(`${qdot.url}/v1/search?matrices=${id}&byRow=true&metric=cosine&${options}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', accept },
      body: JSON.stringify(rows),
    });
    const body = Buffer.from(await reply.arrayBuffer());
    if (!reply.ok) throw new Error(`the search answered ${reply.status}: ${body}`);
    return new Phase(Number(/compute;dur=([\d.]+)/.exec(reply.headers.get('server-timing') ?? '')?.[1]));
  }
  try {
    const first = Array.from({ length: QUERIES }, (_, row) => row);
    for (const { name, columns, elements: all } of searchSets()) {
      const elements = all.subarray(0, ROWS * columns);
      const { id } = await matrices.store(elements, { columns });
      const score = blasScorer({ name, rows: ROWS, columns, elements });
      yield racer(quick ? 3 : 7)(
        `${name}, 4,000 stored rows against 20,000, cosine from 0.98`,
        () => byRow(id, first, 'threshold=0.98', NPY_MEDIA_TYPE),
        'sgemm',
        () => score(elements.subarray(0, QUERIES * columns)),
        0.35,
      );
    }

    const random = new Random(1);
    const elements = Float32Array.from(
      { length: LABELLED_ROWS * LABELLED_COLUMNS },
      () => random.unit() - 0.5,
    );
    const labels = Array.from({ length: LABELLED_ROWS }, (_, row) => `document ${row}`);
    const { id } = await matrices.store(elements, { columns: LABELLED_COLUMNS, labels });
    for (const [name, count] of [
      ['one query', 1],
      ['500 queries', 500],
    ] as const) {
      const search = (accept: string) => () => byRow(id, first.slice(0, count), 'k=10', accept);
      const race = racer(count === 1 ? rounds : 3);
      yield race(
        `A million labels, ${name}`,
        search('application/json'),
        'a reply with none',
        search(NPY_MEDIA_TYPE),
      );
    }
  } finally {
    qdot.stop();
    rmSync(dataDir, { recursive: true, force: true });
  }
}
