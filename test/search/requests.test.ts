import { describe, expect, test } from 'vitest';
import { DTYPES } from '../../src/common/names.ts';
import { MatrixSearch } from '../../src/engine/search.ts';
import { searchMatrix, searchMatrixSync } from '../../src/search/in-memory.ts';
import { Random } from '../support/random.ts';
import { times, vectorOf } from '../support/vectors.ts';
import { listsOf, SEARCHERS, withMatrix } from './support/check.ts';

const ROWS = vectorOf(times(80, (at) => at));
const REQUEST = { queries: vectorOf([1, 0]), columns: 2, k: 3, metric: 'dot' };
const search = (request, scope?) =>
  withMatrix(ROWS, 2, (matrix) => searchMatrix(matrix, { ...REQUEST, ...request }, scope));
const floats = (array) => ({ bytes: new Uint8Array(array.buffer), dtype: 'float32' });

describe('a search refuses', () => {
  test.each(DTYPES)('the first element of %s queries that is not finite', async (dtype) => {
    await expect(
      search({ queries: vectorOf([1, 2, 3, -Infinity, Number.NaN, 0], dtype) }),
    ).rejects.toMatchObject({
      code: 'non_finite_input',
      message: 'element 1 of query 1 is -Infinity; expected a finite number',
      place: { vector: 'x', index: 3 },
    });
  });

  test('a fault far into the queries or the filter, by its place', async () => {
    const long = new Float32Array(2 ** 20 + 6).fill(1);
    long[2 ** 20 + 3] = Number.NaN;
    for (const request of [{ queries: floats(long) }, { only: floats(long) }])
      await expect(search(request)).rejects.toMatchObject({ place: { index: 2 ** 20 + 3 } });
  });

  test('a zero query under cosine alone, even with no row to choose from', async () => {
    const queries = vectorOf([1, 0, 0, -0]);
    await expect(search({ queries, metric: 'cosine', only: vectorOf([]) })).rejects.toThrow(
      'query 1 is zero',
    );
    expect(listsOf(await search({ queries }))).toEqual({
      rows: [39, 38, 37, 0, 1, 2],
      scores: [78, 76, 74, 0, 0, 0],
    });
  });

  test('a query of another length, and says how to cut it where that would fit', async () => {
    await expect(search({ queries: vectorOf([1, 2, 3, 4]), columns: 4 })).rejects.toMatchObject({
      code: 'length_mismatch',
      remedies: [{ columns: 2 }],
    });
    await expect(search({ queries: vectorOf([]), columns: 0 })).rejects.toThrow(
      /has 0 elements and each row has 2$/,
    );
    await expect(search({ queries: vectorOf([1, 2, 3]) })).rejects.toMatchObject({ code: 'shape_mismatch' });
  });

  test.each([40, -1, 0.5, Number.NaN, 2 ** 64])('the row number %d', async (row) => {
    await expect(search({ only: vectorOf([39, row]) })).rejects.toMatchObject({
      code: 'invalid_input',
      message: `expected a row number from 0 to 39 for only[1], received ${row}`,
    });
  });
});

test('no queries give no lists, and an empty filter gives empty ones', async () => {
  expect(await search({ queries: vectorOf([]) })).toMatchObject({ queries: 0, table: new Float64Array(0) });
  expect(await search({ only: vectorOf([]) })).toMatchObject({
    queries: 1,
    length: 0,
    table: new Float64Array(0),
  });
});

test('the memory that it asks for grows with the reply, and not with queries times rows', async () => {
  // A scope that refuses with what it was asked for.
  const scope = { reserve: (needs) => Promise.reject(needs) };
  const needsOf = (queries) =>
    search({ queries: floats(new Float32Array(2 * queries)) }, scope).catch((needs) => needs);
  const [few, many] = [await needsOf(1000), await needsOf(100_000)];
  expect([few.entries, many.entries]).toEqual([3000, 300_000]);
  expect(many.bytes).toBe(few.bytes);
  expect(few.bytes).toBeLessThan(2 ** 24);
});

