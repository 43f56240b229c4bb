import { once } from 'node:events';
import { truncateSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { npyOf } from '../support/npy.ts';
import { resultOf, startService } from '../support/service.ts';
import { shellWith } from './support/shell.ts';

const long = npyOf(Array(300_000).fill(1));
const { folder, run } = shellWith({
  'long.npy': long,
  'long.bin': long.subarray(128),
  'shrinking.npy': long,
});
const dotAt = (url, flags = '') => run(`qdot dot long.npy --y x --quiet --url ${url} ${flags}`);
const failure = (code, words) => ({ code, stdout: '', stderr: expect.stringContaining(words) });

async function serviceWith(env = {}) {
  const service = await startService(env);
  onTestFinished(service.close);
  return service;
}

async function standIn(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return { server, url: `http://127.0.0.1:${server.address().port}` };
}

test('takes the key from QDOT_API_KEY, or from the flag first', async () => {
  const { url } = await serviceWith({ QDOT_API_KEYS: 'right' });
  const line = `qdot dot long.npy long.npy --url ${url}`;
  expect(await run(line)).toEqual(failure(4, 'set QDOT_API_KEY'));
  expect((await run(`QDOT_API_KEY=right ${line}`)).stdout).toMatch(/^value +300000\n/);
  expect((await run(`QDOT_API_KEY=wrong ${line} --api-key right`)).code).toBe(0);
});

test("names the file that is past the service's limit", async () => {
  const { url } = await serviceWith({ QDOT_MAX_BODY_BYTES: '1000' });
  expect(await run(`qdot dot long.bin --y x --dtype float64 --url ${url}`)).toEqual(
    failure(3, 'long.bin: expected a body of at most 1000 bytes'),
  );
});

test('sends the whole file again after a 503, also with no 100 Continue', async () => {
  const result = await resultOf((await serviceWith()).dot({ x: [1], y: [2] }));
  const bodies = [];
  const { server, url } = await standIn(() => {});
  server.on('checkContinue', async (request, response) => {
    if (bodies.length === 0) response.writeContinue();
    bodies.push(await buffer(request));
    response.writeHead(bodies.length === 1 ? 503 : 200, { 'retry-after': 0 }).end(JSON.stringify(result));
  });
  expect(JSON.parse((await dotAt(url, '--json')).stdout)).toEqual(result);
  expect(bodies.map((body) => body.equals(long))).toEqual([true, true]);
});

test('reports a file that shrinks on the way', async () => {
  const { server, url } = await standIn(() => {});
  server.on('checkContinue', (request, response) => {
    truncateSync(join(folder, 'shrinking.npy'), 1000);
    response.writeContinue();
    request.resume();
  });
  expect(await run(`qdot dot shrinking.npy --y x --url ${url}`)).toEqual(failure(3, 'the file has changed'));
});

test.each([
  ['hangs up', (request) => request.socket.destroy(), '', 'no reply from'],
  ['never answers', () => {}, '--timeout 0.2', 'within 200 ms'],
  ['is not qdot', (_, response) => response.end('{"errorBound": "\\u001b"}'), '', 'expected a reply of qdot'],
])('exits with 4 where the server %s', async (_name, handler, flags, words) => {
  expect(await dotAt((await standIn(handler)).url, flags)).toEqual(failure(4, words));
});
