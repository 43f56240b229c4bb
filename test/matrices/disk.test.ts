import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { newDraftName, STALE_DRAFT_MS } from '../../src/matrices/drafts.ts';
import { interceptWrites, WRITE_STEPS } from './support/file-calls.ts';
import { expectFailure, gate, newStore } from './support/fixture.ts';
import { FOR_PRODUCT, filled, fillOf, storeAt, twoSlices } from './support/matrices.ts';

const FILE_BYTES = 128 + 4096;

test('syncs the file before its name and the folder last, on a repeat and a delete too', async () => {
  const { store } = await newStore();
  const steps = [];
  onTestFinished(interceptWrites((step) => steps.push(step)));
  const { id } = await store.store(twoSlices(1));
  expect(steps.splice(0)).toEqual(WRITE_STEPS);
  await store.store(twoSlices(1));
  expect(steps.splice(0)).toEqual(['sync matrix', 'sync folder']);
  await store.delete(id);
  expect(steps).toEqual(['sync folder']);
});

test.each(
  WRITE_STEPS.flatMap((step, at) => [
    ['ENOSPC', step, at, 'storage_full'],
    ['EIO', step, at, 'storage_failed'],
  ]),
)('%s at "%s" (%i) is %s, and leaves nothing half-written', async (errno, step, at, code) => {
  const { store, names } = await newStore();
  const kept = await store.store(filled(1));
  let count = 0;
  const fault = Object.assign(new Error(errno), { code: errno, syscall: step });
  onTestFinished(interceptWrites(() => count++ === at && Promise.reject(fault)));
  await expectFailure(store.store(twoSlices(2)), code, errno);
  const listed = await store.list();
  expect(names()).toEqual(listed.map(({ id }) => `${id}.npy`));
  expect(listed).toHaveLength(step === 'sync folder' ? 2 : 1);
  const { id } = await store.store(twoSlices(2));
  expect([await store.use(kept.id, fillOf, FOR_PRODUCT), await store.use(id, fillOf, FOR_PRODUCT)]).toEqual([
    1, 2,
  ]);
});

test('a caller that gives up leaves nothing', async () => {
  const { store, names } = await newStore();
  const pause = async () => names().length > 0 && Promise.reject(new Error('gone'));
  await expect(store.store(twoSlices(1), pause)).rejects.toThrow('gone');
  expect(names()).toEqual([]);
});

test("stale drafts go, while another replica's write goes on and keeps its room", async () => {
  const { store, folder, names } = await newStore();
  const [writing, resume] = [gate(), gate()];
  const storing = store.store(filled(1), async () => {
    if (names().length === 0) return;
    writing.open();
    await resume.opened;
  });
  await writing.opened;
  const live = names();
  const stale = join(folder, newDraftName('a'.repeat(64), FILE_BYTES));
  const longAgo = new Date(Date.now() - STALE_DRAFT_MS - 1000);
  writeFileSync(stale, '');
  utimesSync(stale, longAgo, longAgo);
  const other = await storeAt(folder, { maxDiskBytes: 2 * FILE_BYTES - 1 });
  expect([names(), await other.list()]).toEqual([live, []]);
  await expectFailure(other.store(filled(2)), 'storage_full', `${FILE_BYTES} of the`);
  resume.open();
  expect(await other.use((await storing).id, fillOf, FOR_PRODUCT)).toBe(1);
});

test('concurrent stores fill the limit exactly, and repeats need no room', async () => {
  const { store, names } = await newStore({ maxDiskBytes: 3 * FILE_BYTES });
  const values = [0, 0, 0, 1, 2, 3, 4, 5];
  const outcomes = await Promise.all(
    values.map((value) => store.store(filled(value)).catch(({ code }) => code)),
  );
  expect(outcomes.slice(0, 3)).toEqual(Array(3).fill(outcomes[0]));
  expect(outcomes.filter((outcome) => outcome === 'storage_full')).toHaveLength(3);
  expect(names()).toHaveLength(3);
  await store.delete(outcomes[0].id);
  await store.store(filled(9));
});

test('racing replicas stay under the limit', async () => {
  const { store, folder, names } = await newStore();
  const racers = Array.from({ length: 12 }, async (_, value) =>
    (await storeAt(folder, { maxDiskBytes: 4 * FILE_BYTES })).store(filled(value)),
  );
  const outcomes = await Promise.allSettled(racers);
  const stored = outcomes.flatMap(({ value }) => value ?? []);
  expect(stored.length).toBeLessThanOrEqual(4);
  expect(new Set(outcomes.flatMap(({ reason }) => reason?.code ?? []))).toEqual(new Set(['storage_full']));
  expect(names()).toHaveLength(stored.length);
  expect(await store.list()).toEqual(expect.arrayContaining(stored));
});
