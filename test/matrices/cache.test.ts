import { setImmediate } from 'node:timers/promises';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { MatrixCache } from '../../src/matrices/cache.ts';
import { Random } from '../support/random.ts';

const [ELEMENTS, FORM, WAIT_MS] = [10, 4, 30_000];

// No wait ends unless a test moves the clock.
beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }));
afterEach(() => void vi.useRealTimers());

/** A cache of stand-ins, which note in `held` the bytes of all that is really in memory. */
function cacheOf(maxBytes, { build = async () => {}, bytesOf = () => ELEMENTS } = {}) {
  const [cache, held] = [new MatrixCache(maxBytes, WAIT_MS), new Map()];
  const matrixOf = (id) => ({
    isMeasured: () => true,
    formBytes: () => FORM,
    build: (form) => build().then(() => void held.set(`${id} ${form}`, FORM)),
    drop: (form) => held.delete(`${id} ${form}`),
  });
  const load = async (id) => {
    held.set(id, bytesOf(id));
    return { matrix: matrixOf(id), free: () => held.delete(id) };
  };
  const lease = (id, forms = [], more = {}) =>
    cache.lease(
      { id, version: '1', bytes: bytesOf(id), load: () => load(id) },
      { forms: () => forms, ...more },
    );
  return { cache, lease, held, names: () => [...held.keys()].sort() };
}

/** Gives the lease if it comes with nothing else happening. */
const ifGranted = (asked) => Promise.race([asked, setImmediate()]);

test('a form is built once, and goes before the elements do', async () => {
  const build = vi.fn(async () => {});
  const { cache, lease, names } = cacheOf(2 * ELEMENTS + FORM, { build });
  for (const { end } of await Promise.all([lease('a', ['codes']), lease('a', ['codes'])])) end();
  expect(build).toHaveBeenCalledOnce();
  (await lease('b', ['codes'])).end();
  expect([names(), cache.stats.evictions]).toEqual([['a', 'b', 'b codes'], 0]);
  cache.drop('b');
  expect([names(), cache.stats.memoryBytes]).toEqual([['a'], ELEMENTS]);
});

test('a form that cannot fit or fails to build costs nothing, and may be asked for again', async () => {
  const build = vi.fn(async () => {}).mockRejectedValueOnce(new Error('failed'));
  const { cache, lease } = cacheOf(ELEMENTS + FORM, { build });
  await expect(lease('a', ['codes', 'digits'])).rejects.toMatchObject({ code: 'body_too_large' });
  const without = await lease('a', ['codes', 'digits'], { areFormsOptional: () => true });
  without.end();
  await expect(lease('a', ['codes'])).rejects.toThrow('failed');
  expect([without.forms, cache.stats.memoryBytes]).toEqual([[], ELEMENTS]);
  expect((await lease('a', ['codes'])).forms).toEqual(['codes']);
});

test.each([
  ['its elements', ELEMENTS + FORM, false],
  ['its form', 2 * ELEMENTS + FORM, false],
  ['a form that it could do without', 2 * ELEMENTS + FORM, true],
])('a matrix in steady use does not keep another from %s', async (_, maxBytes, areFormsOptional) => {
  const { lease } = cacheOf(maxBytes);
  const early = await lease('a', ['codes']);
  const other = lease('b', ['codes'], { areFormsOptional: () => areFormsOptional });
  expect(await ifGranted(other)).toBeUndefined();
  const late = lease('a', ['codes']);
  expect(await ifGranted(late)).toBeUndefined();
  early.end();
  expect([(await ifGranted(other))?.forms, await ifGranted(late)]).toEqual([['codes'], undefined]);
  (await other).end();
  expect(await ifGranted(late)).toBeDefined();
});

test('waiters go in order of arrival, though a later one would fit first', async () => {
  const { lease } = cacheOf(25, { bytesOf: (id) => (id === 'large' ? 20 : 10) });
  const first = await lease('a');
  const [large, small] = [lease('large'), lease('small')];
  expect(await ifGranted(small)).toBeUndefined();
  first.end();
  (await large).end();
  expect(await ifGranted(small)).toBeDefined();
});

test('a waiter holds up only the users of what it waits for, and does not choose a long lease', async () => {
  const { lease } = cacheOf(2 * ELEMENTS);
  await lease('solving');
  const brief = await lease('busy');
  const waiter = lease('new');
  expect([await ifGranted(waiter), (await ifGranted(lease('solving')))?.forms]).toEqual([undefined, []]);
  brief.end();
  expect(await ifGranted(waiter)).toBeDefined();
});

test('a small matrix stays open while a waiter needs a large one gone', async () => {
  const { lease } = cacheOf(30, { bytesOf: (id) => (id === 'small' ? 5 : 20) });
  await lease('solving');
  (await lease('small')).end();
  expect(await ifGranted(lease('new'))).toBeUndefined();
  expect(await ifGranted(lease('small'))).toBeDefined();
});

test('a waiter that times out, leaves or does without its form lets those behind it go', async () => {
  const { cache, lease } = cacheOf(2 * ELEMENTS + FORM);
  await lease('a', ['codes']);
  const caller = new AbortController();
  const endings = [
    [{}, () => vi.advanceTimersByTime(WAIT_MS), { code: 'overloaded' }],
    [{ caller }, () => caller.abort({ code: 'gone' }), { code: 'gone' }],
    [{ areFormsOptional: () => true }, () => vi.advanceTimersByTime(1000), { forms: [] }],
  ];
  for (const [needs, end, outcome] of endings) {
    const waiter = lease('b', ['codes'], needs).catch((error) => error);
    await setImmediate();
    const behind = lease('a', ['codes']);
    expect([await ifGranted(behind), cache.stats.waiting]).toEqual([undefined, 2]);
    end();
    expect([await waiter, await behind]).toMatchObject([outcome, { forms: ['codes'] }]);
  }
});

test.each([1, 2, 3, 4, 5])(
  'any mix of leases ends with no timeout, within the limit (seed %i)',
  async (seed) => {
    const random = new Random(seed);
    const maxBytes = ELEMENTS + 2 * FORM + random.integer(0, 20);
    const dawdle = async () => {
      for (let turns = random.integer(0, 3); turns > 0; turns--) await setImmediate();
    };
    const { cache, lease, held } = cacheOf(maxBytes, { build: dawdle });
    const heldBytes = () => [...held.values()].reduce((sum, bytes) => sum + bytes, 0);
    async function caller() {
      for (let round = 0; round < 60; round++) {
        const id = `m${random.integer(0, 3)}`;
        const { forms, end } = await lease(
          id,
          ['codes', 'digits'].filter(() => random.sign() > 0),
        );
        await dawdle();
        for (const name of [id, ...forms.map((form) => `${id} ${form}`)]) expect(held.has(name)).toBe(true);
        expect(heldBytes()).toBeLessThanOrEqual(Math.min(cache.stats.memoryBytes, maxBytes));
        end();
      }
    }
    await Promise.all(Array.from({ length: 8 }, caller));
    expect(heldBytes()).toBe(cache.stats.memoryBytes);
    cache.dropAll();
    expect([held.size, cache.stats]).toMatchObject([0, { memoryBytes: 0, loadedMatrices: 0, waiting: 0 }]);
  },
);
