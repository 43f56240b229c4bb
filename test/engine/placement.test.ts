import { expect, test, vi } from 'vitest';
import { Placement } from '../../src/engine/placement.ts';

const lost = Object.assign(new Error('lost'), { code: 'device_fault' });

/** Each step gives the backend that it ran on, and fails on the device. */
function onFailingDevice(way, error, mayFallBack) {
  const onFault = vi.fn();
  const placement = new Placement({ handleOf: (backend) => backend, onFault }, 'cuda', mayFallBack);
  const step = (backend) => {
    if (backend === 'cuda') throw error;
    return backend;
  };
  const run = async () => (way === 'run' ? placement.run(async (on) => step(on)) : placement.runSync(step));
  return { placement, onFault, run };
}

test.each(['run', 'runSync'])('%s moves to the CPU after a device fault, and stays there', async (way) => {
  const { placement, onFault, run } = onFailingDevice(way, lost, true);
  expect([await run(), await run(), placement.backend]).toEqual(['cpu', 'cpu', 'cpu']);
  expect(onFault).toHaveBeenCalledOnce();
});

test.each(['run', 'runSync'])('%s reports the fault of a device that was asked for', async (way) => {
  const { placement, onFault, run } = onFailingDevice(way, lost, false);
  await expect(run()).rejects.toMatchObject({ name: 'QdotError', code: 'device_fault' });
  expect([placement.backend, onFault.mock.calls.length]).toEqual(['cuda', 1]);
});

test.each(['run', 'runSync'])('%s hides no other failure', async (way) => {
  const { placement, onFault, run } = onFailingDevice(way, new TypeError('detached'), true);
  await expect(run()).rejects.toThrow('detached');
  expect([placement.backend, onFault.mock.calls.length]).toEqual(['cuda', 0]);
});