test('the table lies in the room that its scope gives, whatever that held', async () => {
  let room: Float64Array;
  const reserve = async ({ entries }) => {
    room = new Float64Array(2 * entries).fill(Number.NaN);
    return room;
  };
  const request = { only: vectorOf([2, 0, 2]) };
  const found = await search(request, { reserve });
  expect([found.table.buffer === room.buffer, found.table]).toEqual([true, (await search(request)).table]);
});

test.each([
  ['a few queries', 3, 'codes'],
  ['many queries', 40, 'codes'],
  ['no form', 3, undefined],
])('a slice that is over at once scores only a piece, though every row ties: %s', async (_, count, form) => {
  const [rows, columns, k] = [4000, 512, 10];
  const queries = floats(new Float32Array(count * columns).fill(2));
  const sliced = async (matrix) => {
    if (form) matrix.requireSync(form);
    const table = new Float64Array(2 * count * k);
    const search = new MatrixSearch(
      matrix,
      { k, metric: 'l2' },
      { queries, table, filled: 0, firstRow: 0, form },
    );
    let most = 0;
    for (let isDone = false; !isDone; ) {
      const before = search.scoredPairs;
      isDone = await search.advance(0);
      most = Math.max(most, search.scoredPairs - before);
    }
    expect(search.scoredPairs).toBe(count * rows);
    search.close();
    // One piece before the scan goes on, and one after.
    expect(most).toBeLessThanOrEqual(2 * 304);
    expect([...table]).toEqual([...times(count * k, (at) => at % k), ...times(count * k, () => columns)]);
  };
  for (const searcher of SEARCHERS.filter(({ name }, at) => at === 0 || name.includes('cuda')))
    await withMatrix(floats(new Float32Array(rows * columns).fill(1)), columns, sliced, searcher);
});

test('a long search takes a turn for each slice, and stops when its caller leaves', async () => {
  const equalRows = floats(new Float32Array(100_000 * 8).fill(1));
  const request = { queries: floats(new Float32Array(10_000 * 8).fill(1)), columns: 8, k: 1, metric: 'dot' };
  const caller = new AbortController();
  let turns = 0;
  const inTurn = (_pairs, work) => {
    if (++turns === 2) caller.abort(new Error('gone'));
    return work();
  };
  await withMatrix(equalRows, 8, (matrix) =>
    expect(searchMatrix(matrix, request, { inTurn, signal: caller.signal })).rejects.toThrow('gone'),
  );
  expect(turns).toBe(2);
});

test('the shortest slices give the answer of one long one', async () => {
  const random = new Random(1);
  const draw = (rows) => floats(Float32Array.from({ length: 6 * rows }, () => random.integer(-3, 3)));
  const request = { queries: draw(20), columns: 6, k: 100, metric: 'l2' };
  const sliced = async (matrix) => {
    const { table } = searchMatrixSync(matrix, request);
    const again = new Float64Array(table.length);
    const search = new MatrixSearch(matrix, request, {
      ...request,
      table: again,
      filled: 0,
      firstRow: 0,
      form: 'codes',
    });
    let slices = 0;
    while (!(await search.advance(0))) slices++;
    search.close();
    expect(slices).toBeGreaterThan(10);
    expect(again).toEqual(table);
  };
  for (const searcher of [SEARCHERS[0], SEARCHERS.at(-1)]) await withMatrix(draw(9000), 6, sliced, searcher);
});

test.each([
  // So many that even the coarser codes of the kernels without VNNI would.
  ['would sum their codes beyond 32 bits', 280_000, 32],
  ['are too long for a form', 2 ** 20 + 1, 3],
])('rows that %s are searched', async (_, columns, rows) => {
  const random = new Random(1);
  const signs = Float32Array.from({ length: columns }, () => random.sign());
  const elements = new Float32Array(rows * columns);
  // The sample for the centre meets only zero rows, so all of the others is across it.
  elements.set(
    signs.map((sign) => -sign),
    0,
  );
  elements.set(signs, 2 * columns);
  const request = { queries: floats(signs), columns, k: 1, metric: 'dot' };
  const found = await withMatrix(floats(elements), columns, (matrix) => searchMatrix(matrix, request));
  expect(listsOf(found)).toEqual({ rows: [2], scores: [columns] });
});
