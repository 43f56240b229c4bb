import { beforeAll, expect, test } from 'vitest';
import { buildSimulatedAddon, outcomeOf } from './support/simulator.ts';

const TEST_GPU = ['node_modules/.bin/tsx', 'scripts/test-gpu.ts', '1000'];
/** The longest vectors then go in chunks. */
const SMALL_DEVICE = { QDOT_SIMULATOR_MEMORY_BYTES: `${2 ** 24}` };

let QDOT_ADDON: string;
beforeAll(async () => {
  QDOT_ADDON = await buildSimulatedAddon();
});

test('test:gpu passes the numerical tests on a simulated device, and times it', async () => {
  const { failed, output } = await outcomeOf(TEST_GPU, { QDOT_ADDON, ...SMALL_DEVICE });
  expect(failed, output).toBe(false);
  expect(output).toContain('Simulated GPU');
  for (const name of [
    'dot, float16, n = 1e3',
    'product',
    'solve, HPCCG',
    'top 10 by cosine, one query',
    'top 10 by cosine, 256 queries',
  ])
    expect(output).toMatch(new RegExp(`^\\| ${name}.* × the time of \\d+ CPU threads`, 'm'));
  expect(output).toContain('Leave QDOT_CUDA_MIN_PAIRS unset');
  expect(output).toContain('Solves were not faster on the device');
});

test.each([
  [{ QDOT_SIMULATOR_DEVICES: '0' }, 'needs a CUDA device, and has none (no device)'],
  [
    { QDOT_SIMULATOR_DEVICES: '2', QDOT_SIMULATOR_CORRUPT_DEVICES: '2' },
    'device 1, Simulated GPU, is faulty',
  ],
])('test:gpu fails with %o', async (env, message) => {
  expect(await outcomeOf(TEST_GPU, { QDOT_ADDON, ...env })).toEqual({
    failed: true,
    output: expect.stringContaining(message),
  });
});
