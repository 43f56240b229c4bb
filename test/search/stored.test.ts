import { expect, test } from 'vitest';
import { METRICS } from '../../src/common/names.ts';
import { formBytes } from '../../src/engine/matrix.ts';
import { memoryNeeded, pagedBytes } from '../../src/matrices/load.ts';
import { searchStored } from '../../src/search/stored.ts';
import { expectFailure, newStore } from '../matrices/support/fixture.ts';
import { Random } from '../support/random.ts';
import { times, vectorOf } from '../support/vectors.ts';
import { listsOf } from './support/check.ts';
import { allScores, bestOf } from './support/oracle.ts';

const COLUMNS = 5;
const random = new Random(1);
/** Every dtype holds these exactly. */
const draw = (rows, scale = 1) => times(rows * COLUMNS, () => (scale * random.integer(-500, 500)) / 64);
const put = async (store, values, dtype = 'float32', columns = COLUMNS) =>
  (await store.store({ ...vectorOf(values, dtype), shape: [values.length / columns, columns] })).id;
const layoutOf = (rows) => ({ rows, columns: COLUMNS, dtype: 'float32' });
const loadedBytes = (rows) => pagedBytes(layoutOf(rows));
const requestOf = (queries) => ({ queries: vectorOf(queries), columns: COLUMNS, k: 10, metric: 'dot' });
const answerOf = (values, queries) =>
  bestOf(allScores(vectorOf(values), vectorOf(queries), COLUMNS).dot, 'dot', 10);

test('matrices of any dtypes and sizes are one collection, in which an id may repeat', async () => {
  const { store } = await newStore();
  const parts = [draw(3), draw(101, 2), draw(1), draw(70, 1 / 4)];
  const dtypes = ['float16', 'float32', 'float32', 'float64'];
  const ids = await Promise.all(parts.map((values, at) => put(store, values, dtypes[at])));
  const [order, queries] = [[0, 1, 2, 3, 1], draw(3)];
  const scores = allScores(vectorOf(order.flatMap((at) => parts[at])), vectorOf(queries), COLUMNS);
  const filters = [undefined, times(90, () => random.integer(0, 275)), [275, 104, 104, 0]];
  for (const metric of METRICS) {
    for (const only of filters) {
      for (const k of [2, 120, 10_000]) {
        const request = { ...requestOf(queries), metric, k, only: only && vectorOf(only) };
        const found = await searchStored(
          store,
          order.map((at) => ids[at]),
          request,
        );
        expect(listsOf(found)).toEqual(bestOf(scores[metric], metric, k, only));
      }
    }
  }
});

test('rows of any of its matrices are queries, and short lists go on from one matrix to the next', async () => {
  const { store } = await newStore();
  const parts = [draw(3), draw(101, 2), draw(70, 1 / 4)];
  const ids = await Promise.all(
    ['float16', 'float32', 'float64'].map((dtype, at) => put(store, parts[at], dtype)),
  );
  const [own, except] = [
    [104, 0, 2, 3, 173, 174, 274, 0],
    [1, 103, 104, 200],
  ];
  const values = [...parts.flat(), ...parts[1]];
  const queries = own.flatMap((row) => values.slice(row * COLUMNS, (row + 1) * COLUMNS));
  const scores = allScores(vectorOf(values), vectorOf(queries), COLUMNS);
  for (const [metric, edge] of Object.entries({ dot: 150, cosine: 0.8, l2: 60 })) {
    for (const [k, threshold] of [[2], [300], [5, edge], [300, edge]]) {
      const request = { ...requestOf(own), byRow: true, metric, k, threshold, except: vectorOf(except) };
      expect(listsOf(await searchStored(store, [...ids, ids[1]], request))).toEqual(
        bestOf(scores[metric], metric, k, undefined, { own, except, threshold }),
      );
    }
  }
});

test('a collection is refused for a missing matrix or unequal columns before any is loaded', async () => {
  const { store } = await newStore();
  const [id, narrower] = [await put(store, draw(4)), await put(store, draw(4), 'float32', 4)];
  await expectFailure(
    searchStored(store, [id, narrower], requestOf(draw(1))),
    'shape_mismatch',
    'has 4 columns',
  );
  await expectFailure(searchStored(store, [id, '0'.repeat(64)], requestOf(draw(1))), 'matrix_not_found');
  expect(store.stats.loads).toBe(0);
});

