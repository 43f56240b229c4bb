import { text } from 'node:stream/consumers';
import { afterAll, afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { QdotError } from '../../src/common/errors.ts';
import { Engine } from '../../src/engine/engine.ts';
import { npyFile, npyHeader, npyOf } from '../support/npy.ts';
import { formOf, problemIn, resultOf, startService } from '../support/service.ts';
import { vectorOf } from '../support/vectors.ts';

const engine = new Engine();
const limits = { QDOT_MAX_BODY_BYTES: '8192', QDOT_MAX_TEXT_BYTES: '1024' };
const service = await startService(limits, { engine });
afterAll(service.close);

const pair = { x: [1, 2], y: [3, 4] };
afterEach(async () => {
  expect(await resultOf(service.dot(pair)), 'the service carries on').toMatchObject({ value: 11 });
});

const npy = npyOf([1, 2]);
const six = [1, 2, 3, 4, 5, 6];
const raw = (values) => vectorOf(values).bytes;
const type = (value) => ({ 'content-type': value });
const MULTIPART = type('multipart/form-data; boundary=b');
const part = (name) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n12345678\r\n`;

test.each([
  ['tolerence', 'unknown option "tolerence"', pair, 'tolerence=1'],
  ['tolerence', 'unknown option "tolerence"', { ...pair, tolerence: 1 }],
  ['tolerence', 'unknown option "tolerence"', formOf({ x: npy, y: npy, tolerence: '1' })],
  ['tolerance', 'received a blank', pair, 'tolerance='],
  ['tolerance', 'expected one value, received 2', pair, 'tolerance=0&tolerance=0.1'],
  ['tolerance', '0.1 in the query and 0.2 in the body', { ...pair, tolerance: 0.2 }, 'tolerance=0.1'],
  ['tolerance', 'expected a finite number, received "0x0"', pair, 'tolerance=0x0'],
  ['tolerance', 'expected a finite number, received null', { ...pair, tolerance: null }],
  ['tolerance', 'expected at least 0, received -1', pair, 'tolerance=-1'],
  ['tolerance', 'below 1', pair, 'tolerance=1'],
  ['tolerance', 'above 0', pair, 'tolerance=0&selection=paper'],
  [
    'absTolerance',
    'none with the selection paper, received 1; add selection=budget',
    pair,
    'absTolerance=1&selection=paper',
  ],
  ['selection', 'one of budget, paper, exact, received "best"', pair, 'selection=best'],
  ['bins', 'true or false, received "no"', pair, 'bins=no'],
  ['dtype', 'raw bytes need the dtype option', raw([1, 2])],
  ['dtype', 'dtype is float32, but x is JSON of float64', pair, 'dtype=float32'],
  ['yDtype', 'yDtype is float16, but y is a .npy file', formOf({ x: npy, y: npy }), 'yDtype=float16'],
  ['xDtype', 'two files of a multipart body', raw([1, 2]), 'xDtype=float64'],
  ['x', 'has no members', formOf({ x: npy, y: npy }), 'x=a'],
])('a bad %s: %s', async (option, detail, body, query = '') => {
  const problem = await problemIn(service.dot(body, query));
  expect(problem).toMatchObject({ status: 400, code: 'invalid_option', option });
  expect(problem.detail).toContain(detail);
});

const transposed = formOf({ x: npyOf(six, 'float64', [2, 3]), y: npyOf(six, 'float64', [3, 2]) });
const complex = npyFile(npyHeader('<c16', [1]), raw([1, 2]));

test.each([
  [400, 'malformed_body', 'expected valid JSON', '{"x": ['],
  [400, 'malformed_body', 'a JSON object, received an array of 1', '[1]'],
  [400, 'malformed_body', 'the JSON key "x" once', '{"x":[1],"y":[1],"x":[2]}'],
  [400, 'malformed_body', 'parts named x and y, received "z"', formOf({ x: npy, z: npy })],
  [400, 'malformed_body', 'the part "x" once', `${part('x')}${part('x')}--b--\r\n`, '', MULTIPART],
  [400, 'malformed_body', 'a whole multipart body', part('x') + part('y'), '', MULTIPART],
  [400, 'malformed_body', 'a whole multipart body', '', '', MULTIPART],
  [400, 'malformed_body', 'expected a boundary', 'a', '', type('multipart/form-data')],
  [413, 'body_too_large', '8192 bytes (QDOT_MAX_BODY_BYTES), received 8193', new Uint8Array(8193)],
  [413, 'body_too_large', '1024 bytes (QDOT_MAX_TEXT_BYTES), received 1025', ' '.repeat(1025)],
  [415, 'unsupported_media_type', 'received "image/png"', 'a', '', type('image/png')],
  [415, 'unsupported_media_type', 'received "br"', pair, '', { 'content-encoding': 'br' }],
  [422, 'invalid_input', 'y is missing', { x: [1] }],
  [422, 'invalid_input', 'y is missing', formOf({ x: npy })],
  [422, 'invalid_input', 'a multiple of 16 bytes', raw([1, 2, 3]), 'dtype=float64'],
  [422, 'invalid_input', 'add y=x', npy],
  [422, 'unsupported_format', 'the complex type "<c16"', formOf({ x: complex, y: npy })],
  [422, 'length_mismatch', 'x has 3 elements and y has 2', { x: [1, 2, 3], y: [1, 2] }],
  [422, 'shape_mismatch', 'x has shape (2, 3) and y has shape (3, 2)', transposed],
  [422, 'non_finite_input', 'y[0] is Infinity', '{"x":[0],"y":[1e999]}'],
  [422, 'overflow', 'Scale x or y down', { x: [1e300], y: [1e300] }],
])('%i %s: %s', async (status, code, detail, body, query = '', headers = {}) => {
  const problem = await problemIn(service.dot(body, query, headers));
  expect(problem).toMatchObject({ status, code });
  expect(problem.detail).toContain(detail);
});

test('a NaN opposite a zero is refused, with its place', async () => {
  const problem = await problemIn(service.dot(raw([1, 0, 1, Number.NaN]), 'dtype=float64'));
  expect(problem).toMatchObject({ status: 422, code: 'non_finite_input', vector: 'y', index: 1 });
});

test.skipIf(engine.info.backends.cuda.available)('a missing backend is refused, with why', async () => {
  const problem = await problemIn(service.dot(pair, 'backend=cuda'));
  expect(problem).toMatchObject({ status: 422, code: 'backend_unavailable' });
  expect(problem.detail).toContain(engine.info.backends.cuda.reason);
});

test('a wrong path or method', async () => {
  expect(await problemIn(service.get('/v1/dott'))).toMatchObject({ status: 404, code: 'not_found' });
  const response = await service.get('/v1/dot');
  expect(response.headers.get('allow')).toBe('POST');
  expect(await problemIn(response)).toMatchObject({ status: 405, code: 'method_not_allowed' });
});

test.each([
  ['device_fault', new QdotError('device_fault', 'the device fell off'), /^the device fell off$/],
  ['internal_error', new Error('private'), /^an unexpected error occurred; [a-z' ]+ has the cause$/],
])('a failure of the engine is a 500 %s', async (code, error, detail) => {
  vi.spyOn(engine, 'open').mockImplementationOnce(() => {
    throw error;
  });
  const expected = { status: 500, code, detail: expect.stringMatching(detail) };
  expect(await problemIn(service.dot(pair))).toMatchObject(expected);
});

const CHUNKED =
  'POST /v1/dot HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Type: application/json\r\n' +
  `Transfer-Encoding: chunked\r\n\r\n401\r\n${' '.repeat(0x401)}\r\n0\r\n\r\n`;

test.each([
  [400, 'bad_request', 'expected an HTTP/1.1 request', 'hello\r\n\r\n'],
  [413, 'body_too_large', 'received more', CHUNKED],
  [431, 'headers_too_large', 'bytes of URL and headers', `GET /${'a'.repeat(20_000)} HTTP/1.1\r\n\r\n`],
])('on the wire, %i %s', async (status, code, detail, request) => {
  const socket = service.connect();
  socket.write(request);
  const [head, body] = (await text(socket)).split('\r\n\r\n');
  expect(head).toMatch(new RegExp(`^HTTP/1.1 ${status} .*application/problem\\+json`, 's'));
  expect(JSON.parse(body)).toMatchObject({ status, code, detail: expect.stringContaining(detail) });
});

test('headers that stall get a 408', async () => {
  const impatient = await startService({}, { engine }, ({ server }) => {
    Object.assign(server, { headersTimeout: 100, connectionsCheckingInterval: 50 });
  });
  onTestFinished(impatient.close);
  const socket = impatient.connect();
  socket.write('GET /livez HTTP/1.1\r\n');
  expect(await text(socket)).toMatch(/^HTTP\/1.1 408 .*"code":"request_timeout".*nothing in time/s);
});
