import { afterAll, describe, expect, test } from 'vitest';
import { DTYPES } from '../../src/common/names.ts';
import { EXAMPLE_REQUEST, EXAMPLE_RESULT } from '../support/examples.ts';
import { npyOf } from '../support/npy.ts';
import { formOf, resultOf, startService } from '../support/service.ts';
import { times, vectorOf } from '../support/vectors.ts';

const service = await startService();
afterAll(service.close);

const x = [1.5, -2, 3, 0];
const y = [4, 5, 0.25, 7];
const PRODUCT = { value: -3.25, n: 4, toleranceMet: true };
const raw = (values, dtype?) => vectorOf(values, dtype).bytes;
const dot = (body, query?) => resultOf(service.dot(body, query));

describe('bodies', () => {
  test('the documented example gives the documented reply', async () => {
    expect(await dot(EXAMPLE_REQUEST)).toEqual(EXAMPLE_RESULT);
  });

  test.each(DTYPES)('raw %s', async (dtype) => {
    expect(await dot(raw([...x, ...y], dtype), `dtype=${dtype}`)).toMatchObject(PRODUCT);
  });

  test.each(DTYPES.flatMap((a) => DTYPES.map((b) => [a, b])))('raw parts of %s and %s', async (a, b) => {
    const form = formOf({ x: raw(x, a), y: raw(y, b) });
    expect(await dot(form, `dtype=${a}&yDtype=${b}`)).toMatchObject(PRODUCT);
  });

  test.each([
    ['.npy parts of two dtypes', formOf({ y: npyOf(y, 'float16'), x: npyOf(x, 'float32') })],
    ['a .npy part and a raw one', formOf({ x: npyOf(x), y: raw(y, 'bfloat16'), yDtype: 'bfloat16' })],
    ['a row and a column', formOf({ x: npyOf(x, 'float64', [1, 4]), y: npyOf(y, 'float64', [4, 1]) })],
    ['nested JSON', { x: [x.slice(0, 2), x.slice(2)], y }],
  ])('%s', async (_name, body) => {
    expect(await dot(body)).toMatchObject(PRODUCT);
  });

  test.each([
    ['raw', raw(x)],
    ['.npy', npyOf(x)],
    ['JSON', { x }],
    ['one part', formOf({ x: npyOf(x) })],
    ['a form with y left empty', formOf({ x: npyOf(x), y: '' })],
  ])('y=x with %s', async (_name, body) => {
    expect(await dot(body, 'y=x&dtype=float64')).toMatchObject({ value: 15.25, n: 4 });
  });

  test('x and y pick JSON keys', async () => {
    expect(await dot({ a: x, b: y, c: [1] }, 'x=a&y=b')).toMatchObject(PRODUCT);
  });

  test('empty vectors give 0', async () => {
    expect(await dot({ x: [], y: [] })).toMatchObject({ value: 0, errorBound: 0, n: 0, bins: [] });
  });

  test('long vectors give the same reply in every form, also of undeclared length', async () => {
    const [a, b] = [times(50_001, Math.sin), times(50_001, (index) => 1 / (index + 1))];
    const both = raw([...a, ...b]);
    const expected = await dot({ x: a, y: b });
    expect(await dot(both, 'dtype=float64')).toEqual(expected);
    expect(await dot(formOf({ x: npyOf(a), y: npyOf(b) }))).toEqual(expected);
    const chunked = fetch(`${service.url}/v1/dot?dtype=float64`, {
      method: 'POST',
      headers: { 'content-type': 'application/octet-stream' },
      body: new Blob([both]).stream(),
      duplex: 'half',
    });
    expect(await resultOf(chunked)).toEqual(expected);
  });
});

describe('options', () => {
  const pair = { x: EXAMPLE_REQUEST.x, y: EXAMPLE_REQUEST.y };
  const files = { x: npyOf(pair.x), y: npyOf(pair.y) };

  test.each([
    [{ tolerance: 0.01 }, (result) => result.value === 15],
    [{ absTolerance: 1, backend: 'cpu' }, (result) => result.precisions.perforated === 1],
    [{ selection: 'paper', tolerance: 1000 }, (result) => 'score' in result.bins[0]],
    [{ bins: false }, (result) => !('bins' in result)],
    [{ verify: true }, (result) => result.exactValue === 15.000002 && result.error <= result.errorBound],
  ])('%j acts alike in the query, JSON and a form', async (options, holds) => {
    const fields = Object.fromEntries(Object.entries(options).map(([name, value]) => [name, `${value}`]));
    const query = `${new URLSearchParams(fields)}`;
    const result = await dot(pair, query);
    expect(result).toSatisfy(holds);
    expect(result).not.toEqual(await dot(pair));
    expect(await dot({ ...pair, ...options })).toEqual(result);
    expect(await dot({ ...pair, ...options }, query)).toEqual(result);
    expect(await dot(formOf({ ...files, ...fields }))).toEqual(result);
  });
});

describe('replies', () => {
  test.each([
    [2 ** 53 - 1, '9007199254740991'],
    [2 ** 53, '9.007199254740992e+15'],
    [-(2 ** 60), '-1.152921504606847e+18'],
    [1e21, '1e+21'],
  ])('%d is written as %s', async (value, text) => {
    const body = await (await service.dot({ x: [value], y: [1], tolerance: 0, verify: true })).text();
    expect(body).toContain(`"value":${text},`);
    expect(body).toContain(`"exactValue":${text},`);
  });

  test('large bounds get an exponent too', async () => {
    const body = await (await service.dot({ x: [2 ** 66], y: [1], tolerance: 0.01 })).text();
    expect(body.match(/"errorBound":\d\.\d+e\+1\d/g)).toHaveLength(2);
  });

  test('Server-Timing has the four phases', async () => {
    expect((await service.dot({ x, y })).headers.get('server-timing')).toMatch(
      /^receive;dur=[\d.]+, queue;dur=[\d.]+, select;dur=[\d.]+, compute;dur=[\d.]+$/,
    );
  });
});
