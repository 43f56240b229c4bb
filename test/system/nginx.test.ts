import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { QdotClient } from '../../src/client/index.ts';
import { chain } from '../support/chain.ts';
import { freePorts } from './support/daemon.ts';
import { startNginx } from './support/nginx.ts';
import { createSandbox } from './support/sandbox.ts';
import { startService } from './support/service.ts';

const KEY = 'key-behind-nginx';
const CALLERS = 6;

const { folder, remove } = createSandbox();
afterAll(remove);

async function startReplica(port, threads, more = {}) {
  const env = {
    PORT: String(port),
    QDOT_THREADS: String(threads),
    QDOT_API_KEYS: KEY,
    QDOT_STOP_DELAY_MS: '200',
    ...more,
  };
  const replica = await startService({ env });
  onTestFinished(async () => void (await replica.stop('SIGKILL')));
  return replica;
}

async function answerTo(url, body, headers = {}) {
  const response = await fetch(`${url}/v1/dot?dtype=float64&tolerance=1e-9`, {
    method: 'POST',
    headers: { 'content-type': 'application/octet-stream', authorization: `Bearer ${KEY}`, ...headers },
    body,
  });
  return `${response.status} ${await response.text()}`;
}

test('two replicas restart in turn under load: no request is lost, and every answer has the same bits', async () => {
  const ports = await freePorts(3);
  const replicas = await Promise.all([1, 2].map((number) => startReplica(ports[number], number)));
  const url = await startNginx(folder, ports);
  // The largest is past nginx's default limit, and is computed off the event loop.
  const bodies = [3, 5000, 300_000].map((n) =>
    Float64Array.from({ length: 2 * n }, (_, index) => Math.sin(index) * 2 ** (index % 23)),
  );
  const expected = await Promise.all(bodies.map((body) => answerTo(replicas[0].url, body)));
  for (const answer of expected) expect(answer).toMatch(/^200 {"value"/);

  const faults = [];
  let sent = 0;
  let isLoaded = true;
  const call = async () => {
    while (isLoaded) {
      const id = sent++;
      const kind = id % bodies.length;
      const answer = await answerTo(url, bodies[kind], { 'x-request-id': `load-${id}` }).catch(String);
      if (answer !== expected[kind]) faults.push(answer.slice(0, 200));
    }
  };
  const callers = Array.from({ length: CALLERS }, call);
  const served = (replica) => replica.output().match(/"load-\d+"/g)?.length ?? 0;
  const allServe = () =>
    expect.poll(() => Math.min(...replicas.map(served)), { timeout: 60_000 }).toBeGreaterThan(30);
  try {
    // The last is a crash, whose requests only nginx's second try can save.
    for (const [index, signal] of [
      [0, 'SIGTERM'],
      [1, 'SIGTERM'],
      [0, 'SIGTERM'],
      [1, 'SIGKILL'],
    ]) {
      await allServe();
      expect(await replicas[index].stop(signal)).toBe(signal === 'SIGTERM' ? 0 : null);
      expect(replicas[index].output()).not.toMatch(/cut off|"status":(?!200)/);
      replicas[index] = await startReplica(ports[index + 1], index + 1);
    }
    await allServe();
  } finally {
    isLoaded = false;
    await Promise.all(callers);
  }
  expect(faults).toEqual([]);
  expect(readFileSync(join(folder, 'qdot.log'), 'utf8')).toMatch(/POST 200 .* "502, 200"/);
});

test("a solve's progress passes nginx line by line, and SIGTERM gives its caller the x so far", async () => {
  const ports = await freePorts(3);
  const replica = await startReplica(ports[1], 1, { QDOT_DATA_DIR: join(folder, 'data') });
  const { matrices } = new QdotClient(await startNginx(folder, ports), { apiKey: KEY });
  const { id, rows } = await matrices.store(chain(200_000));
  const b = new Float64Array(rows).fill(1, 0, 1);
  const arrivals = [];
  let stopped: Promise<number | null>;
  const onProgress = ({ iteration }) => {
    if (iteration > 0 && arrivals.push(performance.now()) === 10) stopped = replica.stop();
  };
  const solution = await matrices.solve(id, b, { onProgress });
  expect([solution.stop, await stopped]).toEqual(['time', 0]);
  // The service sends a line every 50 ms. A buffer would hand over dozens at once.
  expect(arrivals[9] - arrivals[0]).toBeGreaterThan(100);
});
