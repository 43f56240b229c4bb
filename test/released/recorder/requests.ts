// The requests to record. A recording keeps their bytes, so this file may change freely.

import { npzOf, safetensorsOf } from '../../support/archives.ts';
import { npyFile, npyHeader, npyOf } from '../../support/npy.ts';
import { times } from '../../support/vectors.ts';
import type { Request } from '../faces.ts';
import { between, fullRowBound, ofSameType } from '../pins.ts';
import { fileFormats } from './formats.ts';
import {
  BINARY,
  bytesOf,
  COLUMNS,
  DTYPES,
  form,
  json,
  post,
  ROWS,
  type Send,
  spread,
  X,
  Y,
} from './messages.ts';
import { searches } from './searches.ts';

export async function ordinary(send: Send, matrices): Promise<void> {
  await products(send, matrices);
  await stores(send);
  await bodyForms(send);
  await options(send);
  await shards(send);
  await exactProducts(send);
  await batches(send);
  await searches(send, matrices);
  await fileFormats(send);
  await refusals(send);
  for (const path of ['/livez', '/readyz']) await send('a probe', { line: `GET ${path}` });
  for (const path of ['/', '/docs', '/metrics', '/openapi.json'])
    await send('a page', { line: `GET ${path}` }, { loosen: ofSameType });
  await send('the defaults', { line: 'GET /v1/info' }, { loosen: defaultInfo });
}

/** Some rows are exact in the narrow forms or are zero, and the others span ever more octaves. */
export async function storeMatrices(send) {
  const matrices: object[] = [];
  for (const dtype of DTYPES) {
    const rows = times(ROWS, (row) =>
      row < 2 ? times(COLUMNS, (at) => row * at) : spread(COLUMNS, row - 2),
    );
    const path = `/v1/matrices?dtype=${dtype}&columns=${COLUMNS}&format=raw`;
    matrices.push((await send(post(path, BINARY, bytesOf(rows.flat(), dtype)))).body);
  }
  return matrices;
}

async function products(send: Send, matrices): Promise<void> {
  await send('the list', { line: 'GET /v1/matrices' });
  const { next } = await send('a first page', { line: 'GET /v1/matrices?limit=3' });
  await send('a last page', { line: `GET /v1/matrices?limit=3&after=${next}` });
  // Half an ulp is from 5.6e-17 to 1.1e-16 of a value, so 8e-17 leaves some rows no room for it.
  const tolerances = [{ tolerance: 0 }, {}, { tolerance: 8e-17 }, { tolerance: 1e-2 }, { absTolerance: 0.5 }];
  for (const [index, { id, dtype }] of matrices.entries()) {
    await send('a description', { line: `GET /v1/matrices/${id}` });
    const xDtype = (['float64', 'float32', 'float64', 'float16'] as const)[index];
    const x = npyOf(spread(COLUMNS, 4), xDtype);
    let exact: { values: number[]; errorBounds: number[] };
    for (const given of tolerances) {
      const loosen = (body) => {
        exact ??= body;
        const errorBounds = body.errorBounds.map((bound: number, row: number) => {
          const isReadInFull = bound === exact.errorBounds[row] && body.values[row] === exact.values[row];
          return isReadInFull ? fullRowBound(body.values[row], bound, given) : bound;
        });
        return { ...body, errorBounds };
      };
      const path = `/v1/matrices/${id}/dot?${new URLSearchParams(given)}`;
      const headers = given.tolerance === 1e-2 ? { accept: 'application/x-npy' } : {};
      await send(`${dtype} rows by ${xDtype}`, post(path, 'application/x-npy', x, headers), { loosen });
    }
  }
}

async function stores(send: Send): Promise<void> {
  const path = '/v1/matrices';
  const elements = [1, 2, 3, 4, 5, 6.5];
  const rows = [elements.slice(0, 3), elements.slice(3)];
  for (const dtype of DTYPES)
    await send('raw rows', post(`${path}?dtype=${dtype}&columns=3`, BINARY, bytesOf(elements, dtype)));
  await send('a file of rows', form(path, { 'matrix.npy': npyOf(elements, 'float32', [2, 3]) }));
  await send('a member', post(`${path}?matrix=b`, BINARY, npzOf({ a: npyOf(X), b: npyOf(Y) })));
  await send('rows of text', post(path, 'text/csv', '1,2,3\n4,5,6.5\n'));
  await send('a bare array', json(path, rows));
  await send('flat JSON', json(path, { matrix: elements, columns: 2 }));
  const { id } = await send('rows of JSON', json(path, { matrix: rows }));
  const [dot, x] = [`${path}/${id}/dot`, [1, 0.5, -1]];
  await send('x as JSON', json(dot, { x, tolerance: 0, backend: 'cpu' }));
  await send('x as a bare array', json(dot, x));
  await send('x as a file', form(dot, { 'x.npy': npyOf(x), absTolerance: '0.1' }));
  await send('x as raw bytes', post(`${dot}?dtype=bfloat16&format=raw`, BINARY, bytesOf(x, 'bfloat16')));
  await send('x as a column', post(`${dot}?x=b`, 'text/csv', 'a,b\n7,1\n8,0.5\n9,-1\n'));
  await send('a short x', json(dot, [1]), { code: 'length_mismatch' });
  await send('a delete', { line: `DELETE ${path}/${id}` });
  await send('a deleted matrix', json(dot, x), { code: 'matrix_not_found' });
}

