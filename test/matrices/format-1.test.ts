// NumPy wrote the folder format-1 and computed these values. Every release must pass with both unchanged.

import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { newStore } from './support/fixture.ts';
import { exactProduct, FOR_PRODUCT, storeAt } from './support/matrices.ts';

const FOLDER = fileURLToPath(new URL('format-1', import.meta.url));

/** The values are the products with 1, 2, 3, … */
const PINNED = [
  {
    info: {
      id: '7f32cbd06dd9aa919a1a065608b66d603aadeadf1c369d86eac6e824679d14e7',
      rows: 1,
      columns: 5,
      dtype: 'float16',
      layout: 'dense',
    },
    values: [-22.375],
  },
  {
    info: {
      id: 'b70d367c6cc4e793b9983be57d6ecc8d36e3f3ea8bcd3ca41b4d73d4128cb67b',
      rows: 2,
      columns: 40,
      dtype: 'float32',
      layout: 'dense',
    },
    values: [219.125, 128.75],
  },
  {
    info: {
      id: 'e777541e82157a5d3389923387dd9bd4cf3b88ae32169d5022bebfd6a2b86438',
      rows: 3,
      columns: 64,
      dtype: 'float64',
      layout: 'dense',
    },
    values: [207.875, -325.75, 289.5],
  },
];

test('the folder lists as it always did', async () => {
  expect(await (await storeAt(FOLDER)).survey()).toEqual({
    matrices: PINNED.map(({ info }) => info),
    damaged: [],
  });
});

test.each(PINNED)('the $info.dtype matrix keeps its values and its id', async ({ info, values }) => {
  const x = Float64Array.from({ length: info.columns }, (_, index) => index + 1);
  expect(
    await (await storeAt(FOLDER)).use(info.id, (matrix) => exactProduct(matrix, x), FOR_PRODUCT),
  ).toEqual(values);
  const bytes = readFileSync(`${FOLDER}/${info.id}.npy`).subarray(128);
  const { store } = await newStore();
  expect(await store.store({ bytes, dtype: info.dtype, shape: [info.rows, info.columns] })).toEqual(info);
});
