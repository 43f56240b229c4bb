import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { folderForFile } from '../support/folder.ts';
import { ROOT, type Service, startService } from './support/service.ts';

const folder = folderForFile();
const settingsOf = (number: number) => ({ QDOT_API_KEYS: keyOf(number), QDOT_MAX_BODY_BYTES: '4000000' });
const keyOf = (number: number) => `the-key-of-service-${number}`;
const services = await Promise.all([0, 1].map((number) => startService({ env: settingsOf(number) })));
const environments = services.map(({ url, pid }, number) => ({
  QDOT_URL: url,
  QDOT_API_KEY: keyOf(number),
  SERVICE_PID: String(pid),
  // Were it heeded, this proxy would refuse the key.
  http_proxy: services[1 - number]?.url,
  no_proxy: '',
}));
const python = spawn(
  '/usr/bin/python3',
  [join(import.meta.dirname, 'support/dask_cases.py'), folder, JSON.stringify(environments)],
  {
    cwd: folder,
    env: { ...process.env, PYTHONPATH: `${ROOT}examples:${ROOT}bench/shards`, PYTHONDONTWRITEBYTECODE: '1' },
  },
);
const closed = once(python, 'close');
const lines = createInterface(python.stdout)[Symbol.asyncIterator]();
let log = '';
python.stderr.on('data', (text) => {
  log += text;
});
afterAll(async () => {
  python.stdin.end();
  await Promise.all([closed, ...services.map((service) => service.stop('SIGKILL'))]);
});

async function onDask(name: string, options = {}, save = false) {
  python.stdin.write(`${JSON.stringify({ name, options, save })}\n`);
  const { done, value } = await lines.next();
  if (done) throw new Error(`Python ended:\n${log}`);
  return JSON.parse(value);
}

/** The reply through Dask, once it has proved equal to that of one call. */
async function sameAsWhole(name: string, options: Record<string, string | number | boolean> = {}) {
  const reply = await onDask(name, options, true);
  const query = Object.entries(options).map(([key, value]) => `${key.replace('abs_t', 'absT')}=${value}`);
  const whole = await fetch(`${services[0]?.url}/v1/dot?${query.join('&')}`, {
    method: 'POST',
    headers: { authorization: `Bearer ${keyOf(0)}`, 'content-type': 'application/octet-stream' },
    body: readFileSync(join(folder, 'whole.npz')),
  });
  expect(reply).toEqual(await whole.json());
  return reply;
}

const requestsTo = (route: string) =>
  services.map((service) => service.output().split(`"route":"/v1/shards/${route}"`).length - 1);

test('both services work, and the reply is that of one call', async () => {
  expect(await sameAsWhole('plain')).toMatchObject({ n: 24_000, toleranceMet: true });
  expect(Math.min(...requestsTo('profile'), ...requestsTo('sum'))).toBeGreaterThan(0);
});

test('cancellation takes several rounds', async () => {
  expect((await sameAsWhole('cancelling', { verify: true })).rounds).toBeGreaterThan(1);
});

test.each([
  ['unlike chunks', { tolerance: 1e-2, abs_tolerance: 1e5 }],
  ['big-endian and strided', { selection: 'paper', tolerance: 10 }],
  ['integers and halves', { backend: 'cpu', bins: false }],
  ['booleans', { tolerance: 0 }],
  ['empty', {}],
])('%s, with %j', async (name, options) => {
  expect(await sameAsWhole(name, options)).toHaveProperty('value');
});

test('a worker holds a small part of the vectors at a time', async () => {
  expect(await onDask('watched')).toMatchObject({ n: 120_000 });
  const held = readFileSync(join(folder, 'held'), 'utf8').trim().split('\n').map(Number);
  expect(held.length).toBeGreaterThanOrEqual(200);
  expect(Math.max(...held)).toBeGreaterThan(1000);
  expect(Math.max(...held)).toBeLessThan(40_000);
});

test('the first non-finite element has its index in the whole vector', async () => {
  expect(await sameAsWhole('non-finite')).toMatchObject({
    code: 'non_finite_input',
    vector: 'y',
    index: 9001,
  });
});

test('a chunk that changes between passes is refused', async () => {
  expect(await onDask('changed')).toMatchObject({ code: 'shard_mismatch' });
});

test('a refusal in the middle of an upload is reported, and not retried', async () => {
  expect(await onDask('too large')).toMatchObject({ code: 'body_too_large' });
  const output = () => services.map((service) => service.output()).join('');
  await expect.poll(() => output().match(/body_too_large/g)).toHaveLength(1);
});

test('a bad option is refused before any chunk is sent', async () => {
  const before = requestsTo('profile');
  expect(await onDask('plain', { tolerance: -1 })).toMatchObject({ option: 'tolerance' });
  expect(requestsTo('profile')).toEqual(before);
});

test.each([
  ['masked', 'x: expected no masked elements'],
  ['unknown sizes', 'ValueError: x: expected known chunk sizes'],
  ['unequal', 'x has 24000 elements and y has 23999'],
  ['matrix', 'ValueError: x: expected a vector, received shape (2, 3)'],
  ['complex', 'TypeError: y: expected real numbers, received dtype complex128'],
])('%s input is refused', async (name, words) => {
  expect(JSON.stringify(await onDask(name))).toContain(words);
});

test('a worker that is killed part-way changes no bit', async () => {
  expect(await onDask('worker killed')).toEqual(await sameAsWhole('plain'));
  expect(existsSync(join(folder, 'worker.pid'))).toBe(true);
});

test('a service that is killed part-way and restarted changes no bit', async () => {
  const expected = await sameAsWhole('plain');
  const reply = onDask('service killed');
  await vi.waitUntil(() => log.includes('expected an answer from qdot'), { timeout: 60_000 });
  const pid = Number(readFileSync(join(folder, 'service.pid'), 'utf8'));
  const number = services.findIndex((service) => service.pid === pid);
  const { port } = new URL((services[number] as Service).url);
  services[number] = await startService({ env: { ...settingsOf(number), PORT: port } });
  expect(await reply).toEqual(expected);
});

test('a 503 is retried until the retries are spent', async () => {
  let requests = 0;
  for (const service of services) {
    await service.stop('SIGKILL');
    const busy = createServer((_request, response) => response.writeHead(503).end(`busy ${++requests}`));
    onTestFinished(() => void busy.close());
    await once(busy.listen(Number(new URL(service.url).port), '127.0.0.1'), 'listening');
  }
  expect(await onDask('plain', { retries: 1 })).toMatch(/^Unavailable: .* at http:.* status 503, busy 2$/);
});
