import { expect, test, vi } from 'vitest';
import { QdotError } from '../../src/common/errors.ts';
import { Engine } from '../../src/engine/engine.ts';
import { FallbackSession } from '../../src/engine/fallback-session.ts';
import { pairOf } from '../support/vectors.ts';

const pair = pairOf([3, 5], [2, 1]);
const plan = [{ exponent: 2, precision: 'quad' }];
const openCpu = () => new Engine().open(...pair, 'cpu');

function failingWith(error) {
  const fail = () => {
    throw error;
  };
  const reject = () => Promise.reject(error);
  return { backend: 'cuda', profile: reject, sum: reject, profileSync: fail, sumSync: fail, close: vi.fn() };
}

test.each(['profile', 'profileSync', 'sum', 'sumSync'])(
  '%s moves to the CPU after a device fault',
  async (pass) => {
    const device = failingWith(new QdotError('device_fault', 'lost'));
    const session = new FallbackSession(device, openCpu);
    expect(session.backend).toBe('cuda');
    const args = pass.startsWith('sum') ? [plan] : [];
    expect(await session[pass](...args)).toEqual(await openCpu()[pass](...args));
    expect(session.backend).toBe('cpu');
    expect(device.close).toHaveBeenCalledOnce();
  },
);

test('any other failure is not hidden', async () => {
  const session = new FallbackSession(failingWith(new TypeError('detached')), openCpu);
  await expect(session.profile()).rejects.toThrow('detached');
  expect(() => session.sumSync(plan)).toThrow('detached');
  expect(session.backend).toBe('cuda');
});
