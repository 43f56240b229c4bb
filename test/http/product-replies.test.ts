import { once } from 'node:events';
import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { prefers } from '../../src/http/accept.ts';
import { Admission } from '../../src/http/admission/admission.ts';
import { readSettings } from '../../src/settings.ts';
import { folderForFile } from '../support/folder.ts';
import { npyOf } from '../support/npy.ts';
import { problemIn, resultOf, startService } from '../support/service.ts';

const QDOT_DATA_DIR = folderForFile();
const admission = new Admission(readSettings({}).limits);
const service = await startService({ QDOT_DATA_DIR }, { admission });
afterAll(service.close);

const NPY = { accept: 'application/x-npy' };
const counting = (rows) => Float64Array.from({ length: rows }, (_, row) => row);
const allFreed = (own = admission) => vi.waitFor(() => expect(own.stats.bytesInFlight).toBe(0), 5000);

/** The product's route for one column that counts from 0. */
async function routeFor(rows) {
  const column = new Uint8Array(counting(rows).buffer);
  const { id } = await resultOf(service.post('/v1/matrices?dtype=float64&columns=1', column));
  return `/v1/matrices/${id}/dot`;
}

/** Its reply is more than the sockets' buffers hold. */
const TALL = 1_000_000;
const tall = await routeFor(TALL);

async function unreadReply(url, headers) {
  const sending = request(url + tall, {
    method: 'POST',
    agent: false,
    headers: { 'content-type': 'application/json', ...headers },
  });
  const [response] = await once(sending.end('[1]'), 'response');
  return response.on('error', () => {});
}

test.each([
  [undefined, false],
  ['*/*', false],
  ['text/html', false],
  ['Application/X-NPY', true],
  ['application/x-npy, */*', true],
  ['application/json, application/x-npy', false],
  ['application/json;q=0.5, application/x-npy ; q=0.9', true],
  ['application/x-npy;q=0.5, application/*', false],
  ['application/x-npy;q=0', false],
  ['application/json;q=0, */*', true],
  ['text/plain;note="a,application/x-npy,b"', false],
])('Accept: %s asks for .npy: %s', (accept, expected) => {
  expect(prefers(accept, 'application/x-npy', 'application/json')).toBe(expected);
});

test('the .npy reply has the values, then the bounds, and the rest in headers', async () => {
  const response = await service.post(await routeFor(3), [2], NPY);
  expect(Buffer.from(await response.arrayBuffer())).toEqual(npyOf([0, 2, 4, 0, 0, 0], 'float64', [2, 3]));
  expect(Object.fromEntries(response.headers)).toMatchObject({
    'content-type': 'application/x-npy',
    vary: 'Accept',
    'qdot-tolerance-met': 'true',
    'qdot-rows-by-bits': '{"16":0,"32":0,"64":3}',
    'qdot-backend': 'cpu',
    'server-timing': expect.stringMatching(
      /^receive;dur=[\d.]+, queue;dur=[\d.]+, select;dur=0.000, compute;dur=[\d.]+$/,
    ),
  });
});

test.each([2, 4096, 4097, 10_000])('JSON of %i rows is whole, with exponents from 2^53 up', async (rows) => {
  const text = await (await service.post(await routeFor(rows), [2 ** 60])).text();
  expect(text).not.toMatch(/[,[]\d{16}/);
  const { values, errorBounds } = JSON.parse(text);
  expect(values).toEqual(Array.from(counting(rows), (row) => row * 2 ** 60));
  expect(errorBounds).toEqual(Array(rows).fill(0));
  await allFreed();
});

test("a slow reader's buffer is counted, and not reused until it is sent", async () => {
  const slow = await unreadReply(service.url, NPY);
  expect(admission.stats.bytesInFlight).toBeGreaterThan(16 * TALL);
  await (await service.post(tall, [0.1], NPY)).arrayBuffer();
  const expected = Buffer.concat([new Uint8Array(counting(TALL).buffer), Buffer.alloc(8 * TALL)]);
  expect((await buffer(slow)).subarray(128).equals(expected)).toBe(true);
  await allFreed();
});

test.each([NPY, {}])('a caller that leaves frees the reply, with the headers %j', async (headers) => {
  const response = await unreadReply(service.url, headers);
  expect(admission.stats.bytesInFlight).toBeGreaterThan(16 * TALL);
  response.destroy();
  await allFreed();
});

test('a reader that stalls is cut off', async () => {
  const own = new Admission(readSettings({}).limits);
  const strict = await startService({ QDOT_DATA_DIR, QDOT_UPLOAD_IDLE_MS: '200' }, { admission: own });
  onTestFinished(strict.close);
  const response = await unreadReply(strict.url, NPY);
  await allFreed(own);
  await expect(buffer(response)).rejects.toThrow('aborted');
});

test('a reply that can never fit the budget is refused', async () => {
  const small = await startService({ QDOT_DATA_DIR, QDOT_MAX_INFLIGHT_BYTES: '8000000' });
  onTestFinished(small.close);
  expect(await problemIn(small.post(tall, [1], NPY))).toMatchObject({ code: 'body_too_large' });
});
