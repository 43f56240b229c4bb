import { once } from 'node:events';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { npzOf, safetensorsOf } from '../support/archives.ts';
import { EXAMPLE_MATRIX, EXAMPLE_PRODUCT } from '../support/examples.ts';
import { folderForFile } from '../support/folder.ts';
import { npyOf } from '../support/npy.ts';
import { formOf, problemIn, resultOf, startService } from '../support/service.ts';

const service = await startService({ QDOT_DATA_DIR: folderForFile() });
afterAll(service.close);

const FLAT = [1, 2, 3, 4, 5, 6];
const ROWS = [FLAT.slice(0, 3), FLAT.slice(3)];
const X = [1, 0.5, -1];
const CSV = { 'content-type': 'text/csv' };
const raw = (numbers) => new Uint8Array(Float64Array.from(numbers).buffer);
const npy = npyOf(FLAT, 'float64', [2, 3]);
const store = (body, query = '', headers = {}) => service.post(`/v1/matrices?${query}`, body, headers);
const path = `/v1/matrices/${(await resultOf(store(npy))).id}`;
const multiply = (body, query = '', headers = {}) => service.post(`${path}/dot?${query}`, body, headers);

test.each([
  ['raw bytes', raw(FLAT), 'dtype=f64&columns=3'],
  ['.npy that agrees with columns', npy, 'columns=3'],
  ['a flat .npy', npyOf(FLAT), 'columns=3'],
  ['the only .npz member', npzOf({ arr_0: npy })],
  ['a picked .npz member', npzOf({ b: npyOf(X), w: npy }), 'matrix=w'],
  ['a tensor', safetensorsOf({ b: ['F64', [3], raw(X)], w: ['F64', [2, 3], raw(FLAT)] }), 'matrix=w'],
  ['a CSV grid', '1,2,3\n4,5,6\n', '', CSV],
  ['a CSV grid with names', 'a,b,c\n1,2,3\n4,5,6\n', '', CSV],
  ['JSON', { matrix: ROWS }],
  ['bare JSON', ROWS],
  ['flat JSON under any key', { A: FLAT, columns: 3 }],
  ['a picked JSON key', { b: X, w: ROWS }, 'matrix=w'],
  ['the part matrix', formOf({ matrix: npy })],
  ['a part of any name, with fields', formOf({ dtype: 'float64', file: raw(FLAT), columns: '3' })],
  ['a JSON file', formOf({ x: new File([JSON.stringify(ROWS)], 'a.json') })],
])('%s gives the same matrix', async (_name, body, query = '', headers = {}) => {
  expect(await resultOf(store(body, query, headers))).toEqual(EXAMPLE_MATRIX);
});

test.each([
  [raw(FLAT), 'dtype=float64', 'invalid_option', 'the length of a row, which raw bytes need'],
  [raw(FLAT), 'dtype=float64&columns=4', 'invalid_input', 'whole rows of 4 columns, received 6'],
  [npy, 'columns=2', 'invalid_option', 'columns is 2, but the matrix has shape (2, 3)'],
  [npy, 'columns=0', 'invalid_option', 'at least 1'],
  [npy, 'colums=3', 'invalid_option', 'unknown option "colums"'],
  [formOf({ file: npy, colums: '3' }), '', 'invalid_option', 'unknown option "colums"'],
  [formOf({ a: npy, b: npy }), '', 'malformed_body', 'expected parts named matrix'],
  [npzOf({ a: npy, b: npy }), '', 'invalid_input', 'add matrix=a or matrix=b'],
  [[ROWS, ROWS], '', 'invalid_input', 'one or two axes'],
  [[], '', 'invalid_input', 'at least one element'],
  [[[1, 2], [3]], '', 'invalid_input', 'matrix[1] is an array of 1'],
  [npyOf([1, 2, 3, Number.NaN], 'float64', [2, 2]), '', 'non_finite_input', '[1][1] is NaN'],
  ['7', '', 'malformed_body', 'object or array'],
])('bad matrix %# is refused', async (body, query, code, detail) => {
  expect(await problemIn(store(body, query))).toMatchObject({
    code,
    detail: expect.stringContaining(detail),
  });
});

