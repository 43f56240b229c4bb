import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { QdotClient } from '../../src/client/index.ts';
import { Admission } from '../../src/http/admission/admission.ts';
import { dots, qdotSync } from '../../src/index.ts';
import { readSettings } from '../../src/settings.ts';
import { npyFile, npyHeader, npyOf } from '../support/npy.ts';
import { formOf, problemIn, resultOf, startService } from '../support/service.ts';

const service = await startService();
afterAll(service.close);
const client = new QdotClient(service.url);

const NPY = { accept: 'application/x-npy' };
const wave = (n, step) => Float64Array.from({ length: n }, (_, at) => Math.sin(at * step) * 2 ** (at % 9));
const bytesOf = (...arrays) => Buffer.concat(arrays.map((array) => new Uint8Array(array.buffer)));
const rowsOf = (flat, columns) =>
  Array.from({ length: flat.length / columns }, (_, row) => flat.slice(row * columns, (row + 1) * columns));
const grid = (shape, values) =>
  Buffer.concat([npyFile(npyHeader('<f8', shape)), bytesOf(Float64Array.from(values))]);

test.each([{}, { tolerance: 0, verify: true }, { selection: 'paper' }, { selection: 'exact' }])(
  'with %j each row gets the reply that it would get alone, from every face',
  async (options) => {
    const [columns, rows] = [7, 1500];
    const [x, y] = [wave(columns * rows, 1), wave(columns * rows, 3)];
    const [xRows, yRows] = [rowsOf(x, columns), rowsOf(y, columns)];
    const results = xRows.map((row, at) => qdotSync(row, yRows[at], options));
    expect(await dots(xRows, y, { ...options, columns })).toEqual({ results });
    expect(await client.dots(x, yRows, { ...options, columns })).toEqual({ results });

    const query = new URLSearchParams({ ...options, columns, dtype: 'float64' });
    const reply = await service.post(`/v1/dots?${query}`, bytesOf(x, y), NPY);
    const table = [...results.map(({ value }) => value), ...results.map(({ errorBound }) => errorBound)];
    expect(Buffer.from(await reply.arrayBuffer()).equals(grid([2, rows], table))).toBe(true);
    expect(reply.headers.get('qdot-tolerance-met')).toBe(
      String(results.every(({ toleranceMet }) => toleranceMet)),
    );
    expect(reply.headers.get('qdot-backend')).toBe('cpu');
  },
);

test.each([
  [
    {
      x: [
        [1, 2],
        [3, 4],
      ],
      y: [
        [5, 6],
        [7, 8],
      ],
    },
    '',
    [17, 53],
  ],
  [
    {
      x: [1, 2, 3, 4],
      y: [
        [5, 6],
        [7, 8],
      ],
      columns: 2,
    },
    '',
    [17, 53],
  ],
  [{ x: [1, 2, 3, 4] }, 'y=x', [30]],
  [{ x: [], y: [] }, '', []],
  [{ x: [[], []], y: [[], []] }, '', [0, 0]],
  [
    formOf({ x: grid([2, 1], [2, 3]), y: new File(['4,5\n'], 'y.csv'), columns: '1', decimal: 'point' }),
    '',
    [8, 15],
  ],
  [formOf({ x: grid([2, 1], [2, 3]), y: new Uint8Array() }), 'y=x', [4, 9]],
])('body %# gives its rows', async (body, query, values) => {
  const { results } = await resultOf(service.post(`/v1/dots?${query}`, body));
  expect(results.map(({ value }) => value)).toEqual(values);
});

test('the library and the client take no rows, empty rows and mixed dtypes', async () => {
  for (const call of [dots, client.dots.bind(client)]) {
    expect(await call([], [])).toEqual({ results: [] });
    expect(await call([[], []], [[], []])).toEqual({ results: [qdotSync([], []), qdotSync([], [])] });
    expect((await call([Float32Array.of(2)], [[3]])).results).toEqual([qdotSync(Float32Array.of(2), [3])]);
    await expect(call([[1], [2]], [[1, 2]])).rejects.toMatchObject({ code: 'shape_mismatch' });
    await expect(call([[1], ['2']], [[1], [2]])).rejects.toThrow('x[1][0]');
    await expect(call([[1], [2]], [[1], [Number.NaN]])).rejects.toMatchObject({
      place: { vector: 'y', row: 1, index: 0 },
    });
  }
});

test.each([
  [{ code: 'shape_mismatch' }, formOf({ x: grid([2, 3], wave(6, 1)), y: grid([3, 2], wave(6, 1)) }), ''],
  [{ code: 'shape_mismatch' }, formOf({ x: grid([2, 1], [1, 2]), y: npyOf([1, 2]) }), ''],
  [{ code: 'invalid_input', vector: 'x' }, grid([1, 2, 1], [1, 2]), 'y=x'],
  [{ code: 'invalid_option', option: 'columns' }, bytesOf(wave(8, 1)), 'dtype=float64'],
  [{ code: 'invalid_input', option: 'columns' }, bytesOf(wave(8, 1)), 'dtype=float64&columns=3'],
  [{ code: 'overflow', row: 1, detail: expect.stringContaining('row 1') }, { x: [[1], [1e200]] }, 'y=x'],
])('refuses with %j', async (problem, body, query) => {
  expect(await problemIn(service.post(`/v1/dots?${query}`, body))).toMatchObject(problem);
});

test('the reply counts against the memory limit, as long as it really is', async () => {
  const env = { QDOT_MAX_INFLIGHT_BYTES: String(2 ** 20) };
  const admission = new Admission(readSettings(env).limits);
  const small = await startService(env, { admission });
  onTestFinished(small.close);
  const send = (rows, query, headers = {}) =>
    small.post(`/v1/dots?y=x&dtype=float64&columns=8&${query}`, bytesOf(wave(8 * rows, 1)), headers);
  expect((await resultOf(send(2000, 'bins=false'))).results).toHaveLength(2000);
  expect(await problemIn(send(2000, 'bins=true'))).toMatchObject({ code: 'body_too_large' });
  expect(await problemIn(send(6000, 'selection=exact'))).toMatchObject({ code: 'body_too_large' });
  expect((await (await send(6000, 'selection=exact', NPY)).arrayBuffer()).byteLength).toBe(128 + 16 * 6000);
  expect(await problemIn(small.post('/v1/dots?y=x', grid([2 ** 40, 0], [])))).toMatchObject({
    code: 'body_too_large',
  });
  await vi.waitFor(() => expect(admission.stats.bytesInFlight).toBe(0));
});

test('too many rows with no elements are refused before they hold any memory', async () => {
  const admission = new Admission(readSettings({}).limits);
  const grow = vi.spyOn(admission, 'grow');
  const own = await startService({}, { admission });
  onTestFinished(own.close);
  const send = (rows) => own.post('/v1/dots?y=x', grid([rows, 0], []), NPY);
  for (const rows of [65_537, 64_135_879]) {
    const detail = expect.stringContaining('at most 65536 rows with no elements');
    expect(await problemIn(send(rows))).toMatchObject({ code: 'body_too_large', vector: 'x', detail });
  }
  expect(Math.max(...grow.mock.calls.map(([, bytes]) => bytes))).toBeLessThan(2 ** 20);
  expect((await (await send(65_536)).arrayBuffer()).byteLength).toBe(128 + 16 * 65_536);
});
