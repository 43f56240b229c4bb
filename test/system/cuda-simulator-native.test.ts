// The CUDA backend and the simulator itself, under AddressSanitizer and UndefinedBehaviorSanitizer.

import { beforeAll, describe, expect, test } from 'vitest';
import { buildSanitized } from './support/sanitized.ts';
import { outcomeOf } from './support/simulator.ts';

let folder: string;

beforeAll(async () => {
  folder = await buildSanitized('address,undefined', 'simulated_tests');
});

const OF_PAIRS = [
  'bits',
  'chunks',
  'concurrency',
  'traffic',
  'faults',
  'batches',
  'start',
  'busyStart',
  'accumulators',
  'dtypes',
];
const OF_MATRICES = ['rows', 'rowTraffic', 'rowFaults', 'products', 'lateFault'];
const OF_SOLVERS = ['sparse', 'sparseTraffic', 'sparseFaults'];
const OF_SEARCHES = ['scans', 'thresholds', 'scanTraffic', 'scanFaults'];

test.each([...OF_PAIRS, ...OF_MATRICES, ...OF_SOLVERS, ...OF_SEARCHES])(
  'the CUDA backend passes on %s',
  async (check) => {
    expect(await outcomeOf([`${folder}/cuda_test`, check])).toEqual({ failed: false, output: 'passed\n' });
  },
);

describe('the simulator', () => {
  const run = (mistake: string) =>
    outcomeOf([`${folder}/simulator_test`, mistake], { QDOT_SIMULATOR_DEVICES: '2' });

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
