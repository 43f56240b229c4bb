import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectFailure, hold, newStore } from './support/fixture.ts';
import { arrayOf, FOR_PRODUCT, filled, fillOf, storeAt, twoSlices } from './support/matrices.ts';

test('stores, lists, describes, computes and deletes', async () => {
  const { store, pathOf, names } = await newStore();
  const info = await store.store(twoSlices(3));
  const id = createHash('sha256')
    .update(readFileSync(pathOf(info.id)))
    .digest('hex');
  expect(info).toEqual({ id, rows: 3000, columns: 64, dtype: 'float64', layout: 'dense' });
  expect(await store.store(twoSlices(3))).toEqual(info);
  expect([await store.list(), await store.describe(id), names()]).toEqual([[info], info, [`${id}.npy`]]);
  expect(await store.use(id, fillOf, FOR_PRODUCT)).toBe(3);
  await store.delete(id);
  expect([names(), store.stats.memoryBytes]).toEqual([[], 0]);
  await expectFailure(store.delete(id), 'matrix_not_found', id);
});

test('a vector is one row, and bfloat16 is the float32 of the same values', async () => {
  const { store } = await newStore();
  const short = arrayOf(new Uint16Array(600_000).fill(0xc049), 'bfloat16', [600_000]);
  const wide = arrayOf(new Float32Array(600_000).fill(-3.140625), 'float32', [1, 600_000]);
  expect(await store.store(short)).toEqual(await store.store(wide));
});

test.each([
  [arrayOf(new Float64Array(8), 'float64', [2, 2, 2]), 'invalid_input', 'axes, received shape (2, 2, 2)'],
  [filled(1, 0, 4), 'invalid_input', 'at least one element'],
  [filled(1, 4, 0), 'invalid_input', 'at least one element'],
  [{ ...filled(1), shape: [8, 63] }, 'invalid_input', 'fits its 4096 bytes'],
  [
    arrayOf(new Float64Array(2e5).fill(NaN, 199_999), 'float64', [2, 1e5]),
    'non_finite_input',
    '[1][99999] is NaN',
  ],
  [arrayOf(Float32Array.of(3e38, -Infinity), 'float32', [2]), 'non_finite_input', '[0][1] is -Infinity'],
  [arrayOf(Uint16Array.of(0x7bff, 0x7c00), 'float16', [2, 1]), 'non_finite_input', '[1][0] is Infinity'],
  [arrayOf(Uint16Array.of(0x7f7f, 0x7f81), 'bfloat16', [2]), 'non_finite_input', '[0][1] is NaN'],
])('refuses bad array %# and writes nothing', async (array, code, words) => {
  const { store, names } = await newStore();
  await expectFailure(store.store(array), code, words);
  expect(names()).toEqual([]);
});

test('an id never acts as a path', async () => {
  const { store: outer, folder } = await newStore();
  const { id } = await outer.store(filled(1));
  const store = await storeAt(join(folder, 'made/on/opening'));
  for (const given of [`../../../${id}`, join(folder, id), `${id}\n`, `${id}\0`, id.toUpperCase(), '']) {
    for (const method of ['describe', 'delete', 'use'])
      await expectFailure(store[method](given, fillOf), 'matrix_not_found', '64 lowercase');
  }
  expect(await outer.use(id, fillOf, FOR_PRODUCT)).toBe(1);
});

test('says why a folder cannot be used', async () => {
  const path = join((await newStore()).folder, 'file');
  writeFileSync(path, '');
  await expectFailure(
    storeAt(join(path, 'data')),
    'storage_failed',
    'data folder: not a directory (ENOTDIR)',
  );
});

test("a delete holds from another replica's next use, and spares a use in progress", async () => {
  const { store, folder } = await newStore();
  const other = await storeAt(folder);
  const { id } = await store.store(filled(5));
  const uses = [await hold(store, id), await hold(other, id)];
  await store.delete(id);
  for (const replica of [store, other])
    await expectFailure(replica.use(id, fillOf, FOR_PRODUCT), 'matrix_not_found');
  for (const finish of uses) expect(await finish()).toBe(5);
  expect([store.stats.memoryBytes, other.stats.memoryBytes]).toEqual([0, 0]);
  await store.store(filled(5));
  expect(await other.use(id, fillOf, FOR_PRODUCT)).toBe(5);
});

test('a version that was seen serves only while it is loaded', async () => {
  const { store } = await newStore();
  const { id } = await store.store(filled(7));
  const { version } = await store.find(id);
  for (const _loaded of [false, true])
    expect(await store.use(id, fillOf, { ...FOR_PRODUCT, seen: version })).toBe(7);
  expect(store.stats.loads).toBe(1);
  await store.delete(id);
  await expectFailure(store.use(id, fillOf, { ...FOR_PRODUCT, seen: version }), 'matrix_not_found');
});

test('pages hold every matrix once, and the damaged ids between them', async () => {
  const { store, pathOf } = await newStore();
  for (const value of [0, 1, 2, 3, 4]) await store.store(filled(value));
  const [a, b, c, d, e] = await store.list();
  writeFileSync(pathOf(b.id), 'damaged');
  expect(await store.survey({ limit: 2 })).toEqual({ matrices: [a, c], damaged: [b.id], next: c.id });
  await store.delete(c.id);
  expect(await store.survey({ limit: 2, after: c.id })).toStrictEqual({ matrices: [d, e], damaged: [] });
  expect(await store.survey({ after: e.id })).toStrictEqual({ matrices: [], damaged: [] });
  expect(await store.list({ limit: 1, after: a.id })).toEqual([d]);
});
