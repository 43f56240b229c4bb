import { afterAll, describe, expect, test } from 'vitest';
import { QdotClient } from '../../src/client/index.ts';
import { holdMatrix, openMatrices } from '../../src/index.ts';
import { folderForFile } from '../support/folder.ts';
import { Random } from '../support/random.ts';
import { startService } from '../support/service.ts';
import { times } from '../support/vectors.ts';

const QDOT_DATA_DIR = folderForFile();
// A whole page does not fit here, so the client has to find a size that does.
const service = await startService({
  QDOT_DATA_DIR,
  QDOT_MAX_INFLIGHT_BYTES: '6000000',
  QDOT_MAX_BODY_BYTES: '1000000',
});
afterAll(service.close);
const { matrices } = new QdotClient(service.url);
const opened = await openMatrices(QDOT_DATA_DIR);

const random = new Random(1);
/** Small integers, so that plain arithmetic is exact and many scores tie. */
const ROWS = times(120, (row) => times(3, () => (row % 50 === 5 ? 0 : random.integer(-3, 3))));
const dot = (a, b) => a.reduce((sum, element, at) => sum + element * b[at], 0);
const distance = (a, b) => dot(a, a) + dot(b, b) - 2 * dot(a, b);
const ids = [(await opened.store(ROWS.slice(0, 70))).id, (await opened.store(ROWS.slice(70))).id];
const held = await holdMatrix(ROWS);

const pairsWhere = (count, isPair, firsts = times(count, (row) => row)) =>
  firsts
    .flatMap((first) => times(count - first - 1, (at) => [first, first + 1 + at]))
    .filter(([a, b]) => isPair(a, b));

describe.each([
  ['the client', (job, options) => matrices[job](ids, options)],
  ['a data folder', (job, options) => opened[job](ids.join(), options)],
  ['a held matrix', (job, options) => held[job](options)],
])('%s', (_name, run) => {
  test("gives every row's best others", async () => {
    const { rows, scores } = await run('neighbors', { k: 4, metric: 'l2' });
    const others = (own) => [...ROWS.keys()].filter((row) => row !== own);
    const best = ROWS.map((x, own) =>
      others(own)
        .sort((a, b) => distance(x, ROWS[a]) - distance(x, ROWS[b]))
        .slice(0, 4),
    );
    expect(rows).toEqual(best);
    expect(scores).toEqual(best.map((list, own) => list.map((row) => distance(ROWS[own], ROWS[row]))));
  });

  test.each([
    ['l2', 2, (a, b) => distance(a, b) <= 2],
    ['l2', -1, () => false],
    ['dot', 1, (a, b) => dot(a, b) >= 1],
    ['cosine', 0, (a, b) => dot(a, b) >= 0],
  ])('gives each pair once, under %s from %d', async (metric, threshold, isPair) => {
    const { first, second, scores } = await run('pairs', { metric, threshold });
    const expected = pairsWhere(ROWS.length, (a, b) => isPair(ROWS[a], ROWS[b]));
    expect(first.map((row, at) => [row, second[at]])).toEqual(expected);
    if (metric === 'dot') expect(scores).toEqual(expected.map(([a, b]) => dot(ROWS[a], ROWS[b])));
  });

  test.each([
    ['pairs', {}, 'option threshold'],
    ['pairs', { threshold: 1, k: 5 }, 'unknown option "k"'],
    ['neighbors', { k: 0 }, 'option k'],
    ['neighbors', { k: 'all' }, 'option k'],
    ['neighbors', { signal: AbortSignal.abort() }, 'aborted'],
  ])('refuses %s with %j', async (job, options, words) => {
    await expect(run(job, options)).rejects.toThrow(words);
  });
});

test('no pair is cut off by the longest list or the memory budget, and progress is told', async () => {
  const rows = new Float32Array(10_500).fill(2 ** -10);
  rows[3] = rows[9000] = 2 ** 11;
  const { id } = await matrices.store(rows, { columns: 1 });
  const told = [];
  const { first, second } = await matrices.pairs(id, {
    threshold: 1,
    onProgress: ({ done }) => told.push(done),
  });
  const withHub = (row) =>
    row === 3 || row === 9000
      ? pairsWhere(rows.length, () => true, [row])
      : [3, 9000].filter((hub) => hub > row).map((hub) => [row, hub]);
  expect(first.map((row, at) => [row, second[at]]).join(' ')).toBe(
    times(rows.length, withHub).flat().join(' '),
  );
  expect(told).toEqual([2048, 4096, 6144, 8192, 10_240, 10_500]);
});

test('neighbours have their labels, and an overflow names its row', async () => {
  const { id } = await matrices.store([[1], [2], [1e200], [1e200]], { labels: ['a', 'b', 'c', 'd'] });
  expect((await matrices.neighbors(id, { k: 1, metric: 'l2' })).labels).toEqual([['b'], ['a'], ['d'], ['c']]);
  await expect(matrices.pairs(id, { threshold: 1 })).rejects.toThrow('a score of row 2 overflows');
});
