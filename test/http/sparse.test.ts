import { readdirSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { folderForFile } from '../support/folder.ts';
import { npyFile, npyHeader, npyOf } from '../support/npy.ts';
import { formOf, problemIn, resultOf, startService } from '../support/service.ts';

const folder = folderForFile();
const service = await startService({
  QDOT_DATA_DIR: folder,
  QDOT_MAX_BODY_BYTES: String(2 ** 22),
  QDOT_MAX_INFLIGHT_BYTES: String(2 ** 24),
});
afterAll(service.close);

const store = (body, query = '') => service.post(`/v1/matrices?${query}`, body);
const market = (lines: string) =>
  Buffer.from(`%%MatrixMarket matrix coordinate real ${lines.replaceAll(';', '\n')}\n`);
const ROWS = [
  [2, 0],
  [0, 3],
];
const FILE = npyOf(ROWS.flat(), 'float64', [2, 2]);

test('a sparse matrix has one id, whatever its file', async () => {
  const stored = await resultOf(
    store(
      [
        [1, 5],
        [5, 0],
      ],
      'layout=sparse',
    ),
  );
  expect(stored).toEqual({
    id: stored.id,
    rows: 2,
    columns: 2,
    dtype: 'float64',
    layout: 'sparse',
    entries: 3,
  });
  const download = new Uint8Array(await (await service.get(`/v1/matrices/${stored.id}/data`)).arrayBuffer());
  for (const file of [
    market('symmetric;2 2 2;2 1 5;1 1 1'),
    market('general;2 2 5;2 2 0;1 2 5;2 1 4.5;1 1 1;2 1 0.5'),
    npyOf([1, 5, 5, -0], 'float64', [2, 2]),
    npyFile(npyHeader('|i1', [2, 2]), Uint8Array.of(1, 5, 5, 0)),
    download,
  ])
    expect(await resultOf(store(file, 'layout=sparse'))).toEqual(stored);
});

test('with no layout, a sparse file is dense unless that is past the body limit', async () => {
  expect(await resultOf(store(market('general;2 2 2;1 1 2;2 2 3')))).toEqual(await resultOf(store(ROWS)));
  expect(await resultOf(store(market('general;1024 512 1;1 1 2')))).toMatchObject({ layout: 'dense' });
  const large = market('general;1025 512 1;1 1 2');
  expect(await resultOf(store(large))).toMatchObject({ layout: 'sparse', entries: 1 });
  expect(await problemIn(store(large, 'layout=dense'))).toMatchObject({
    status: 413,
    remedies: [{ layout: 'sparse' }],
  });
});

test("labels come from a part, a key or the file's own words", async () => {
  const stored = await resultOf(store({ matrix: ROWS, labels: ['up', 'down'], keepLabels: true }));
  for (const body of [
    formOf({ matrix: FILE, labels: Buffer.from('up\ndown\n') }),
    formOf({ anything: FILE, labels: '["up", "down"]' }),
    formOf({ matrix: Buffer.from('up 2.0 0.0\ndown 0.0 3.0\n'), labels: '' }),
    { embeddings: ROWS, labels: ['up', 'down'] },
  ])
    expect(await resultOf(store(body, 'keepLabels=true'))).toEqual(stored);
  expect(await resultOf(service.get(`/v1/matrices/${stored.id}/labels?rows=1,1,0`))).toEqual({
    labels: ['down', 'down', 'up'],
  });
});

test.each([
  [{ labels: ROWS }, ''],
  [{ name: ROWS }, ''],
  [formOf({ layout: FILE }), ''],
  [{ embeddings: ROWS, name: 'model', labels: ['a', 'b'] }, ''],
  [{ rows: ROWS, labels: [0, 1] }, 'matrix=rows'],
  [{ matrix: ROWS, labels: ['a', 'b'] }, 'keepLabels=false'],
])('body %# uses the same words for other things, and has the plain id', async (body, query) => {
  expect(await resultOf(store(body, query))).toEqual(await resultOf(store(ROWS)));
});

test.each([
  [market('general;90000000 9 1;1 1 2'), '', 'body_too_large', 'QDOT_MAX_INFLIGHT_BYTES'],
  [market('general;2 2 1;1 1 2'), 'layout=sparse&columns=1', 'invalid_option', 'option columns'],
  [npyOf([0, Number.NaN]), 'layout=sparse', 'non_finite_input', '[0][1] is NaN'],
  [FILE, 'keepLabels=true', 'invalid_input', 'no words or ids'],
  [{ matrix: ROWS, labels: ['a', 'b'] }, '', 'invalid_option', 'keepLabels=true'],
  [{ matrix: ROWS, labels: ['a'] }, 'keepLabels=true', 'length_mismatch', 'the 2 rows, received 1'],
  [{ matrix: ROWS, labels: 'ab' }, 'keepLabels=true', 'invalid_input', 'a list of strings'],
  [{ matrix: ROWS, labels: ['a', 'b'.repeat(4097)] }, 'keepLabels=true', 'invalid_input', 'for row 1'],
  [formOf({ matrix: FILE, labels: Buffer.alloc(2 ** 21, '\n') }), 'keepLabels=true', 'body_too_large', ''],
  [{ matrix: ROWS, name: '\ud800' }, '', 'invalid_option', 'option name'],
])('bad store %# is refused, and leaves nothing', async (body, query, code, words) => {
  const before = readdirSync(folder);
  expect(await problemIn(store(body, query))).toMatchObject({ code, detail: expect.stringContaining(words) });
  expect(readdirSync(folder)).toEqual(before);
});

test.each(['\x01', '😀'])('a name may have 200 of %j', async (character) => {
  const { id } = await resultOf(store({ matrix: ROWS, name: character.repeat(200) }));
  expect((await resultOf(service.get(`/v1/matrices/${id}`))).name).toBe(character.repeat(200));
});

test('a download outlasts a delete, and one that is cut short holds nothing', async () => {
  const file = npyOf(
    Array.from({ length: 500_000 }, (_, at) => at),
    'float64',
    [1000, 500],
  );
  const { id } = await resultOf(store(file));
  const path = `/v1/matrices/${id}/data`;
  // More than the memory for requests has room for at once.
  for (let turn = 0; turn < 12; turn++) await (await service.get(path)).body.cancel();
  const reply = await service.get(path);
  await fetch(`${service.url}/v1/matrices/${id}`, { method: 'DELETE' });
  const bytes = Buffer.from(await reply.arrayBuffer());
  expect(reply.headers.get('content-type')).toBe('application/x-npy');
  expect(bytes.subarray(128).equals(file.subarray(-4_000_000))).toBe(true);
  expect((await problemIn(service.get(path))).code).toBe('matrix_not_found');
});

test.each(['data?rows=2', 'data?rows=1,', 'data?rows=-1', 'data?rows=', 'labels?row=1'])(
  '%s is refused',
  async (path) => {
    const { id } = await resultOf(store(ROWS));
    expect((await problemIn(service.get(`/v1/matrices/${id}/${path}`))).code).toBe('invalid_option');
  },
);
