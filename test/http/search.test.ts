import { gzipSync } from 'node:zlib';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { QdotClient } from '../../src/client/index.ts';
import { loadAddon } from '../../src/engine/addon.ts';
import { Admission } from '../../src/http/admission/admission.ts';
import { holdMatrix, openMatrices } from '../../src/index.ts';
import { Ranking } from '../../src/search/ranking.ts';
import { readSettings } from '../../src/settings.ts';
import { npzOf, safetensorsOf } from '../support/archives.ts';
import { folderForFile } from '../support/folder.ts';
import { npyFile, npyHeader, npyOf } from '../support/npy.ts';
import { formOf, problemIn, resultOf, startService } from '../support/service.ts';

const QDOT_DATA_DIR = folderForFile();
const service = await startService({ QDOT_DATA_DIR });
afterAll(service.close);
const { matrices } = new QdotClient(service.url);

const ROWS = [
  [1, 0],
  [0, 2],
  [3, 4],
  [-1, -1],
  [0, 2],
];
const { id } = await matrices.store(ROWS);
const { id: other } = await matrices.store([Float32Array.of(10, 0)]);
const search = (body, query = '', headers = {}) =>
  service.post(`/v1/search?matrices=${id}&${query}`, body, headers);
const npy = (descr, shape, data) =>
  Buffer.concat([npyFile(npyHeader(descr, shape)), new Uint8Array(data.buffer)]);
const x = npyOf([1, 1]);

const held = await holdMatrix(ROWS);
const opened = await openMatrices(QDOT_DATA_DIR);
describe.each([
  ['the client', (...call) => matrices.search(id, ...call)],
  ['a data folder', (...call) => opened.search(id, ...call)],
  ['a held matrix', (...call) => held.search(...call)],
  ['a held matrix, blocking', async (...call) => held.searchSync(...call)],
])('%s', (_name, find) => {
  test.each([
    [[1, 1], {}, [[2, 1, 4, 0, 3]], [[7, 2, 2, 1, -2]]],
    [[1, 1], { threshold: 2, except: [1] }, [[2, 4]], [[7, 2]]],
    [Int32Array.of(4, 3), { byRow: true, metric: 'l2', threshold: 0 }, [[1], []], [[0], []]],
    [[0], { byRow: true, only: [0, 2, 3], except: [3] }, [[2]], [[3]]],
    [[], { byRow: true }, [], []],
    [
      [
        [1, 1],
        [-1, 0],
      ],
      { k: 1 },
      [[2], [3]],
      [[7], [1]],
    ],
    [
      Float32Array.of(0, 1, 1, 0),
      { k: 2, metric: 'cosine', columns: 2 },
      [
        [1, 4],
        [0, 2],
      ],
      [
        [1, 1],
        [1, 0.6],
      ],
    ],
    [[0, 0], { metric: 'l2', only: Int16Array.of(4, 2, 4) }, [[4, 2]], [[4, 25]]],
    [[1, 1], { only: [] }, [[]], [[]]],
    [[], { columns: 2 }, [], []],
  ])('searches for %j with %j', async (queries, options, rows, scores) => {
    expect(await find(queries, options)).toEqual({ rows, scores, backend: 'cpu' });
  });

  test.each([
    [[1, 1, 1, 1], {}, { code: 'length_mismatch', remedies: [{ columns: 2 }] }],
    [[1, 1], { k: 10_001 }, { code: 'invalid_option', place: { option: 'k' } }],
    [[1, 1], { top: 1 }, { code: 'invalid_option', place: { option: 'top' } }],
    [[1, 1], { only: [5] }, { code: 'invalid_input' }],
    [[1, 1], { only: [0.5] }, { code: 'invalid_input' }],
    [[1, 1], { only: Uint8Array.of(1, 0, 1, 0, 0) }, { code: 'invalid_input', place: { vector: 'only' } }],
    [[0, 0], { metric: 'cosine' }, { code: 'invalid_input' }],
  ])('refuses %j with %j', async (queries, options, error) => {
    await expect(find(queries, options)).rejects.toMatchObject(error);
  });
});