async function bodyForms(send: Send): Promise<void> {
  const path = '/v1/dot?bins=false';
  const pair = { x: npyOf(X), y: npyOf(Y, 'float32') };
  const table = (separator: string) =>
    ['x,y', '3,5', '0.001,0.002', '0,7', ''].join('\n').replaceAll(',', separator);
  const tensors = safetensorsOf({
    q: ['BF16', [4], bytesOf(X, 'bfloat16')],
    k: ['F32', [2, 2], bytesOf(Y, 'float32')],
  });
  const fortran = npyFile(npyHeader('>i2', [2, 2], true), Uint8Array.of(0, 1, 0, 2, 1, 3, 255, 4));
  const forms = {
    JSON: json(path, { x: X, y: Y, tolerance: 0.01 }, { 'x-request-id': 'mine-1' }),
    'JSON in chunks': json(`${path}&x=a&y=a`, { a: X }, { 'transfer-encoding': 'chunked' }),
    '.npy parts and a field': form(path, { 'x.npy': pair.x, 'y.npy': pair.y, tolerance: '1d-3' }),
    'integers in Fortran order': form(path, { 'x.npy': fortran, 'y.npy': pair.y }),
    'text parts': form(path, { 'x.txt': '3\n0.001\n0\n-2.5\n', 'y.json': JSON.stringify(Y) }),
    'raw parts': form(`${path}&xDtype=f32&yDtype=fp16`, {
      'x.bin': bytesOf(X, 'float32'),
      'y.bin': bytesOf(Y, 'float16'),
    }),
    'one .npy': post(`${path}&y=x`, 'application/x-npy', pair.x),
    '.npz': post(path, BINARY, npzOf(pair)),
    'deflated .npz': post(path, 'application/zip', npzOf(pair, { deflate: true })),
    safetensors: post(`${path}&x=q&y=k`, BINARY, tensors),
    CSV: post(path, 'text/csv', table(',')),
    TSV: post(path, 'text/tab-separated-values', table('\t')),
    'plain text': post(path, 'text/plain', table(' ')),
    'decimal commas': post(`${path}&decimal=comma&header=false&x=2&y=3`, 'text/csv', '0;1,5;2\n1;3;4,25\n'),
  };
  for (const [name, request] of Object.entries(forms)) await send(name, request);
  for (const dtype of DTYPES)
    await send(
      'raw bytes',
      post(`/v1/dot?dtype=${dtype}&format=raw&tolerance=1e-2`, BINARY, bytesOf(spread(80, 2), dtype)),
    );
}

async function options(send: Send): Promise<void> {
  const wide = bytesOf(spread(48, 14));
  for (const query of [
    '',
    'tolerance=0&verify=True',
    'absTolerance=100&backend=cpu',
    'selection=paper&tolerance=1e-3',
  ])
    await send('options', post(`/v1/dot?dtype=float64&${query}`, BINARY, wide));
  await send('cancellation', json('/v1/dot', { x: [1e8, 1.1, -1e8], y: [1e8, 1.3, 1e8], verify: true }));
  await send('a large value', json('/v1/dot', { x: [2 ** 30], y: [2 ** 30] }));
  await send('underflow', json('/v1/dot', { x: [1e-200], y: [1e-200] }));
  await send('no pairs', json('/v1/dot', { x: [], y: [] }));
}

async function exactProducts(send: Send): Promise<void> {
  const path = '/v1/dot?selection=exact';
  for (const dtype of DTYPES)
    await send(
      'exact',
      post(`${path}&dtype=${dtype}&format=raw&n=150`, BINARY, bytesOf(spread(300, 7), dtype)),
    );
  const ones = [1, 1, 1];
  await send('a tie', json(path, { x: [1, 2 ** -53, 0], y: ones }));
  await send('just past a tie', json(path, { x: [1, 2 ** -53, 2 ** -900], y: ones, verify: true }));
  await send('products beyond float64', json(path, { x: [1e200, 0.1, -1e200], y: [1e200, 3, 1e200] }));
  await send('another length', json(`${path}&n=4`, { x: ones, y: ones }), { code: 'length_mismatch' });
}

