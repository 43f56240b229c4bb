import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectFailure, newStore } from './support/fixture.ts';
import { FOR_PRODUCT, filled, fillOf, storeAt } from './support/matrices.ts';

const edit = (change) => (path) => {
  writeFileSync(path, change(readFileSync(path)));
  // The file system's clock may not have ticked since the store.
  utimesSync(path, 1, 1);
};
const replace = (from, to) =>
  edit((file) => Buffer.from(file.toString('latin1').replace(from, to), 'latin1'));
const swapFor = (make) => (path) => {
  renameSync(path, `${path}.moved`);
  make(path);
};

test.each([
  ['a changed element', edit((file) => file.fill(1, 4000, 4001)), 'SHA-256'],
  ['a transposed shape', replace('(8, 64)', '(64, 8)'), 'SHA-256'],
  ['a vast shape', replace('(8, 64), }        ', '(800000000, 64), }'), 'found 4224'],
  ['Fortran order', replace('False', 'True '), 'header'],
  ['a lost end', edit((file) => file.subarray(0, -1)), 'expected a file of 4224 bytes, found 4223'],
  ['an added byte', edit((file) => Buffer.concat([file, Buffer.of(0)])), 'found 4225'],
  ['an empty file', edit(() => ''), 'ends early'],
  ['a link', swapFor((path) => symlinkSync(`${path}.moved`, path)), 'regular file'],
  ['a pipe', swapFor((path) => execFileSync('mkfifo', [path])), 'regular file'],
])('%s is reported, and mended by a repeat on any replica', async (_, harm, words) => {
  const { store, folder, pathOf } = await newStore();
  const [{ id }, sound] = [await store.store(filled(1)), await store.store(filled(2))];
  await store.use(id, fillOf, FOR_PRODUCT);
  harm(pathOf(id));
  await expectFailure(store.use(id, fillOf, FOR_PRODUCT), 'damaged_matrix', words);
  await expectFailure(store.describe(id), 'damaged_matrix', words);
  expect(await store.survey()).toEqual({ matrices: [sound], damaged: [id] });
  expect(store.stats).toMatchObject({ damagedMatrices: 1, memoryBytes: 0 });
  await (await storeAt(folder)).store(filled(1));
  expect([await store.use(id, fillOf, FOR_PRODUCT), store.stats.damagedMatrices]).toEqual([1, 0]);
});

test('a NaN under its true hash is damage', async () => {
  const { store, pathOf } = await newStore();
  const file = readFileSync(pathOf((await store.store(filled(1))).id)).fill(0xff, 128, 136);
  const id = createHash('sha256').update(file).digest('hex');
  writeFileSync(pathOf(id), file);
  await expectFailure(store.use(id, fillOf, FOR_PRODUCT), 'damaged_matrix', '[0][0] is NaN');
});

test('other names are left alone, and an odd entry under an id can be deleted', async () => {
  const { store, folder, pathOf, names } = await newStore();
  const ids = ['a'.repeat(64), 'b'.repeat(64)];
  writeFileSync(join(folder, 'notes.npy'), 'mine');
  mkdirSync(pathOf(ids[0]));
  symlinkSync('notes.npy', pathOf(ids[1]));
  expect(await store.survey()).toEqual({ matrices: [], damaged: ids });
  const other = await storeAt(folder);
  for (const id of ids) await other.delete(id);
  expect([await store.list(), store.stats.damagedMatrices, names()]).toEqual([[], 0, ['notes.npy']]);
});
