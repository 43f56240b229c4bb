import { afterAll, expect, onTestFinished, test } from 'vitest';
import { npzOf } from '../support/archives.ts';
import { EXAMPLE_MATRIX_DOTS, EXAMPLE_RESIDUAL } from '../support/examples.ts';
import { folderForFile } from '../support/folder.ts';
import { npyOf } from '../support/npy.ts';
import { formOf, problemIn, resultOf, startService } from '../support/service.ts';
import { times } from '../support/vectors.ts';

const service = await startService({ QDOT_DATA_DIR: folderForFile() });
afterAll(service.close);

const ROWS = [
  [1, 2, 3],
  [4, 5, 6],
];
const [X, B] = [
  [1, 0.5, -1],
  [2, 4.5],
];
const NPY = { accept: 'application/x-npy' };
const pathOf = async (rows, layout, on = service) =>
  `/v1/matrices/${(await resultOf(on.post(`/v1/matrices?layout=${layout}`, rows))).id}`;

test.each(['dense', 'sparse'])('the examples are the true replies of a %s matrix', async (layout) => {
  const path = await pathOf(ROWS, layout);
  expect(await resultOf(service.post(`${path}/dots`, { x: [X, [0, 1, 0]] }))).toEqual(EXAMPLE_MATRIX_DOTS);
  expect(await resultOf(service.post(`${path}/residual`, { x: X, b: B }))).toEqual(EXAMPLE_RESIDUAL);
  const { values, errorBounds } = await resultOf(service.post(`${path}/dot?selection=exact`, X));
  const alone = await resultOf(service.dot({ x: ROWS[1], y: X, selection: 'exact' }));
  expect([values[1], errorBounds[1]]).toEqual([alone.value, alone.errorBound]);
});

test.each([
  ['two parts', formOf({ x: npyOf(X), b: npyOf(B, 'float32') }), ''],
  ['one .npz', npzOf({ x: npyOf(X), b: npyOf(B) }), ''],
  ['picked members', npzOf({ u: npyOf(X), f: npyOf(B) }), 'x=u&b=f'],
])('a residual takes %s, and gives its bound beside a .npy reply', async (_name, body, query) => {
  const reply = await service.post(`${await pathOf(ROWS, 'sparse')}/residual?${query}`, body, NPY);
  expect(Buffer.from(await reply.arrayBuffer())).toEqual(Buffer.from(npyOf([3, 4])));
  expect(JSON.parse(reply.headers.get('qdot-result'))).toEqual({
    normBound: EXAMPLE_RESIDUAL.normBound,
    backend: 'cpu',
  });
});

test('a batch may be empty, flat, or longer than a piece of its JSON', async () => {
  const path = await pathOf(
    times(5000, (row) => [row, 1]),
    'sparse',
  );
  expect((await resultOf(service.post(`${path}/dots`, []))).values).toEqual([]);
  const { values } = await resultOf(service.post(`${path}/dots?columns=2`, [1, 0, 0, 2]));
  expect(values).toEqual([times(5000, (row) => row), times(5000, () => 2)]);
});

test.each([
  ['residual', { x: X }, 'invalid_input', 'b is missing'],
  ['residual', { x: X, b: X }, 'length_mismatch', 'b has 3 elements and the matrix has 2 rows'],
  ['residual', { x: X, b: [B, B] }, 'shape_mismatch', 'one vector for b'],
  ['dots', [B], 'length_mismatch', 'x has 2 elements'],
  ['dot?selection=paper', X, 'invalid_option', 'budget, exact'],
])('%s refuses %j', async (route, body, code, words) => {
  const problem = await problemIn(service.post(`${await pathOf(ROWS, 'sparse')}/${route}`, body));
  expect(problem).toMatchObject({ code, detail: expect.stringContaining(words) });
});

test('a reply that is past the memory budget is refused', async () => {
  const tight = await startService({
    QDOT_DATA_DIR: folderForFile(),
    QDOT_MAX_INFLIGHT_BYTES: String(2 ** 25),
  });
  onTestFinished(tight.close);
  const column = times(3000, () => [1]);
  const problem = await problemIn(tight.post(`${await pathOf(column, 'sparse', tight)}/dots`, column));
  expect(problem).toMatchObject({ status: 413, detail: expect.stringContaining('QDOT_MAX_INFLIGHT_BYTES') });
});

test('a sparse matrix with no room for its slices gives the same product', async () => {
  const rows = times(1000, (row) => [row + 0.1, 0, 1 / (row + 1)]);
  const tight = await startService({ QDOT_DATA_DIR: folderForFile(), QDOT_MAX_MATRIX_MEMORY_BYTES: '30000' });
  onTestFinished(tight.close);
  const [cramped, roomy] = await Promise.all(
    [tight, service].map(async (on) => resultOf(on.post(`${await pathOf(rows, 'sparse', on)}/dot`, X))),
  );
  expect(cramped).toEqual(roomy);
  expect(await (await tight.get('/metrics')).text()).toContain('qdot_matrix_memory_bytes 28672');
});