async function batches(send: Send): Promise<void> {
  const path = '/v1/dots';
  const pair = { x: npyOf(spread(30, 9), 'float64', [3, 10]), y: npyOf(spread(30, 9), 'float32', [3, 10]) };
  const files = (query: string) => form(`${path}?${query}`, { 'x.npy': pair.x, 'y.npy': pair.y });
  for (const query of [
    '',
    'selection=exact',
    'selection=paper&tolerance=1e-3',
    'absTolerance=9&verify=true&bins=false',
  ])
    await send('rows by rows', files(query));
  await send('a batch as .npy', post(path, BINARY, npzOf(pair), { accept: 'application/x-npy' }));
  await send(
    'a raw batch',
    post(`${path}?dtype=float16&format=raw&columns=4`, BINARY, bytesOf(spread(16, 3), 'float16')),
  );
  await send('a batch of JSON', json(path, { x: [X, Y], y: [Y, Y], tolerance: 0.01 }));
  await send('one row', json(path, { x: X, y: Y }));
  await send('no rows', json(path, { x: [], y: [] }));
  await send('one bad row', json(path, { x: [[1], [1e200]], y: [[1], [1e200]] }), { code: 'overflow' });
}

async function shards(send: Send): Promise<void> {
  const pieces = [
    (path: string) => json(path, { x: [1e8, 1.1, 0], y: [1e8, 1.3, 2] }),
    (path: string) => post(`${path}&dtype=float32`, BINARY, bytesOf([-1e8, 0.003, 1e8, 0.007], 'float32')),
    (path: string) => form(path, { 'x.npy': npyOf([0.5], 'float16'), 'y.csv': '0.1' }),
  ];
  const combine = '/v1/shards/combine';
  const profiles: string[] = [];
  for (const piece of pieces)
    profiles.push((await send('a profile', piece('/v1/shards/profile?backend=cpu'))).profile);
  for (const [query, given] of [
    ['', { verify: true }],
    ['?selection=paper&bins=false', { tolerance: 0.1 }],
    ['?selection=exact', {}],
  ] as const) {
    const sums: string[] = [];
    for (;;) {
      const { plan } = await send('a step', json(combine + query, { profiles, sums, ...given }));
      if (!plan) break;
      for (const piece of pieces) sums.push((await send('a sum', piece(`/v1/shards/sum?plan=${plan}`))).sum);
    }
    const missing = json(combine + query, { profiles, sums: sums.slice(1), ...given });
    await send('a missing sum', missing, { code: 'shard_mismatch' });
  }
  await send('a damaged profile', json(combine, { profiles: [profiles[0].slice(0, -1)] }), {
    code: 'invalid_shard',
  });
}

async function refusals(send: Send): Promise<void> {
  const path = '/v1/dot';
  const refused: [string, Request][] = [
    ['bad_request', { line: 'GET /v1/matrices/%zz' }],
    ['invalid_option', json(`${path}?tolerence=1`, { x: X, y: Y })],
    ['invalid_option', json(path, { x: X, y: Y, tolerance: -1 })],
    ['malformed_body', post(path, 'application/json', '{"x": [1')],
    ['forbidden_origin', post('/v1/matrices', 'text/plain', '1 2', { origin: 'https://other.example' })],
    ['not_found', { line: 'GET /v1/nothing' }],
    ['method_not_allowed', { line: `PUT ${path}` }],
    ['unsupported_media_type', post(path, 'image/png', 'x')],
    ['invalid_input', json(path, { x: X })],
    [
      'unsupported_format',
      form(path, { 'x.npy': npyFile(npyHeader('<c8', [1]), new Uint8Array(8)), 'y.txt': '1' }),
    ],
    ['length_mismatch', json(path, { x: X, y: [1] })],
    [
      'shape_mismatch',
      form(path, {
        'x.npy': npyOf([...X, 1, 2], 'float16', [2, 3]),
        'y.npy': npyOf([...Y, 1, 2], 'float16', [3, 2]),
      }),
    ],
    ['non_finite_input', post(`${path}?dtype=float64`, BINARY, bytesOf([1, 0, 3, Infinity]))],
    ['overflow', json(path, { x: [1e200], y: [1e200] })],
    ['backend_unavailable', json(`${path}?backend=cuda`, { x: X, y: Y })],
  ];
  for (const [code, request] of refused) await send('a refusal', request, { code });
}

/** Without what depends on the release or on the machine's devices. */
function portableInfo({ version, backends: { cpu, cuda }, ...rest }) {
  const absent = { ...cuda, reason: ofSameType(''), detail: ofSameType('') };
  return { ...rest, version: ofSameType(version), backends: { cpu, cuda: absent } };
}

