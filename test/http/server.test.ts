import { once } from 'node:events';
import { request } from 'node:http';
import { buffer, json } from 'node:stream/consumers';
import { expect, test, vi } from 'vitest';
import { startProcess } from '../support/process.ts';
import { problemIn, resultOf, startService } from '../support/service.ts';

const BODY = '{"x": [2], "y": [3]}';

/** A request that the service has accepted, and whose body is still to be sent. */
async function acceptedUpload(url) {
  const upload = request(`${url}/v1/dot`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', 'content-length': BODY.length, expect: '100-continue' },
  });
  await once(upload, 'continue');
  return upload;
}

test('a bad setting stops the start with a plain message', async () => {
  await expect(startProcess({ QDOT_THREADS: 'many' })).rejects.toThrow(
    /code 1 .*\nqdot: setting QDOT_THREADS: expected an integer/,
  );
});

test('SIGTERM fails /readyz, then closes the port, and the request in hand still gets its answer', async () => {
  const { url, stop, output } = await startProcess({ QDOT_STOP_DELAY_MS: '2000' });
  const upload = await acceptedUpload(url);
  const exited = stop('SIGTERM');
  await expect.poll(output, { timeout: 20_000 }).toContain('stopping');
  const [ready, live] = [fetch(`${url}/readyz`), fetch(`${url}/livez`)];
  expect(await problemIn(ready)).toMatchObject({ status: 503, code: 'shutting_down' });
  expect(await resultOf(live)).toEqual({ status: 'ok' });
  await vi.waitFor(() => expect(fetch(`${url}/livez`)).rejects.toThrow(), 20_000);
  const [response] = await once(upload.end(BODY), 'response');
  expect(response.headers.connection).toBe('close');
  expect(await json(response)).toMatchObject({ value: 6 });
  expect(await exited).toBe(0);
  expect(output()).not.toContain('cut off');
});

test('Ctrl-C skips the delay', async () => {
  const { url, stop } = await startProcess({ QDOT_STOP_DELAY_MS: '20000' });
  const exited = stop('SIGINT');
  await vi.waitFor(() => expect(fetch(`${url}/livez`)).rejects.toThrow(), 10_000);
  expect(await exited).toBe(0);
});

test('idle and unused connections are closed, and do not hold the drain up', async () => {
  const { app, connect } = await startService();
  const [idle, unused] = [connect(), connect()];
  idle.write('GET /livez HTTP/1.1\r\nHost: qdot\r\n\r\n');
  expect(String(await once(idle, 'data'))).toContain('Keep-Alive: timeout=620');
  const ended = Promise.all([idle, unused].map((socket) => once(socket.resume(), 'end')));
  expect(await app.drain.run(0)).toBe(0);
  await ended;
});

test('a queued request shows in the metrics, and is served during the drain', async () => {
  const size = 2 ** 23;
  const { app, url, get, dot } = await startService({ QDOT_MAX_INFLIGHT_BYTES: String(1.5 * size) });
  const holder = request(`${url}/v1/dot?dtype=float64`, {
    method: 'POST',
    headers: { 'content-type': 'application/octet-stream', 'content-length': size, expect: '100-continue' },
  });
  await once(holder, 'continue');
  await new Promise((resolve) => holder.write(new Uint8Array(size - 8), resolve));
  const queued = dot(new Uint8Array(size), 'dtype=float64');
  const scrape = async () => (await get('/metrics')).text();
  await expect.poll(scrape, { timeout: 5000 }).toContain('\nqdot_queued_requests 1\n');
  const page = await scrape();
  for (const name of ['inflight', 'queued']) {
    expect(Number(new RegExp(`^qdot_${name}_bytes (.*)`, 'm').exec(page)[1])).toBeGreaterThan(size / 2);
  }
  const drained = app.drain.run(0);
  await expect.poll(() => app.server.listening, { timeout: 5000 }).toBe(false);
  const [response] = await once(holder.end(new Uint8Array(8)), 'response');
  expect(await json(response)).toMatchObject({ n: size / 16 });
  expect(await resultOf(queued)).toMatchObject({ n: size / 16 });
  expect(await drained).toBe(0);
});

test('a slow reader gets the whole of its reply', async () => {
  const size = 2 ** 25;
  const { app, url } = await startService({}, {}, (app) => app.get('/long', async () => Buffer.alloc(size)));
  const [response] = await once(request(`${url}/long`).end(), 'response');
  const drained = app.drain.run(0);
  await new Promise((resolve) => setTimeout(resolve, 300));
  expect((await buffer(response)).length).toBe(size);
  expect(await drained).toBe(0);
});

test('a request that stalls is cut off at the limit, and has its line before the exit', async () => {
  const { app, url } = await startService();
  const failed = once(await acceptedUpload(url), 'error');
  const info = vi.spyOn(app.log, 'info');
  expect(await app.drain.run(0, 300)).toBe(1);
  expect(info.mock.calls).toMatchObject([[{ route: '/v1/dot', status: 499 }, 'request']]);
  expect(await failed).toMatchObject([{ code: 'ECONNRESET' }]);
});
