import { truncateSync, writeFileSync } from 'node:fs';
import fs from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { RECOUNT_MS } from '../../src/matrices/disk-limit.ts';
import { newDraftName } from '../../src/matrices/drafts.ts';
import { countCalls, interceptWrites, replaceCalls } from './support/file-calls.ts';
import { expectFailure, gate, newStore } from './support/fixture.ts';
import { FOR_PRODUCT, filled, fillOf, storeAt } from './support/matrices.ts';

const FILE_BYTES = 128 + 4096;
const ROOMY = { maxDiskBytes: 1000 * FILE_BYTES };
const idOf = (number: number) => String(number).padStart(64, '0');

function plant(path: string, bytes: number): void {
  writeFileSync(path, '');
  truncateSync(path, bytes);
}

async function callsOf(work) {
  const [counts, undo] = countCalls('readdir', 'lstat');
  await work().finally(undo);
  return counts;
}

describe('counting', () => {
  async function storeBeside(files: number) {
    const made = await newStore(ROOMY);
    for (let number = 0; number < files; number++) plant(made.pathOf(idOf(number)), 200);
    await made.store.store(filled(0));
    return made;
  }

  test('a lone replica stores and deletes with no look at the other files', async () => {
    const { store } = await storeBeside(200);
    const calls = await callsOf(async () => {
      for (let value = 1; value <= 10; value++) await store.delete((await store.store(filled(value))).id);
    });
    // Each store and each delete looks three times, under the two names of its own id.
    expect(calls).toEqual({ readdir: 0, lstat: 60 });
  });

  test("after another replica's store, only the new files are looked at", async () => {
    const { store, folder } = await storeBeside(200);
    await (await storeAt(folder)).store(filled(1));
    const { readdir, lstat } = await callsOf(() => store.store(filled(2)));
    expect(readdir).toBe(1);
    expect(lstat).toBeLessThan(7);
    expect(await store.diskBytes()).toBe(200 * 200 + 3 * FILE_BYTES);
  });

  test.each([true, false])("another's file counts at once, where the folder is ours: %s", async (isOwner) => {
    const { utimes } = fs;
    if (!isOwner) replaceCalls({ utimes: () => Promise.reject(new Error('EPERM')) });
    onTestFinished(() => replaceCalls({ utimes }));
    const { store, pathOf } = await storeBeside(0);
    plant(pathOf(idOf(1)), ROOMY.maxDiskBytes - 2 * FILE_BYTES + 1);
    await expectFailure(store.store(filled(1)), 'storage_full', 'Delete a matrix');
    truncateSync(pathOf(idOf(1)), ROOMY.maxDiskBytes - 2 * FILE_BYTES);
    await store.store(filled(1));
  });

  test.each([false, true])(
    'a file that grows in place counts in time; measured first: %s',
    async (isMeasured) => {
      vi.useFakeTimers({ toFake: ['performance'] });
      onTestFinished(() => void vi.useRealTimers());
      const { store, pathOf } = await storeBeside(1);
      truncateSync(pathOf(idOf(0)), ROOMY.maxDiskBytes);
      vi.advanceTimersByTime(RECOUNT_MS + 1);
      if (isMeasured) expect(await store.diskBytes()).toBe(ROOMY.maxDiskBytes + FILE_BYTES);
      await expectFailure(store.store(filled(1)), 'storage_full');
    },
  );

  test('a mended file counts at its new size, and a refused store takes no room from the next', async () => {
    const { store, folder, pathOf } = await newStore();
    truncateSync(pathOf((await store.store(filled(1))).id), 1);
    const tight = await storeAt(folder, { maxDiskBytes: 2 * FILE_BYTES });
    await tight.store(filled(1));
    expect(await tight.diskBytes()).toBe(FILE_BYTES);
    const outcomes = await Promise.allSettled([tight.store(filled(2, 9)), tight.store(filled(3))]);
    expect(outcomes.map(({ status }) => status)).toEqual(['rejected', 'fulfilled']);
  });

  test('stores that are not counted one by one still stop exactly at the limit', async () => {
    const { store, names } = await newStore({ maxDiskBytes: 60 * FILE_BYTES });
    for (let value = 0; value < 60; value++) await store.store(filled(value));
    await expectFailure(store.store(filled(60)), 'storage_full');
    expect(names()).toHaveLength(60);
  });
});

describe('the draft of a store that was killed', () => {
  async function afterKills(kills: number, options = {}) {
    const { id } = await (await newStore()).store.store(filled(1));
    const made = await newStore(options);
    for (let kill = 0; kill < kills; kill++) plant(join(made.folder, newDraftName(id, FILE_BYTES)), 100);
    return { ...made, id };
  }

  test('gives its room to a retry, and another matrix is told where the room is', async () => {
    const { store, id, names } = await afterKills(2, { maxDiskBytes: FILE_BYTES });
    await expectFailure(store.store(filled(2)), 'storage_full', 'lets go within 15 minutes. Raise');
    await store.store(filled(1));
    expect([names(), await store.use(id, fillOf, FOR_PRODUCT)]).toEqual([[`${id}.npy`], 1]);
  });

  test('gives way to a retry on a disk that it fills', async () => {
    const { store, id, names } = await afterKills(1);
    const full = Object.assign(new Error('ENOSPC'), { code: 'ENOSPC', syscall: 'write' });
    onTestFinished(
      interceptWrites((step) => step === 'writeFile draft' && names().length > 1 && Promise.reject(full)),
    );
    await store.store(filled(1));
    expect(names()).toEqual([`${id}.npy`]);
  });

  test('gives its room to any matrix once the retry is through', async () => {
    const { store, names } = await afterKills(1, { maxDiskBytes: 2 * FILE_BYTES });
    for (const value of [1, 2]) await store.store(filled(value));
    expect(names()).toEqual((await store.list()).map(({ id }) => `${id}.npy`));
  });

  test('a slow replica that is taken for dead still has its store acknowledged', async () => {
    const { store: slow, folder, names } = await newStore({ maxDiskBytes: FILE_BYTES });
    const [writing, resume] = [gate(), gate()];
    const stalled = slow.store(filled(1), async () => {
      if (names().length === 0) return;
      writing.open();
      await resume.opened;
    });
    await writing.opened;
    const info = await (await storeAt(folder, { maxDiskBytes: FILE_BYTES })).store(filled(1));
    resume.open();
    expect([await stalled, names()]).toEqual([info, [`${info.id}.npy`]]);
  });
});