function defaultInfo(body) {
  const info = portableInfo(body);
  const cpu = { ...body.backends.cpu, instructionSet: ofSameType(''), threads: ofSameType(1) };
  const limits = Object.entries<number>(body.limits).map(([name, limit]) => {
    if (/Inflight|MatrixMemory/.test(name)) return [name, ofSameType(limit)];
    return [name, name.startsWith('min') ? between(0, limit) : between(limit)];
  });
  return { ...info, backends: { ...info.backends, cpu }, limits: Object.fromEntries(limits) };
}

/** Those that a value can be wrong for, beside the port and the log's level. */
export const SETTINGS = {
  QDOT_API_KEYS: 'old,new',
  QDOT_CORS_ORIGINS: 'https://app.example',
  QDOT_REQUIRE_CUDA: 'false',
  QDOT_STOP_DELAY_MS: '20000',
  QDOT_BACKEND: 'cpu',
  QDOT_THREADS: '3',
  QDOT_CPU: 'portable',
  QDOT_CUDA_MIN_PAIRS: '1000',
  QDOT_MAX_BODY_BYTES: '70000',
  QDOT_MAX_TEXT_BYTES: '100',
  QDOT_MAX_COMBINE_BYTES: '200',
  QDOT_MAX_INFLIGHT_BYTES: '65536',
  QDOT_MAX_MATRIX_MEMORY_BYTES: '50000',
  QDOT_MAX_DATA_BYTES: '60000',
  QDOT_MAX_QUEUED_REQUESTS: '0',
  QDOT_QUEUE_TIMEOUT_MS: '1234',
  QDOT_MIN_UPLOAD_BYTES_PER_SECOND: '10',
  QDOT_UPLOAD_IDLE_MS: '45000',
  QDOT_UPLOAD_TIMEOUT_MS: '55000',
};

async function withSettings(send: Send): Promise<void> {
  const headers = { authorization: 'Bearer new' };
  const upload = (length: number) =>
    post('/v1/dot?dtype=float64', BINARY, '', { ...headers, 'content-length': String(length) });
  const loosen = (body) => {
    // The limits that no setting changes may rise, and the defaults pin them.
    const limits = Object.entries(body.limits).filter(([name]) => !/Json|Part|[hH]eader|discard/.test(name));
    return { ...portableInfo(body), limits: Object.fromEntries(limits) };
  };
  await send('the settings', { line: 'GET /v1/info', headers }, { loosen });
  await send('no key', { line: 'GET /v1/info' }, { code: 'unauthorized' });
  await send(
    'a wrong key',
    { line: 'GET /metrics', headers: { authorization: 'Bearer x' } },
    { code: 'unauthorized' },
  );
  const from = (origin: string) => json('/v1/dot', { x: [2], y: [3] }, { ...headers, origin });
  await send('an allowed page', from(SETTINGS.QDOT_CORS_ORIGINS));
  await send('a probe needs no key', { line: 'GET /readyz' });
  await send('no folder', { line: 'GET /v1/matrices', headers }, { code: 'storage_off' });
  await send('a long body', upload(80_000), { code: 'body_too_large' });
  await send('no memory', { ...upload(60_000), given: 'an upload holds the memory' }, { code: 'overloaded' });
  await send('a stop', { line: 'GET /readyz', given: 'SIGTERM' }, { code: 'shutting_down' });
}

const DAMAGED_ID = 'd'.repeat(64);
export const DAMAGED_FILES = { [`damaged/${DAMAGED_ID}.npy`]: npyOf([1, 2], 'float64', [1, 2]) };

async function inTrouble(send: Send): Promise<void> {
  const stalled = post('/v1/dot?dtype=float64', BINARY, '', { 'content-length': '16' });
  await send('a stalled upload', stalled, { code: 'request_timeout' });
  await send('long headers', { line: `GET /livez?${'a'.repeat(1100)}` }, { code: 'headers_too_large' });
  await send('a wrong hash', json(`/v1/matrices/${DAMAGED_ID}/dot`, [1, 2]), { code: 'damaged_matrix' });
  await send('the list', { line: 'GET /v1/matrices' });
  await send('no room', json('/v1/matrices', [[1, 2]]), { code: 'storage_full' });
  await send(
    'no folder',
    { line: 'GET /v1/matrices', given: 'the folder is gone' },
    { code: 'storage_failed' },
  );
}

export const OTHER_SERVICES = {
  'service-with-settings': { env: SETTINGS, script: withSettings },
  'service-in-trouble': {
    env: {
      QDOT_DATA_DIR: 'damaged',
      QDOT_MAX_DATA_BYTES: '200',
      QDOT_UPLOAD_IDLE_MS: '500',
      NODE_OPTIONS: '--max-http-header-size=1024',
    },
    script: inTrouble,
  },
};
