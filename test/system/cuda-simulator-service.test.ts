import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startService } from './support/service.ts';
import { buildSimulatedAddon } from './support/simulator.ts';

const PAIRS = 100;
/** Too many for the buffers that the self-test left, so that the device must allocate. */
const MANY_PAIRS = 100_000;
/** Each strikes once in the next request: in its profile, in its sum, and for good. */
const FAULTS = ['failedLaunch 0 1', 'failedLaunch 1 1', 'lostDevice 3 1'];

let QDOT_ADDON: string;
beforeAll(async () => {
  QDOT_ADDON = await buildSimulatedAddon();
});

async function serve(env: NodeJS.ProcessEnv) {
  const folder = mkdtempSync(join(tmpdir(), 'qdot-faults-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const faultFile = join(folder, 'fault');
  // This is no fault at all, but the simulator removes the file at its first call.
  if (env.QDOT_BACKEND === 'cpu') writeFileSync(faultFile, 'failedCall 0 0');
  const service = await startService({
    env: { QDOT_ADDON, QDOT_SIMULATOR_FAULT_FILE: faultFile, QDOT_CUDA_MIN_PAIRS: `${PAIRS}`, ...env },
  });
  onTestFinished(async () => expect(await service.stop(), service.output()).toBe(0));
  const ask = async (path: string, init?: RequestInit) => {
    const reply = await fetch(service.url + path, init);
    return { status: reply.status, body: await reply.json() };
  };
  return {
    output: service.output,
    inject: (fault: string) => writeFileSync(faultFile, fault),
    hasCalledCuda: () => !existsSync(faultFile),
    cuda: async () => (await ask('/v1/info')).body.backends.cuda,
    probes: async () => [(await ask('/readyz')).status, (await ask('/livez')).status],
    dot: (pairs: number, backend = 'auto') =>
      ask(`/v1/dot?dtype=float64&backend=${backend}`, {
        method: 'POST',
        headers: { 'content-type': 'application/octet-stream' },
        body: new Float64Array(2 * pairs).fill(3),
      }),
  };
}

const answer = (pairs: number, backend: string) => ({ status: 200, body: { value: 9 * pairs, backend } });
const DEVICE_FAULT = { status: 500, body: { code: 'device_fault' } };

describe.each([
  ['no driver', { QDOT_SIMULATOR_DRIVER_VERSION: '0' }],
  ['driver too old', { QDOT_SIMULATOR_DRIVER_VERSION: '12040' }],
  ['no device', { QDOT_SIMULATOR_DEVICES: '0' }],
  ['failed self-test', { QDOT_SIMULATOR_CORRUPT_DEVICES: '1' }],
  ['failed self-test', { QDOT_SIMULATOR_FAULT: 'failedLaunch 0 1' }],
  ['device busy', { QDOT_SIMULATOR_FAULT: 'outOfMemory 0 1000' }],
  ['device busy', { QDOT_SIMULATOR_FAULT: 'busyDevice 0 1000' }],
])('%s, with %o,', (reason, env) => {
  test('is in /v1/info and the log, and the CPU serves', async () => {
    const service = await serve(env);
    expect(await service.cuda()).toMatchObject({ available: false, reason });
    expect(service.output()).toContain(reason);
    expect(await service.dot(PAIRS)).toMatchObject(answer(PAIRS, 'cpu'));
    expect(await service.dot(PAIRS, 'cuda')).toMatchObject({ body: { code: 'backend_unavailable' } });
  });

  test('stops the start under QDOT_BACKEND=cuda', async () => {
    await expect(serve({ ...env, QDOT_BACKEND: 'cuda' })).rejects.toThrow(reason);
  });
});

test('auto uses the device from a size up, and a named backend at any size', async () => {
  const service = await serve({});
  expect(await service.dot(PAIRS - 1)).toMatchObject(answer(PAIRS - 1, 'cpu'));
  expect(await service.dot(PAIRS)).toMatchObject(answer(PAIRS, 'cuda'));
  expect(await service.dot(0, 'cuda')).toMatchObject(answer(0, 'cuda'));
  expect(await service.dot(PAIRS, 'cpu')).toMatchObject(answer(PAIRS, 'cpu'));
});

test('without QDOT_CUDA_MIN_PAIRS, auto keeps uploaded vectors on the CPU at any size', async () => {
  const service = await serve({ QDOT_CUDA_MIN_PAIRS: '' });
  const { available, minPairs } = await service.cuda();
  expect({ available, minPairs }).toEqual({ available: true, minPairs: 2 ** 24 });
  expect(await service.dot(minPairs)).toMatchObject(answer(minPairs, 'cpu'));
});

test('QDOT_BACKEND=cpu opens no device until a request names cuda, and /v1/info only lists them', async () => {
  const service = await serve({ QDOT_BACKEND: 'cpu' });
  expect(await service.dot(PAIRS)).toMatchObject(answer(PAIRS, 'cpu'));
  expect(await service.probes()).toEqual([200, 200]);
  expect(service.hasCalledCuda()).toBe(false);
  // Making a context would meet this fault.
  service.inject('busyDevice 0 1000');
  expect(await service.cuda()).toMatchObject({ available: true, devices: [{ name: 'Simulated GPU' }] });
  service.inject('busyDevice 0 0');
  expect(await service.dot(3, 'cuda')).toMatchObject(answer(3, 'cuda'));
  service.inject('lostDevice 0 1');
  expect(await service.dot(3, 'cuda')).toMatchObject(DEVICE_FAULT);
  expect(await service.cuda()).toMatchObject({ available: false, reason: 'device lost' });
});

test.each(['auto', 'cpu'])(
  'QDOT_REQUIRE_CUDA demands a device under %s, and sends nothing there',
  async (QDOT_BACKEND) => {
    const env = { QDOT_BACKEND, QDOT_REQUIRE_CUDA: 'true' };
    await expect(serve({ ...env, QDOT_SIMULATOR_DEVICES: '0' })).rejects.toThrow('no device');
    const service = await serve(env);
    expect(await service.dot(3)).toMatchObject(answer(3, 'cpu'));
    expect(await service.probes()).toEqual([200, 200]);
    service.inject('lostDevice 0 1');
    expect(await service.dot(3, 'cuda')).toMatchObject(DEVICE_FAULT);
    expect(await service.probes()).toEqual([500, 500]);
    expect(await service.dot(PAIRS)).toMatchObject(answer(PAIRS, 'cpu'));
  },
);

test.each([
  ['busyDevice 0 1000', /too full or too busy.*tries it again/],
  ['notReady 0 1000', /cudaGetDeviceCount.*fabricmanager.*tries again/],
])('after "%s" at the start, the device serves once it can', async (fault, advice) => {
  const service = await serve({ QDOT_SIMULATOR_FAULT: fault });
  expect((await service.cuda()).detail).toMatch(advice);
  service.inject('busyDevice 0 0');
  await expect.poll(service.cuda, { timeout: 120_000 }).toMatchObject({ available: true });
  expect(await service.dot(PAIRS)).toMatchObject(answer(PAIRS, 'cuda'));
});

test('a device that has run out of memory takes the vectors in chunks', async () => {
  const service = await serve({});
  service.inject('outOfMemory 0 1000');
  expect(await service.dot(MANY_PAIRS)).toMatchObject(answer(MANY_PAIRS, 'cuda'));
});

test.each(FAULTS)('under auto, "%s" is logged and the CPU finishes', async (fault) => {
  const service = await serve({});
  service.inject(fault);
  expect(await service.dot(PAIRS)).toMatchObject(answer(PAIRS, 'cpu'));
  await expect.poll(service.output).toContain('"msg":"device fault"');
  expect(await service.dot(PAIRS)).toMatchObject(answer(PAIRS, fault.startsWith('lost') ? 'cpu' : 'cuda'));
  expect(await service.probes()).toEqual([200, 200]);
});

test('under QDOT_BACKEND=cuda a fault is a 500, and only a lost device fails the probes', async () => {
  const service = await serve({ QDOT_BACKEND: 'cuda' });
  for (const fault of FAULTS) {
    expect(await service.dot(1)).toMatchObject(answer(1, 'cuda'));
    expect(await service.probes()).toEqual([200, 200]);
    service.inject(fault);
    expect(await service.dot(PAIRS), fault).toMatchObject(DEVICE_FAULT);
  }
  expect(Math.min(...(await service.probes()))).toBeGreaterThanOrEqual(500);
  expect(await service.cuda()).toMatchObject({ available: false, reason: 'device lost' });
  expect(await service.dot(1)).toMatchObject(DEVICE_FAULT);
  expect(await service.dot(1, 'cpu')).toMatchObject(answer(1, 'cpu'));
});

test('of three devices, one corrupt and one lost, the third serves', async () => {
  const service = await serve({
    QDOT_BACKEND: 'cuda',
    QDOT_SIMULATOR_DEVICES: '3',
    QDOT_SIMULATOR_CORRUPT_DEVICES: '1',
  });
  service.inject('lostDevice 0 1');
  expect(await service.dot(PAIRS)).toMatchObject(DEVICE_FAULT);
  const replies = await Promise.all([1, 2, 3, 4].map((pairs) => service.dot(pairs)));
  expect(replies).toMatchObject([1, 2, 3, 4].map((pairs) => answer(pairs, 'cuda')));
  expect((await service.cuda()).devices.filter((device) => device.fault)).toHaveLength(2);
  expect(await service.probes()).toEqual([200, 200]);
});