test('several ids are one collection, however they are given', async () => {
  const expected = { rows: [[5, 6, 2]], scores: [[10, 10, 7]], backend: 'cpu' };
  const ids = [id, other, other];
  for (const store of [matrices, opened]) {
    expect(await store.search(ids, [1, 1], { k: 3 })).toEqual(expected);
    for (const wrong of [[], Array(101).fill(id)])
      await expect(store.search(wrong, [1, 1])).rejects.toMatchObject({ place: { option: 'matrices' } });
  }
  expect(await resultOf(service.post('/v1/search', { x: [1, 1], matrices: ids, k: 3 }))).toEqual(expected);
  const form = formOf({ x, k: '3', matrices: [...ids, ...Array(97).fill(id)].join(', ') });
  expect(await resultOf(service.post('/v1/search', form))).toEqual(expected);
});

test.each([
  [[1, 1], '', [2, 1]],
  [{ query: [1, 1], only: [0, 3] }, '', [0, 3]],
  [formOf({ queries: x, only: npy('<i8', [2], BigInt64Array.of(4n, 0n)) }), '', [4, 0]],
  [
    formOf({ x: new Uint8Array(Float32Array.of(1, 1).buffer), only: '3,0' }),
    'dtype=float32&format=raw',
    [0, 3],
  ],
  [
    formOf({ x: new File(['a,b\n1,1\n'], 'x.csv'), only: new File(['3\n0\n'], 'only.txt') }),
    'header=true',
    [0, 3],
  ],
  [formOf({ x, only: new File([], 'none.txt') }), '', []],
])('body %# gives its rows', async (body, query, rows) => {
  expect((await resultOf(search(body, `k=2&${query}`))).rows).toEqual([rows]);
});

test.each([
  ['a mask', npy('|b1', [5], Uint8Array.of(1, 0, 1, 0, 0))],
  ['shape (2, 2)', npy('<f8', [2, 2], Float64Array.of(0, 3, 1, 4))],
  ['in several ways', new Uint8Array(Float64Array.of(1, 3).buffer)],
])('only is refused as %s', async (words, only) => {
  const problem = await problemIn(search(formOf({ x, only })));
  expect(problem).toMatchObject({ vector: 'only', detail: expect.stringContaining(words) });
});

const tensorOf = (...values) => ['F64', [values.length], new Uint8Array(Float64Array.from(values).buffer)];
const variableOf = (name, values) => `# name: ${name}\n# type: matrix\n ${values}\n`;

test.each([
  ['.npz', (name) => npzOf({ [name]: x, only: npyOf([0, 3]) })],
  ['gzip', (name) => gzipSync(npzOf({ [name]: x, only: npyOf([0, 3]) }))],
  ['safetensors', (name) => safetensorsOf({ [name]: tensorOf(1, 1), only: tensorOf(0, 3) })],
  ['JSON', (name) => JSON.stringify({ [name]: [1, 1], only: [0, 3] })],
  ['JSON with no rows', (name) => JSON.stringify({ [name]: [1, 1], only: [] })],
  ['JSON records', (name) => JSON.stringify([{ [name]: [1, 1], only: [0, 3] }])],
  ['Octave', (name) => variableOf(name, '1 1') + variableOf('only', '0 3')],
])('only inside a whole body of %s is refused, unless x is picked', async (_format, bodyOf) => {
  const headers = { 'content-type': 'text/plain' };
  for (const name of ['x', 'embedding']) {
    const problem = await problemIn(search(bodyOf(name), '', headers));
    expect(problem).toMatchObject({ vector: 'only', detail: expect.stringContaining('a part of a form') });
  }
  expect((await resultOf(search(bodyOf('q'), 'k=2&x=q', headers))).rows).toEqual([[2, 1]]);
});

