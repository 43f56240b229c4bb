import { setTimeout } from 'node:timers/promises';
import { afterAll, expect, test, vi } from 'vitest';
import { QdotClient } from '../../src/client/index.ts';
import { driveShards } from '../../src/client/shard-driver.ts';
import { startService } from '../support/service.ts';
import { times } from '../support/vectors.ts';

const service = await startService();
afterAll(service.close);
const client = new QdotClient(service.url);

const x = times(60, (at) => Math.fround(Math.sin(at) * 2 ** (at % 30)));
const y = times(60, (at) => Math.fround(Math.cos(3 * at)));
const loaderOf = (xs, ys = xs) => vi.fn(async () => ({ x: xs, y: ys }));
const never = () => new Promise(() => {});

test.each([{}, { tolerance: 1e-2, verify: true }, { tolerance: 0, bins: false }, { selection: 'paper' }])(
  'uneven, empty and mixed-dtype shards give the result of the whole with %o',
  async (options) => {
    const loaders = [
      loaderOf(Float32Array.from(x.slice(0, 7)), Float32Array.from(y.slice(0, 7))),
      loaderOf([]),
      loaderOf(x.slice(7), Float32Array.from(y.slice(7))),
    ];
    expect(await client.dotShards(loaders, options)).toEqual(await client.dot(x, y, options));
    expect(await client.dotShards([], options)).toEqual(await client.dot([], [], options));
  },
);

test('loads each shard once a pass, a few at a time, and reports progress and timings', async () => {
  const [seen, onTimings] = [[], vi.fn()];
  let [loads, most] = [0, 0];
  const loader = () => {
    most = Math.max(most, ++loads - seen.length);
    return { x, y };
  };
  const options = { concurrency: 2, tolerance: 0, onTimings, onProgress: (progress) => seen.push(progress) };
  await client.dotShards(Array(5).fill(loader), options);
  expect({ loads, most }).toEqual({ loads: 10, most: 2 });
  expect(seen).toEqual([1, 2].flatMap((pass) => times(5, (at) => ({ pass, done: at + 1, total: 5 }))));
  expect(onTimings).toHaveBeenCalledOnce();
  expect(onTimings.mock.calls[0][0].select).toBeGreaterThan(0);
});

test('reports the first non-finite element of the whole, though a later shard fails first', async () => {
  const laterFailed = [];
  const wasStopped = new Promise((resolve) => laterFailed.push(resolve));
  const last = loaderOf([1]);
  const loaders = [
    () => wasStopped.then(() => ({ x: [1, 2, 3], y: [1, 2, 3] })),
    () => wasStopped.then(() => ({ x: [1, 2], y: [1, Infinity] })),
    loaderOf([Number.NaN]),
    ({ signal }) => never(signal.addEventListener('abort', laterFailed[0])),
    last,
  ];
  const expected = await client.dot([1, 2, 3, 1, 2], [1, 2, 3, 1, Infinity]).catch((error) => error);
  const { code, message, place, status, problem } = await client.dotShards(loaders).catch((error) => error);
  expect({ code, message, place, status }).toEqual({
    ...expected,
    name: undefined,
    problem: undefined,
    message: expected.message,
  });
  expect(problem).toMatchObject({ index: 4, detail: expected.message });
  expect(last).not.toHaveBeenCalled();
});

test("a loader's failure stops the others, even one that hangs", async () => {
  const [cause, last] = [new Error('no such key'), loaderOf([1])];
  const failing = client.dotShards([never, () => Promise.reject(cause), last], { concurrency: 2 });
  await expect(failing).rejects.toMatchObject({ message: 'loaders[1] failed: no such key', cause });
  expect(last).not.toHaveBeenCalled();
});

test.each(['call', 'client'])('the signal of the %s ends it', async (owner) => {
  const controller = new AbortController();
  const options = (name) => (name === owner ? { signal: controller.signal } : {});
  const loader = () => setTimeout(1).then(() => never(controller.abort('enough')));
  await expect(
    new QdotClient(service.url, options('client')).dotShards([loader], options('call')),
  ).rejects.toMatchObject({ code: 'aborted', cause: 'enough' });
});

let changing = 1;
test.each([
  ['invalid_input', 'expected an array of loaders', never, {}],
  ['invalid_input', 'loaders[1]: expected a function', [never, { x, y }], {}],
  ['invalid_input', 'loaders[0]: expected {x, y}, received an array of 2', [() => [x, y]], {}],
  ['invalid_input', 'expected a number for x[61]', [loaderOf(x), loaderOf([1, '2'])], {}],
  ['length_mismatch', 'loaders[1]: x has 60 elements and y has 1', [loaderOf(x), loaderOf(x, [1])], {}],
  ['shard_mismatch', 'changed since', [() => ({ x: [1 + ++changing / 8], y: [1] })], {}],
  ['invalid_option', 'option tolerance', [never], { tolerance: 2 }],
  ['invalid_option', 'option concurrency', [never], { concurrency: 0 }],
  ['invalid_option', 'option onProgress', [never], { onProgress: true }],
  ['invalid_option', 'unknown option "tolerence"', [never], { tolerence: 0 }],
])('%s: %s', async (code, words, loaders, options) => {
  const expected = { code, message: expect.stringContaining(words) };
  await expect(client.dotShards(loaders, options)).rejects.toMatchObject(expected);
});

test('gives up on a service that plans for ever', async () => {
  const steps = { profile: async () => '', sum: async () => '', combine: async () => ({ plan: '' }) };
  const run = {
    count: 1,
    load: async () => ({ pairs: 1 }),
    concurrency: 1,
    signal: new AbortController().signal,
  };
  await expect(driveShards(steps, run)).rejects.toMatchObject({ code: 'unexpected_reply' });
});
