import { expect, test } from 'vitest';
import { Engine } from '../../src/engine/engine.ts';
import { searchMatrixSync } from '../../src/search/in-memory.ts';
import { Random } from '../support/random.ts';
import { SEED } from '../support/samples.ts';
import { times, vectorOf } from '../support/vectors.ts';
import { checkSearch, listsOf, withMatrix } from './support/check.ts';
import { bestOf } from './support/oracle.ts';

const random = new Random(SEED);

// Over 4 MB of rows, and four queries to a thread, so that the batch scores them in the order of their numbers.
test.each([{ k: 300 }, { k: 300, threshold: 900 }])(
  'a batch of long lists is exact with %o',
  async (options) => {
    const [rows, columns, count] = [2100, 512, 9];
    const integers = (length: number) => Float64Array.from({ length }, () => random.integer(-9, 9));
    const [elements, queries] = [integers(rows * columns), integers(count * columns)];
    // Float64 sums these exactly, and many of them tie.
    const scores = times(count, (query) =>
      times(rows, (row) => {
        let sum = 0;
        for (let at = 0; at < columns; at++)
          sum += elements[row * columns + at] * queries[query * columns + at];
        return sum;
      }),
    );
    const request = { ...options, metric: 'dot', queries: vectorOf([...queries]), columns } as const;
    const found = await withMatrix(
      { bytes: new Uint8Array(elements.buffer), dtype: 'float64' },
      columns,
      (matrix) => searchMatrixSync(matrix, request),
      { engine: new Engine({ backend: 'cpu', threads: 2 }) },
    );
    expect(listsOf(found)).toEqual(bestOf(scores, 'dot', options.k, undefined, options));
  },
);

test.each([
  ['one far ahead of the rest', (row: number) => (row === 50 ? 1e9 : random.unit())],
  ['all the same', () => 3],
  ['as far apart as float64 allows', () => (2 * random.unit() - 1) * 1.7e308],
  ['a few subnormals apart', () => random.integer(0, 9) * Number.MIN_VALUE],
])('a long list is in order with scores that are %s', (_name, element) => {
  const rows = times(200, (row) => [element(row)]);
  checkSearch(rows, [[1], [-1]], { k: 180, metrics: ['dot'] });
});

// The last rows are scanned first. Where they are the best, they make the guessed threshold too high.
test.each([{}, { byRow: true }])(
  'a wrong guess at the threshold changes no list, with %o',
  async ({ byRow }) => {
    const [count, k] = [75_000, 160];
    const rows = times(count, (row) => [
      random.integer(-1000, 1000),
      row < count - 100 ? random.integer(-99, 99) : 1000 + (row % 100),
    ]);
    const chosen = [0, 1, 2, 3].map((at) => (at % 2 ? count - at : at));
    for (const [at, row] of chosen.entries()) rows[row] = at % 2 ? [0, 2000] : [2000, 0];
    const queries = chosen.map((row) => rows[row]);
    const scores = queries.map(([x, y]) => rows.map(([a, b]) => a * x + b * y + 0));
    const given = byRow
      ? { queries: vectorOf(chosen), columns: 1, byRow }
      : { queries: vectorOf(queries.flat()), columns: 2 };
    const found = await withMatrix(vectorOf(rows.flat()), 2, (matrix) =>
      searchMatrixSync(matrix, { ...given, metric: 'dot', k }),
    );
    expect(listsOf(found)).toEqual(bestOf(scores, 'dot', k, undefined, { own: byRow && chosen }));
  },
);
