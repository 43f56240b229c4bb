// Where a solve runs, and what it answers when its device fails.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { folderForFile } from '../support/folder.ts';
import { npyOf } from '../support/npy.ts';
import { denseOf, poisson } from '../support/sparse.ts';
import { times } from '../support/vectors.ts';
import { type Service, startService } from './support/service.ts';
import { buildSimulatedAddon } from './support/simulator.ts';

const SIDE = 5;
/** Those of poisson(SIDE). */
const ENTRIES = 105;
const LOAD = times(SIDE * SIDE, (at) => Math.sin(at * at));
/** Matrices may keep half of it. */
const DEVICE_BYTES = 2 ** 20;

const dataFolder = folderForFile();
const faultFile = join(folderForFile(), 'fault');
let service: Service;
let id: string;

beforeAll(async () => {
  service = await startService({
    env: {
      QDOT_ADDON: await buildSimulatedAddon(),
      QDOT_DATA_DIR: dataFolder,
      QDOT_CUDA_MIN_PAIRS: `${ENTRIES}`,
      QDOT_SIMULATOR_DEVICES: '2',
      QDOT_SIMULATOR_MEMORY_BYTES: `${DEVICE_BYTES}`,
      QDOT_SIMULATOR_FAULT_FILE: faultFile,
    },
  });
  id = await store(denseOf(poisson(SIDE)));
});
afterAll(async () => expect(await service?.stop(), service?.output().slice(-8000)).toBe(0));

async function store(rows: number[][]): Promise<string> {
  const reply = await fetch(`${service.url}/v1/matrices?layout=sparse`, {
    method: 'POST',
    headers: { 'content-type': 'application/octet-stream' },
    body: npyOf(rows.flat(), 'float64', [rows.length, rows.length]),
  });
  return (await reply.json()).id;
}

function send(route: string, body: object, query = {}, matrix = id, accept = 'application/json') {
  return fetch(`${service.url}/v1/matrices/${matrix}/${route}?${new URLSearchParams(query)}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', accept },
    body: JSON.stringify(body),
  });
}

const ask = async (...request: Parameters<typeof send>) => (await send(...request)).json();
const inject = (fault: string) => writeFileSync(faultFile, fault);

test('auto sends a solve to the device from a number of entries', async () => {
  const smaller = await store(denseOf(poisson(SIDE - 1)));
  expect(await ask('solve', { b: LOAD })).toMatchObject({ backend: 'cuda', converged: true });
  expect(await ask('solve', { b: LOAD.slice(0, 16) }, {}, smaller)).toMatchObject({ backend: 'cpu' });
});

test.each([
  ['solve', { b: LOAD }, { history: true, verify: true }],
  ['solve', { b: LOAD }, { history: true, dotTolerance: 1e-2, matrixTolerance: 1e-3, tolerance: 1e-15 }],
  ['eigenvalue', { x0: LOAD }, { history: true, selection: 'paper', maxIterations: 12 }],
  ['eigenvalue', {}, { maxIterations: 12 }],
  ['residual', { x: LOAD, b: LOAD }, {}],
  ['dots', { x: [LOAD, LOAD.toReversed()] }, {}],
  ['dot', { x: LOAD }, { tolerance: 0 }],
])("%s %# gives the CPU's reply, wherever the device fails", async (route, body, query) => {
  const expected = await ask(route, body, { ...query, backend: 'cpu' });
  expect(expected.backend).toBe('cpu');
  let handedOver = 0;
  // Launches are spared in growing numbers, until the work ends before the fault.
  for (let spared = 0; ; spared = Math.floor(1.4 * spared + 1)) {
    inject(`failedLaunch ${spared} 1`);
    const reply = await ask(route, body, query);
    expect({ ...reply, backend: 'cpu' }, `after ${spared} launches`).toEqual(expected);
    if (reply.backend === 'cuda') break;
    handedOver++;
  }
  expect(handedOver).toBeGreaterThan(0);
  inject('failedLaunch 0 1');
  expect(await ask(route, body, { ...query, backend: 'cuda' })).toMatchObject({ code: 'device_fault' });
});

test('progress never goes back after a fault', async () => {
  inject('failedLaunch 60 1');
  const text = await (
    await send('solve', { b: LOAD }, { dotTolerance: 1e-6 }, id, 'application/x-ndjson')
  ).text();
  const lines = text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.at(-1).result).toMatchObject({ backend: 'cpu', converged: true });
  const iterations = lines.flatMap((line) => (line.progress ?? line).iteration ?? []);
  expect(iterations.length).toBeGreaterThan(0);
  expect(iterations).toEqual([...new Set(iterations)].sort((a, b) => a - b));
});

test('a matrix with no room on the device is solved by the CPU, unless the device was named', async () => {
  const size = 220;
  const full = await store(times(size, (i) => times(size, (j) => (i === j ? size : 1 / (1 + i + j)))));
  const body = { b: times(size, Math.cos) };
  expect(await ask('solve', body, {}, full)).toMatchObject({ backend: 'cpu', converged: true });
  expect(await ask('solve', body, { backend: 'cuda' }, full)).toMatchObject({ code: 'device_fault' });
  await expect.poll(service.output).toContain('no room on the device for the matrix');
});

test('after its device is lost in a solve, the matrix moves to another', async () => {
  const expected = await ask('solve', { b: LOAD });
  inject('lostDevice 200 1');
  expect(await ask('solve', { b: LOAD })).toEqual({ ...expected, backend: 'cpu' });
  expect(await ask('solve', { b: LOAD })).toEqual({ ...expected, backend: 'cuda' });
});