test('a long reply is the same as JSON and as .npy, and counts every pair of a query and a row', async () => {
  const count = 3000;
  const queries = npy(
    '<f8',
    [count, 2],
    Float64Array.from({ length: 2 * count }, (_, at) => Math.sin(at)),
  );
  const { rows, scores } = await resultOf(search(queries, 'k=3'));
  const reply = await search(queries, 'k=3', { accept: 'application/x-npy' });
  const expected = npy('<f8', [2, count, 3], Float64Array.from([rows, scores].flat(2)));
  expect(Buffer.from(await reply.arrayBuffer()).equals(expected)).toBe(true);
  const byBits = Object.values(JSON.parse(reply.headers.get('qdot-rows-by-bits')));
  expect(byBits.reduce((sum, pairs) => sum + pairs)).toBe(count * ROWS.length);
});

test('lists that are longer than a piece of JSON come whole', async () => {
  const own = new QdotClient(service.url).matrices;
  const values = Array.from({ length: 5000 }, (_, at) => at + 1);
  const { rows, scores } = await own.search((await own.store(values, { columns: 1 })).id, [[-1], [-2]], {
    k: 5000,
  });
  expect(rows).toEqual([1, 2].map(() => values.map((value) => value - 1)));
  expect(scores).toEqual([-1, -2].map((factor) => values.map((value) => factor * value)));
});

test('an unknown id is refused before a long upload, and a service with no folder says so', async () => {
  const socket = service.connect();
  onTestFinished(() => socket.destroy());
  socket.write(
    `POST /v1/search?matrices=${'0'.repeat(64)} HTTP/1.1\r\nHost: a\r\nContent-Length: 1000000\r\n\r\n`,
  );
  expect(String(await new Promise((resolve) => socket.once('data', resolve)))).toContain('matrix_not_found');
  const bare = await startService();
  onTestFinished(bare.close);
  expect(await problemIn(bare.post(`/v1/search?matrices=${id}`, x))).toMatchObject({ code: 'storage_off' });
});

test('a reply with k = 10,000 is counted, and lies in memory that the next request uses again', async () => {
  const env = { QDOT_DATA_DIR };
  const admission = new Admission(readSettings(env).limits);
  const own = await startService(env, { admission });
  onTestFinished(own.close);
  const { id: long } = await new QdotClient(own.url).matrices.store(
    Float32Array.from({ length: 10_000 }, (_, at) => at),
    { columns: 1 },
  );
  const [count, tables, counted] = [100, [], []];
  const { finish } = Ranking.prototype;
  const spy = vi.spyOn(Ranking.prototype, 'finish').mockImplementation(function () {
    const found = finish.call(this);
    tables.push(found.table);
    counted.push(admission.stats.bytesInFlight);
    return found;
  });
  onTestFinished(() => spy.mockRestore());
  for (const _ of [1, 2]) {
    const queries = npy('<f8', [count, 1], new Float64Array(count).fill(1));
    await (
      await own.post(`/v1/search?matrices=${long}&k=10000`, queries, { accept: 'application/x-npy' })
    ).arrayBuffer();
    await vi.waitFor(() => expect(admission.stats.bytesInFlight).toBe(0), 20_000);
  }
  expect(tables[0].buffer === tables[1].buffer).toBe(true);
  expect(counted[0]).toBeGreaterThanOrEqual(16 * count * 10_000 + loadAddon().searchBytes(count, 1, 10_000));
});

test('the reply counts against the memory limit, and a search ends when its caller leaves', async () => {
  const env = { QDOT_DATA_DIR, QDOT_MAX_INFLIGHT_BYTES: String(2 ** 26) };
  const admission = new Admission(readSettings(env).limits);
  const small = await startService(env, { admission });
  onTestFinished(small.close);
  const own = new QdotClient(small.url).matrices;
  // No row of these can be dropped, so this search would take minutes.
  const { id: tied } = await own.store(new Float32Array(2 ** 22).fill(1), { columns: 4 });
  const queries = new Float32Array(4 * 100_000).fill(1);
  await expect(own.search(tied, queries, { columns: 4, k: 100 })).rejects.toMatchObject({
    code: 'body_too_large',
  });

  const caller = new AbortController();
  const long = own
    .search(tied, queries, { columns: 4, k: 1, signal: caller.signal })
    .catch(({ code }) => code);
  await vi.waitFor(
    () => expect(admission.stats.bytesInFlight).toBeGreaterThan(2 * queries.byteLength),
    20_000,
  );
  expect((await own.search(id, [1, 1], { k: 1 })).rows).toEqual([[2]]);
  caller.abort();
  expect(await long).toBe('aborted');
  await vi.waitFor(() => expect(admission.stats.bytesInFlight).toBe(0), 20_000);
});