test.each([
  ['raw bytes', raw(X), 'dtype=float64'],
  ['a float32 column', npyOf(X, 'float32', [3, 1])],
  ['a picked member', npzOf({ q: npyOf(X), w: npy }), 'x=q'],
  ['JSON with options', { x: X, tolerance: 0.01, backend: 'cpu' }],
  ['bare JSON', X],
  ['CSV', 'x\n1\n0.5\n-1\n', '', CSV],
  ['a part of any name', formOf({ query: npyOf(X), absTolerance: '0.1' })],
])('%s gives the same product', async (_name, body, query = '', headers = {}) => {
  expect(await resultOf(multiply(body, query, headers))).toEqual(EXAMPLE_PRODUCT);
});

test.each([
  [[1, 2], '', 'length_mismatch'],
  [ROWS, '', 'shape_mismatch'],
  [npyOf([1, Number.POSITIVE_INFINITY, 1]), '', 'non_finite_input'],
  [[1e308, 1e308, 1e308], '', 'overflow'],
  [X, 'tolerance=1', 'invalid_option'],
  [X, 'selection=paper', 'invalid_option'],
])('bad product %# is a problem, also where .npy is asked for', async (body, query, code) => {
  expect(await problemIn(multiply(body, query, { accept: 'application/x-npy' }))).toMatchObject({ code });
});

test('a matrix is listed and described until it is deleted', async () => {
  const vector = await resultOf(store([7, 8]));
  expect(vector).toMatchObject({ rows: 1, columns: 2 });
  const own = `/v1/matrices/${vector.id}`;
  expect(await resultOf(service.get(own))).toEqual(vector);
  expect((await resultOf(service.get('/v1/matrices'))).matrices).toContainEqual(vector);
  const remove = (query = '') => fetch(service.url + own + query, { method: 'DELETE' });
  expect(await problemIn(remove('?dryRun=true'))).toMatchObject({ code: 'invalid_option' });
  expect((await remove()).status).toBe(204);
  for (const reply of [service.get(own), remove(), service.post(`${own}/dot`, [1, 2])]) {
    expect(await problemIn(reply)).toMatchObject({ status: 404, code: 'matrix_not_found' });
  }
  expect(await resultOf(service.get('/v1/matrices'))).toEqual({ matrices: [EXAMPLE_MATRIX], damaged: [] });
});

test('an unknown id is refused before the upload', async () => {
  const socket = service.connect();
  onTestFinished(() => void socket.destroy());
  socket.write(
    `POST /v1/matrices/${'0'.repeat(64)}/dot HTTP/1.1\r\nHost: qdot\r\nExpect: 100-continue\r\n` +
      'Content-Type: application/octet-stream\r\nContent-Length: 1000000\r\n\r\n',
  );
  expect(String(await once(socket, 'data'))).toMatch(/^HTTP\/1.1 404 /);
});

test('/v1/info and /metrics show the storage', async () => {
  await resultOf(multiply(X));
  expect(await resultOf(service.get('/v1/info'))).toMatchObject({
    storesMatrices: true,
    limits: { maxDataBytes: 2 ** 36 },
  });
  await service.get('/metrics');
  const lines = (await (await service.get('/metrics')).text()).split('\n');
  expect(lines).toEqual(expect.arrayContaining(['qdot_loaded_matrices 1', 'qdot_matrix_loads_total 1']));
});

test('without QDOT_DATA_DIR every route names it', async () => {
  const plain = await startService();
  onTestFinished(plain.close);
  const removal = fetch(plain.url + path, { method: 'DELETE' });
  for (const reply of [
    plain.get('/v1/matrices'),
    plain.get(path),
    removal,
    plain.post('/v1/matrices', npy),
    plain.post(`${path}/dot`, X),
  ]) {
    expect(await problemIn(reply)).toMatchObject({
      code: 'storage_off',
      detail: expect.stringContaining('QDOT_DATA_DIR'),
    });
  }
});

test('a page names the next, unless it is the last', async () => {
  for (const value of [1, 2, 3]) await store([value]);
  const all = await resultOf(service.get('/v1/matrices'));
  const { length } = all.matrices;
  expect(all).not.toHaveProperty('next');
  const first = await resultOf(service.get(`/v1/matrices?limit=${length - 1}`));
  expect(first).toEqual({ matrices: all.matrices.slice(0, -1), damaged: [], next: all.matrices.at(-2).id });
  expect(await resultOf(service.get(`/v1/matrices?limit=1&after=${first.next}`))).toEqual({
    matrices: all.matrices.slice(-1),
    damaged: [],
  });
});
