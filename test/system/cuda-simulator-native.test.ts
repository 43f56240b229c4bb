// The CUDA backend and the simulator itself, under AddressSanitizer and UndefinedBehaviorSanitizer.

import { beforeAll, describe, expect, test } from 'vitest';
import { buildNative } from '../../scripts/lib/native.js';
import { outcomeOf } from './support/simulator.ts';

const out = 'build-simulator-sanitized';
const defines = { QDOT_CUDA_SIMULATOR: 'ON', QDOT_NATIVE_TESTS: 'ON', QDOT_SANITIZE: 'address,undefined' };

beforeAll(async () => {
  await buildNative({ out, defines, target: 'simulated_tests' });
});

test.each(['bits', 'chunks', 'concurrency', 'traffic', 'faults', 'start'])(
  'the CUDA backend passes on %s',
  async (check) => {
    expect(await outcomeOf([`${out}/test/cuda_test`, check])).toEqual({ failed: false, output: 'passed\n' });
  },
);

describe('the simulator', () => {
  const run = (mistake: string) =>
    outcomeOf([`${out}/test/simulator_test`, mistake], { QDOT_SIMULATOR_DEVICES: '2' });

  test('runs a correct program', async () => {
    expect(await run('none')).toEqual({ failed: false, output: '' });
  });

  test.each(
    Object.entries({
      missingBarrier: 'wrong result',
      missingSynchronisation: 'wrong result',
      unsetSharedMemory: 'wrong result',
      unsetDeviceMemory: 'wrong result',
      divergentBarrier: 'reached a barrier',
      absentLane: 'never came',
      wrongMask: 'its own mask',
      largeBlock: '1024 threads',
      largeSharedMemory: '48 KB',
      misalignedLoad: 'misaligned',
      overrun: 'outside its device memory',
      hostPointer: 'host pointer',
      devicePointerOnHost: 'SEGV',
      wrongDirection: 'direction',
      wrongDevice: 'current device',
    }),
  )('notices %s', async (mistake, symptom) => {
    expect(await run(mistake)).toEqual({ failed: true, output: expect.stringContaining(symptom) });
  });
});