test.each([
  ['a row that does not exist', { x: [0, 5], byRow: true }, 'from 0 to 4 for x[1], received 5'],
  ['half a row', { x: [1.5], byRow: true }, 'received 1.5'],
  ['vectors as rows', { x: ROWS, byRow: true }, 'row numbers for x, received shape (5, 2)'],
  ['leaving out a row that does not exist', { x: [1, 1], except: [-1] }, 'for except[0], received -1'],
  ['a threshold that is no number', { x: [1, 1], threshold: 'high' }, 'option threshold'],
  ['except inside the file of x', npzOf({ x, except: npyOf([2]) }), 'except is not read from the file'],
])('%s is refused', async (_name, body, words) => {
  expect((await (await search(body)).json()).detail).toContain(words);
});

test.each(['except', 'threshold', 'byRow'])('a lone array called %s is x', async (name) => {
  for (const body of [{ [name]: [1, 1] }, formOf({ [name]: x }), npzOf({ [name]: x })])
    expect((await resultOf(search(body, 'k=2'))).rows).toEqual([[2, 1]]);
});

test('labels come with the rows, and are null for a matrix that has none', async () => {
  const labels = Array.from({ length: 6000 }, (_, row) => `"${row}",\n\u001b=ü`);
  const { id: labelled } = await matrices.store(Float32Array.from(labels.keys()), { columns: 1, labels });
  const { id: plain } = await matrices.store([[2.25]]);
  const all = [...labels, null, ...labels];
  for (const store of [matrices, opened]) {
    const found = await store.search([labelled, plain, labelled], [[1], [-1], [0]], {
      k: 10_000,
      threshold: 2,
    });
    expect(found.rows.map(({ length }) => length)).toEqual([10_000, 0, 0]);
    expect(found.labels).toEqual(found.rows.map((rows) => rows.map((row) => all[row])));
    const near = await store.search([labelled, plain], [2], { byRow: true, metric: 'l2', k: 2 });
    expect(near.labels).toEqual([[null, labels[1]]]);
    expect(await store.search(plain, [1])).not.toHaveProperty('labels');
  }
});

test('labels are found at both ends of a block', async () => {
  const labels = Array.from({ length: 300 }, (_, row) => (row % 7 === 0 ? '' : `ü,[${row}]😀`));
  const { id } = await matrices.store(Float32Array.from(labels.keys()), { columns: 1, labels });
  const { rows, labels: found } = await matrices.search(id, [1, 127, 298], {
    byRow: true,
    metric: 'l2',
    k: 2,
  });
  expect(rows.flat()).toEqual([0, 2, 126, 128, 297, 299]);
  expect(found.flat()).toEqual(rows.flat().map((row) => labels[row]));
});

test('a reply past the memory budget is refused, be it for its rows, its queries or its labels', async () => {
  const tight = await startService({
    QDOT_DATA_DIR,
    QDOT_MAX_INFLIGHT_BYTES: '2000000',
    QDOT_MAX_BODY_BYTES: '1000000',
  });
  onTestFinished(tight.close);
  const labels = Array.from({ length: 1000 }, (_, row) => String(row).padEnd(4000));
  const { id } = await matrices.store(new Float32Array(1000 * 500), { columns: 500, labels });
  const ask = (queries, k) =>
    tight.post(`/v1/search?matrices=${id}&byRow=true&k=${k}`, Array(queries).fill(0));
  expect((await resultOf(ask(1, 10))).labels).toEqual([labels.slice(1, 11)]);
  for (const [queries, k, words] of [
    [200, 1000, 'room for 200000 rows'],
    [1, 1000, 'its labels'],
    [2000, 1, 'QDOT_MAX_INFLIGHT_BYTES'],
  ]) {
    const problem = await (await ask(queries, k)).json();
    expect(problem).toMatchObject({ code: 'body_too_large', detail: expect.stringContaining(words) });
  }
});
