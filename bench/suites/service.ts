// The service beside itself: on another release of Node, with a fuller store, and while matrices load.

import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { npyHeader } from '../../src/common/npy-start.ts';
import { post, rawUpload } from '../client.ts';
import { drawPair, standardDraw } from '../data.ts';
import { interleave, Phase } from '../measure.ts';
import { IMAGE_NODE, nodeOf } from '../node-releases.ts';
import { compare, type Effort, type Row, racer } from '../report.ts';
import { type Server, startQdot } from '../servers.ts';

const DOT = '/v1/dot?dtype=float64';
const OLDEST_NODE = 20;
const LOADED_MATRICES = 8;

export async function* service({ rounds }: Effort): AsyncGenerator<Row> {
  const root = mkdtempSync(join(tmpdir(), 'qdot-bench-'));
  try {
    yield await uploads(rounds);
    yield* stores(root, rounds);
    yield await besideLoads(root, rounds);
  } finally {
    rmSync(root, { recursive: true });
  }
}

async function uploads(rounds: number): Promise<Row> {
  const [newer, older] = [await startQdot({}, nodeOf(IMAGE_NODE)), await startQdot({}, nodeOf(OLDEST_NODE))];
  const upload = rawUpload(...drawPair(1e7, standardDraw()));
  const send = (server: Server) => (): Promise<Buffer> => post(server.url + DOT, upload);
  const name = `raw body, n = 1e7, on Node ${IMAGE_NODE}`;
  const row = await racer(rounds)(name, send(newer), `Node ${OLDEST_NODE}`, send(older), 1.25);
  for (const server of [newer, older]) server.stop();
  return { ...row, isUnpublished: true };
}

async function storeOn({ url }: Server, elements: Float64Array, columns: number): Promise<string> {
  const reply = await post(
    `${url}/v1/matrices?dtype=float64&format=raw&columns=${columns}`,
    rawUpload(elements),
  );
  return JSON.parse(String(reply)).id;
}

async function* stores(root: string, rounds: number): AsyncGenerator<Row> {
  const replicasBeside = (matrices: number): Promise<[Server, Server]> => {
    const settings = { QDOT_DATA_DIR: mkdtempSync(join(root, 'data-')) };
    for (let value = 0; value < matrices; value++) {
      const file = Buffer.concat([npyHeader('<f8', [1, 1]), new Uint8Array(Float64Array.of(value).buffer)]);
      writeFileSync(
        join(settings.QDOT_DATA_DIR, `${createHash('sha256').update(file).digest('hex')}.npy`),
        file,
      );
    }
    return Promise.all([startQdot(settings), startQdot(settings)]);
  };
  const [many, few] = await Promise.all([replicasBeside(5000), replicasBeside(50)]);
  let count = 0;
  // The delete keeps the number of matrices as it is, and is not timed.
  const storeBy = (storer: Server, deleter: Server) => async (): Promise<Phase> => {
    const start = performance.now();
    const id = await storeOn(storer, new Float64Array(512).fill(++count), 64);
    const phase = new Phase(performance.now() - start);
    await fetch(`${deleter.url}/v1/matrices/${id}`, { method: 'DELETE' });
    return phase;
  };
  for (const [deleter, remark] of [
    [0, ''],
    [1, ', each after a change by another replica'],
  ] as const) {
    const [ours, theirs] = [storeBy(many[0], many[deleter]), storeBy(few[0], few[deleter])];
    yield await racer(rounds)(
      `a store of 4 KB beside 5,000 matrices${remark}`,
      ours,
      'one beside 50',
      theirs,
      3,
    );
  }
  for (const server of [...many, ...few]) server.stop();
}

async function besideLoads(root: string, rounds: number): Promise<Row> {
  const elements = new Float64Array(2 ** 22);
  // Room for half of the matrices, so that each product evicts one and loads another.
  const memory = String(LOADED_MATRICES * elements.byteLength);
  const server = await startQdot({
    QDOT_DATA_DIR: join(root, 'loads'),
    QDOT_MAX_MATRIX_MEMORY_BYTES: memory,
  });
  const ids: string[] = [];
  while (ids.length < LOADED_MATRICES) ids.push(await storeOn(server, elements.fill(1.1 + ids.length), 1024));
  const [pair, x] = [rawUpload(...drawPair(1e6, standardDraw())), rawUpload(new Float64Array(1024).fill(1))];
  const dot = async (): Promise<Phase> => {
    const start = performance.now();
    await post(server.url + DOT, pair);
    return new Phase(performance.now() - start);
  };
  const busy = async (): Promise<Phase> => {
    let isLoading = true;
    const products = ids.map((id) => post(`${server.url}/v1/matrices/${id}/dot?dtype=float64&format=raw`, x));
    const loads = Promise.all(products).finally(() => {
      isLoading = false;
    });
    let longest = 0;
    while (isLoading) longest = Math.max(longest, (await dot()).milliseconds);
    await loads;
    return new Phase(longest);
  };
  const times = await interleave({ busy, dot }, Math.min(rounds, 11));
  server.stop();
  const name = `the slowest dot product, n = 1e6, while ${LOADED_MATRICES} matrices of 32 MiB load`;
  return compare({ name, peer: 'one alone', ourTimes: times.busy, peerTimes: times.dot });
}
