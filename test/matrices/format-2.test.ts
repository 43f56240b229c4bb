// Every release must pass the first tests with the folder format-2 and these values unchanged.

import { readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { openMatrices } from '../../src/index.ts';
import { gather } from '../../src/library/elements.ts';
import { times } from '../support/vectors.ts';
import { interceptWrites } from './support/file-calls.ts';
import { expectFailure, newStore } from './support/fixture.ts';
import { FOR_PRODUCT, filled, fillOf, sparseFilled, storeAt } from './support/matrices.ts';

const FOLDER = fileURLToPath(new URL('format-2', import.meta.url));

const PINNED = [
  {
    id: '09aa56f07ffc3d7f3c8446d644316a0775d85bf285ed1e800d7e6116882d7e07',
    info: { dtype: 'float32', layout: 'sparse', entries: 1, name: 'Größe "2"', labelled: true },
    matrix: {
      rows: 130,
      columns: 2,
      indptr: new Int32Array(131).fill(1, 1),
      indices: Int32Array.of(1),
      data: Float32Array.of(0.5),
    },
    labels: times(130, (row) => `é\n${row}`),
  },
  {
    id: '0a4ebd4c1c5e2fde1bd2f59fbfdc3bca9e4344808fe66a6105e69041218edc27',
    info: { dtype: 'float64', layout: 'sparse', entries: 3 },
    matrix: {
      rows: 3,
      columns: 5,
      indptr: Int32Array.of(0, 2, 2, 3),
      indices: Int32Array.of(0, 4, 2),
      data: Float64Array.of(0.1, -2, 5e-324),
    },
  },
  {
    id: '58f9af617f7527cacced912ebc6f9f0a2e41150c2bdaa7ade98e26322003a2e2',
    info: { dtype: 'float16', layout: 'dense', name: 'halves' },
    matrix: {
      rows: 1,
      columns: 3,
      data: { data: Uint16Array.of(0x3c00, 0x8000, 0x4200), dtype: 'float16' as const },
    },
  },
];

test('the folder lists as it always did', async () => {
  expect(await (await storeAt(FOLDER)).survey()).toEqual({
    matrices: PINNED.map(({ id, info, matrix: { rows, columns } }) => ({ id, rows, columns, ...info })),
    damaged: [],
  });
});

test.each(PINNED)(
  'the $info.dtype matrix keeps its elements, its labels and its id',
  async ({ id, info, matrix, labels }) => {
    const pinned = await openMatrices(FOLDER);
    expect(await pinned.download(id)).toEqual(matrix);
    if (labels) expect(await pinned.labels(id)).toEqual(labels);
    const fresh = await openMatrices((await newStore()).folder);
    const input = info.layout === 'sparse' ? matrix : matrix.data;
    expect((await fresh.store(input as never, { name: info.name, labels })).id).toBe(id);
  },
);

test('no name in the folder is one that a release of format version 1 takes for its own', () => {
  expect(readdirSync(FOLDER)).toEqual(PINNED.map(({ id }) => `${id}.qdot`));
});

const valuesOf = async (store, id, rows?) => new Set((await store.download(id, rows, gather)).data);

async function harmed(matrix, change: (file: Buffer) => Uint8Array) {
  const fixture = await newStore();
  const { id } = await fixture.store.store(matrix);
  await valuesOf(fixture.store, id, [0]);
  const path = join(fixture.folder, `${id}.qdot`);
  writeFileSync(path, change(readFileSync(path)));
  // The file system's clock may not have ticked since the store.
  utimesSync(path, 1, 1);
  return { ...fixture, id };
}
const flip = (at: number) => (file: Buffer) => {
  file[(at + file.length) % file.length] ^= 1;
  return file;
};

test.each([
  ['a changed name', (file) => file.fill('A', file.indexOf('all'), file.indexOf('all') + 1), 'header'],
  ['a changed row start', flip(1540), 'SHA-256'],
  ['a changed column', flip(1600), 'SHA-256'],
  ['a changed value', flip(5000), 'SHA-256'],
  ['a changed label', flip(-3), 'SHA-256'],
  ['a lost end', (file) => file.subarray(0, -1), 'expected a file of'],
  ['an added byte', (file) => Buffer.concat([file, Buffer.of(0)]), 'expected a file of'],
  ['an empty file', () => Buffer.of(), 'ends early'],
])('%s is reported, and mended by a repeat on any replica', async (_, change, words) => {
  const { store, folder, id } = await harmed(sparseFilled(1), change);
  await expectFailure(valuesOf(store, id, [0]), 'damaged_matrix', words);
  await expectFailure((await storeAt(folder)).use(id, fillOf, FOR_PRODUCT), 'damaged_matrix', words);
  await expectFailure((await storeAt(folder)).labels(id, undefined), 'damaged_matrix', words);
  expect(await store.survey()).toEqual({ matrices: [], damaged: [id] });
  await (await storeAt(folder)).store(sparseFilled(1));
  expect(await valuesOf(store, id)).toEqual(new Set([1]));
});

test('a few labels are read without the rest, and never wrongly', async () => {
  const matrix = sparseFilled(1, 300, 2);
  const { store, id } = await harmed(matrix, flip(-3));
  expect(await store.labelsOf(id, [200, 0, 127, 128, 0])).toEqual([
    'row 200',
    'row 0',
    'row 127',
    'row 128',
    'row 0',
  ]);
  await expectFailure(store.labelsOf(id, [299]), 'damaged_matrix', 'from row 256');
  expect(await store.labelsOf((await store.store(filled(1))).id, [0])).toBeUndefined();
  const indexAt = 1536 + 4 * 301 + 12 * 300;
  for (const at of [0, 7, 8, 11, 12]) {
    const { store } = await harmed(matrix, flip(indexAt + at));
    await expectFailure(store.labelsOf(id, [0]), 'damaged_matrix', 'from row 0');
  }
});

test.each([
  ['ENOSPC', 'storage_full'],
  ['EIO', 'storage_failed'],
])('%s at any step is %s, and leaves nothing half-written', async (errno, code) => {
  let [count, fatal] = [0, -1];
  const fault = Object.assign(new Error(errno), { code: errno, syscall: 'write' });
  onTestFinished(interceptWrites(() => count++ === fatal && Promise.reject(fault)));
  const { id } = await (await newStore()).store.store(sparseFilled(1));
  const steps = count;
  expect(steps).toBeGreaterThan(8);
  for (fatal = 0; fatal < steps; fatal++) {
    const { store, names } = await newStore();
    count = 0;
    await expectFailure(store.store(sparseFilled(1)), code, errno);
    expect(names()).toEqual(fatal === steps - 1 ? [`${id}.qdot`] : []);
    await store.store(sparseFilled(1));
    expect(await valuesOf(store, id)).toEqual(new Set([1]));
  }
});

test('racing replicas count its bytes, with the labels, against the limit', async () => {
  const { store, folder, names } = await newStore();
  const first = await store.store(sparseFilled(1));
  const bytes = readFileSync(join(folder, names()[0])).length;
  expect(await store.diskBytes()).toBe(bytes);
  const racers = [1, 1, 2, 3, 4, 5, 6, 7, 8].map(async (value) =>
    (await storeAt(folder, { maxDiskBytes: 4 * bytes - 1 })).store(sparseFilled(value)),
  );
  const outcomes = await Promise.allSettled(racers);
  expect(outcomes.slice(0, 2)).toEqual(Array(2).fill({ status: 'fulfilled', value: first }));
  expect(new Set(outcomes.flatMap(({ reason }) => reason?.code ?? []))).toEqual(new Set(['storage_full']));
  expect(names().length).toBeLessThan(4);
  await (await storeAt(folder)).delete(first.id);
  await expectFailure(store.describe(first.id), 'matrix_not_found');
});

test("a stray file under the id's other name hides nothing once the matrix is stored again", async () => {
  const { store, pathOf, names } = await newStore();
  const named = { ...filled(3), name: 'threes', labels: times(8, String) };
  const info = await store.store(named);
  writeFileSync(pathOf(info.id), 'stray');
  expect(await store.survey()).toEqual({ matrices: [], damaged: [info.id] });
  await store.store(named);
  expect([names(), await store.use(info.id, fillOf, FOR_PRODUCT), await store.list()]).toEqual([
    [`${info.id}.qdot`],
    3,
    [info],
  ]);
});

test.each([
  ['short', '', 4096],
  ['long', 'x'.repeat(300), 0],
])(
  "a loaded matrix gives its file's %s labels, and counts those that it holds",
  async (_name, tail, heldBytes) => {
    const { store } = await newStore();
    const hard = ['', '"', '\\', '\\"', '",', '","', '"]', 'é\n😀', '\ud800'];
    const labels = Array.from(
      { length: 300 },
      (_, row) => (row % 2 ? hard[row % hard.length] : `row ${row}`) + tail,
    );
    const { id } = await store.store({ ...filled(1, 300, 1), labels });
    await store.use(id, async () => {});
    const rows = [...labels.keys(), 299, 0, 0, 128, 127, 5, 3];
    expect(await store.labelsOf(id, rows, (await store.find(id)).version)).toEqual(
      rows.map((row) => labels[row]),
    );
    expect(store.stats.memoryBytes).toBe(4096 + heldBytes);
  },
);
