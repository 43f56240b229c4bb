import { expect, test } from 'vitest';
import { formBytes } from '../../src/engine/matrix.ts';
import { expectFailure, hold, newStore } from './support/fixture.ts';
import { exactProduct, FOR_PRODUCT, filled, fillOf, storeAt } from './support/matrices.ts';

const ONE = 4096 + formBytes('digits', { dtype: 'float64', rows: 8, columns: 64 });

async function threeMatrices(options) {
  const { store, folder } = await newStore(options);
  const infos = await Promise.all([0, 1, 2].map((value) => store.store(filled(value))));
  return { store, folder, ids: infos.map(({ id }) => id) };
}

test('the least recently used matrix leaves', async () => {
  const { store, ids } = await threeMatrices({ maxMemoryBytes: 2 * ONE });
  for (const value of [0, 1, 0, 2, 0]) expect(await store.use(ids[value], fillOf, FOR_PRODUCT)).toBe(value);
  expect(store.stats).toMatchObject({ loads: 3, evictions: 1, loadedMatrices: 2, memoryBytes: 2 * ONE });
  store.close();
  expect(store.stats).toMatchObject({ loadedMatrices: 0, memoryBytes: 0 });
});

test('concurrent users share a load', async () => {
  const { store, ids } = await threeMatrices({});
  expect(await Promise.all([1, 1, 1].map((value) => store.use(ids[value], fillOf, FOR_PRODUCT)))).toEqual([
    1, 1, 1,
  ]);
  expect(store.stats.loads).toBe(1);
});

test('loads wait their turn under the budget', async () => {
  const { store, ids } = await threeMatrices({ maxMemoryBytes: ONE });
  const values = Array.from({ length: 30 }, (_, index) => index % 3);
  const work = (matrix) => {
    expect(store.stats.memoryBytes).toBeLessThanOrEqual(ONE);
    return fillOf(matrix);
  };
  expect(await Promise.all(values.map((value) => store.use(ids[value], work, FOR_PRODUCT)))).toEqual(values);
});

test('a matrix in use stays, and a load that finds no room gives up', async () => {
  const { store, ids } = await threeMatrices({ maxMemoryBytes: ONE, maxWaitMs: 20 });
  const finish = await hold(store, ids[1]);
  await expectFailure(store.use(ids[2], fillOf, FOR_PRODUCT), 'overloaded', 'others in use');
  expect([await finish(), await store.use(ids[2], fillOf, FOR_PRODUCT)]).toEqual([1, 2]);
});

test('failed work lets go of its matrix', async () => {
  const { store, ids } = await threeMatrices({ maxMemoryBytes: ONE, maxWaitMs: 20 });
  await expectFailure(
    store.use(ids[1], (matrix) => exactProduct(matrix, new Float64Array(1)), FOR_PRODUCT),
    'length_mismatch',
  );
  expect(await store.use(ids[2], fillOf, FOR_PRODUCT)).toBe(2);
});

test('a matrix that could never fit is neither stored nor loaded', async () => {
  const { folder, ids } = await threeMatrices({});
  const small = await storeAt(folder, { maxMemoryBytes: ONE - 1 });
  await expectFailure(small.store(filled(7)), 'body_too_large', `takes ${ONE}`);
  await expectFailure(
    small.use(ids[0], fillOf, FOR_PRODUCT),
    'body_too_large',
    'QDOT_MAX_MATRIX_MEMORY_BYTES',
  );
  expect(await small.list()).toHaveLength(3);
});

test('work cannot build a form that its lease does not count', async () => {
  const { store, ids } = await threeMatrices({});
  await expect(store.use(ids[1], fillOf)).rejects.toThrow('not in the lease');
  expect(store.stats.memoryBytes).toBe(4096);
});
