import { afterAll, expect, test, vi } from 'vitest';
import { QdotClient, QdotError } from '../../src/client/index.ts';
import { qdot } from '../../src/index.ts';
import { resultOf, startService } from '../support/service.ts';

let last: { url: string; headers: Record<string, unknown> };
const service = await startService({}, {}, (app) => {
  app.addHook('onRequest', async (request) => {
    last = request.raw;
  });
});
afterAll(service.close);
const client = new QdotClient(service.url);

const x = Float64Array.of(9, 3, 0.001, 0).subarray(1);
const y = Float64Array.of(5, 0.002, 7);
const halves = { data: Uint16Array.of(0x3e00, 1, 0xc000), dtype: 'float16' };

test.each([
  ['like dtypes', x, y, /octet-stream/],
  ['unlike dtypes', halves, Float32Array.from(y), /multipart/],
  ['integers and numbers', Int16Array.of(1, -2, 3), [...y], /multipart/],
  ['a shared buffer', new Float64Array(new SharedArrayBuffer(24)).fill(2), y, /octet-stream/],
  ['empty vectors', [], [], /octet-stream/],
  ['empty vectors of unlike dtypes', [], new Float32Array(), /multipart/],
])("sends %s as binary, and gets the library's result", async (_name, left, right, type) => {
  const options = { tolerance: 1e-21, verify: true };
  expect(await client.dot(left, right, options)).toEqual(await qdot(left, right, options));
  expect(last.headers['content-type']).toMatch(type);
});

test('floats whose bytes spell numbers are read as floats', async () => {
  const digits = new Float64Array(new TextEncoder().encode('1234567,'.repeat(8)).buffer);
  for (const other of [digits, digits.slice(), new Float32Array(8).fill(1)]) {
    expect(await client.dot(digits, other)).toEqual(await qdot(digits, other));
  }
});

test('sends x once for x·x', async () => {
  expect(await client.dot(y, y.subarray())).toEqual(await qdot(y, y));
  expect(last.headers['content-length']).toBe('24');
});

test('has copied its inputs when it returns', async () => {
  const changing = Float64Array.of(2);
  const pending = client.dot(changing, [3]);
  changing[0] = 0;
  expect((await pending).value).toBe(6);
});

test("passes on the service's timings", async () => {
  const onTimings = vi.fn();
  await client.dot(x, y, { onTimings, selection: 'paper', tolerance: 1e21 });
  const [[{ select, compute }]] = onTimings.mock.calls;
  expect(Math.min(select, compute)).toBeGreaterThan(0);
});

test('throws the problem as a QdotError', async () => {
  const error = await client.dot([1, 2], [1, Number.NaN]).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(QdotError);
  const code = 'non_finite_input';
  expect(error).toMatchObject({ code, status: 422, place: { vector: 'y', index: 1 }, problem: { code } });
});

test.each([
  [{ tolerance: 2 }, 'option tolerance: expected a number below 1'],
  [{ dtype: 'float32' }, 'unknown option "dtype"'],
  [{ timeoutMs: 0 }, 'option timeoutMs: expected a number above 0'],
  [{ retries: -1 }, 'option retries: expected an integer'],
  [{ signal: {} }, 'option signal: expected an AbortSignal'],
])('refuses %j', async (options, words) => {
  await expect(client.dot(x, y, options)).rejects.toThrow(words);
});

test.each([
  ['localhost:8080', {}, 'expected an http or https URL'],
  [service.url.replace('//', '//me:secret@'), {}, /^(?!.*secret).*no user name/],
  [service.url, { apiKey: 'secret\n' }, /^(?!.*secret)option apiKey/],
  [service.url, { timeout: 1 }, 'unknown option "timeout"'],
])('cannot be made wrongly (%#)', (url, options, words) => {
  expect(() => new QdotClient(url, options)).toThrow(words);
});

test('info gives /v1/info', async () => {
  const { version, backends } = await resultOf(service.get('/v1/info'));
  expect(await client.info()).toMatchObject({ version, backends });
});