test('the form is built by the first search, counts once against the limit, and leaves with its matrix', async () => {
  const { store } = await newStore();
  const id = await put(store, draw(500));
  await store.use(id, async () => {});
  expect(store.stats.memoryBytes).toBe(loadedBytes(500));
  const found = await Promise.all(times(3, () => searchStored(store, [id], requestOf(draw(1)))));
  for (const { rowsByBits } of found) expect(rowsByBits[8]).toBeGreaterThan(400);
  expect(store.stats.memoryBytes).toBe(loadedBytes(500) + formBytes('codes', layoutOf(500)));
  await store.delete(id);
  expect(store.stats.memoryBytes).toBe(0);
});

test.each([96, 384])(
  'a float32 matrix of %i columns that is only searched holds at most 5.5 bytes an element',
  async (columns) => {
    const { store } = await newStore();
    const values = times(1000 * columns, () => random.gaussian());
    const id = await put(store, values, 'float32', columns);
    for (const metric of METRICS) {
      const found = await searchStored(store, [id], {
        queries: vectorOf(values.slice(0, columns)),
        columns,
        k: 3,
        metric,
      });
      expect(found.rowsByBits[8]).toBeGreaterThan(900);
    }
    expect(store.stats.memoryBytes / values.length).toBeLessThanOrEqual(5.5);
  },
);

test('in the least memory that a product needs, products and searches take turns and keep their bits', async () => {
  const [rows, columns] = [300, 128];
  const maxMemoryBytes = memoryNeeded({ rows, columns, dtype: 'float32' }, Infinity);
  const values = times(rows * columns, () => random.gaussian());
  const x = vectorOf(values.slice(0, columns));
  const answersIn = async ({ store }) => {
    const id = await put(store, values, 'float32', columns);
    const product = () => store.multiply(id, x, { tolerance: 1e-2, absTolerance: 0 });
    const search = () =>
      searchStored(store, [id], { queries: x, columns, k: 3, metric: 'dot' }).then(listsOf);
    const answers = await Promise.all([product(), search(), product(), search()]);
    answers.push(await product());
    expect(store.stats.loads).toBe(1);
    return answers;
  };
  const tight = await newStore({ maxMemoryBytes });
  const answers = await answersIn(tight);
  expect(answers).toEqual(await answersIn(await newStore()));
  expect([answers[0].rowsByBits[16] > 200, tight.store.stats.memoryBytes]).toEqual([true, maxMemoryBytes]);
});

test('a collection that does not fit in memory is searched, starting with what is loaded', async () => {
  const { store } = await newStore({
    maxMemoryBytes: 2 * (loadedBytes(200) + formBytes('codes', layoutOf(200))),
  });
  const [parts, queries] = [times(3, () => draw(200)), draw(2)];
  const ids = await Promise.all(parts.map((values) => put(store, values)));
  for (const loads of [3, 4, 5]) {
    expect(listsOf(await searchStored(store, ids, requestOf(queries)))).toEqual(
      answerOf(parts.flat(), queries),
    );
    expect(store.stats.loads).toBe(loads);
  }
});

test('a matrix that the filter leaves out is not loaded', async () => {
  const { store } = await newStore();
  const ids = [await put(store, draw(50)), await put(store, draw(50))];
  const { rows } = await searchStored(store, ids, { ...requestOf(draw(1)), only: vectorOf([50]) });
  expect([...rows, store.stats.loads]).toEqual([50, 1]);
});

test('a matrix that leaves no room for its form is searched, and a batch still drops most rows', async () => {
  const rows = 80_000;
  const { store } = await newStore({ maxMemoryBytes: memoryNeeded(layoutOf(rows), Infinity) });
  const { store: roomy } = await newStore();
  const values = draw(rows);
  const [id] = await Promise.all([put(store, values), put(roomy, values)]);
  for (const queries of [1, 8]) {
    const request = requestOf(draw(queries));
    const [found, expected] = [
      await searchStored(store, [id], request),
      await searchStored(roomy, [id], request),
    ];
    expect(listsOf(found)).toEqual(listsOf(expected));
    expect(found.rowsByBits[8] > 0.9 * queries * rows).toBe(queries === 8);
  }
  expect(store.stats.memoryBytes).toBe(loadedBytes(rows));
});
