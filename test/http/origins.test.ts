import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { readSettings } from '../../src/settings.ts';
import { EXAMPLE_MATRIX } from '../support/examples.ts';
import { folderForFile } from '../support/folder.ts';
import { startService } from '../support/service.ts';

const QDOT_DATA_DIR = folderForFile();
const [PAGE, OTHER] = ['https://page.example', 'https://other.example'];
const ONE = `/v1/matrices/${EXAMPLE_MATRIX.id}`;

/** `address` is what the service takes itself to listen on. In a header, PORT stands for its port. */
async function serviceWith(env = {}, address = '127.0.0.1') {
  const warn = vi.fn();
  const service = await startService({ QDOT_DATA_DIR, ...env }, {}, (app) => {
    vi.spyOn(app, 'addresses').mockReturnValue([{ address, family: '', port: 0 }]);
    app.log.warn = warn;
  });
  onTestFinished(service.close);
  const send = (line: string, given: Record<string, string> = {}, body = '1,2,3\n4,5,6\n') => {
    const [method, path] = line.split(' ');
    const headers = JSON.parse(JSON.stringify(given).replaceAll('PORT', new URL(service.url).port));
    return new Promise<{ status; headers; body: string }>((resolve, reject) => {
      request(service.url, { method, path, headers }, async (reply) =>
        resolve({ status: reply.statusCode, headers: reply.headers, body: await text(reply) }),
      )
        .on('error', reject)
        .end(method === 'POST' ? body : undefined);
    });
  };
  const store = (headers = {}) => send('POST /v1/matrices', { 'content-type': 'text/plain', ...headers });
  return { send, store, warn };
}

describe('a store with no keys', () => {
  test('is refused from another origin, in each type that needs no preflight', async () => {
    const { send } = await serviceWith({ QDOT_DATA_DIR: `${QDOT_DATA_DIR}/empty` });
    const types = [
      'multipart/form-data; boundary=b',
      'application/x-www-form-urlencoded',
      'Text/Plain ;a=,text/csv',
    ];
    for (const type of [...types, undefined]) {
      const { status, body } = await send('POST /v1/matrices', { origin: OTHER, 'content-type': type });
      expect([status, JSON.parse(body)], type).toMatchObject([
        403,
        { code: 'forbidden_origin', detail: expect.stringContaining(`"${OTHER}", to QDOT_CORS_ORIGINS`) },
      ]);
    }
    expect(JSON.parse((await send('GET /v1/matrices')).body).matrices).toEqual([]);
  });

  test('is judged by Sec-Fetch-Site, or else by the host names', async () => {
    const { store } = await serviceWith({ QDOT_CORS_ORIGINS: PAGE });
    const cases: [number, object][] = [
      [200, {}],
      [200, { host: 'any.example:PORT', 'sec-fetch-mode': 'cors' }],
      [403, { origin: 'http://127.0.0.1:1', 'sec-fetch-site': 'same-site' }],
      [403, { 'sec-fetch-site': 'cross-site' }],
      [403, { origin: 'null' }],
      [403, { origin: 'https://proxy.example.other.example', host: 'proxy.example' }],
      [200, { origin: OTHER, 'sec-fetch-site': 'same-origin' }],
      [200, { 'sec-fetch-site': 'none' }],
      [200, { origin: 'http://proxy.example:8443', host: 'PROXY.example' }],
      [200, { origin: 'http://[::1]:8443', host: '[::1]' }],
      [200, { origin: PAGE, 'sec-fetch-site': 'cross-site' }],
      [200, { origin: OTHER, 'sec-fetch-site': 'cross-site', 'content-type': 'text/csv' }],
    ];
    for (const [status, headers] of cases)
      expect((await store(headers)).status, JSON.stringify(headers)).toBe(status);
  });

  test('is the only route that a form of another origin may not use', async () => {
    const { send, store } = await serviceWith();
    await store();
    const headers = { origin: OTHER, 'sec-fetch-site': 'cross-site', 'content-type': 'text/plain' };
    for (const path of ['/v1/dot?y=x', `${ONE}/dot`, `/v1/search?matrices=${EXAMPLE_MATRIX.id}`])
      expect((await send(`POST ${path}`, headers, '1\n5\n3\n')).status, path).toBe(200);
  });
});

describe('a page whose name points at loopback', () => {
  const rebound = {
    origin: 'http://rebound.example:PORT',
    host: 'rebound.example:PORT',
    'sec-fetch-site': 'same-origin',
  };

  test('is kept from stored matrices and search, and from nothing else', async () => {
    const { send } = await serviceWith();
    const lines = [
      'GET /v1/matrices',
      'POST /v1/matrices',
      `GET ${ONE}`,
      `DELETE ${ONE}`,
      `POST ${ONE}/dot`,
      'POST /v1/search',
    ];
    for (const line of lines) {
      const { status, body } = await send(line, { ...rebound, 'content-type': 'text/csv' });
      expect([status, body], line).toEqual([403, expect.stringContaining('QDOT_CORS_ORIGINS')]);
    }
    expect((await send('GET /v1/info', rebound)).status).toBe(200);
  });

  test("is told by a Host that is no loopback name and has the service's port", async () => {
    const { send } = await serviceWith();
    const statusOf = async (host: string) =>
      (await send('GET /v1/matrices', { origin: `http://${host}`, host })).status;
    for (const name of ['localhost', 'LOCALHOST.', 'app.localhost', '127.0.0.1', '127.8.9.1', '[::1]'])
      expect(await statusOf(`${name}:PORT`), name).toBe(200);
    for (const host of ['proxy.example', 'proxy.example:1']) expect(await statusOf(host), host).toBe(200);
    for (const name of ['localhost.example', 'notlocalhost', '127.0.0.1.example', '0.0.0.0'])
      expect(await statusOf(`${name}:PORT`), name).toBe(403);
  });

  test.each([
    ['a key', { QDOT_API_KEYS: 'key' }, '127.0.0.1'],
    ['a listed origin', { QDOT_CORS_ORIGINS: '*' }, '::1'],
    ['an open address', {}, '0.0.0.0'],
  ])('is served with %s', async (_, env, address) => {
    const { store } = await serviceWith(env, address);
    expect((await store({ ...rebound, authorization: 'Bearer key' })).status).toBe(200);
  });
});

test.each([
  [1, {}, '0.0.0.0'],
  [1, {}, '::'],
  [0, {}, '::1'],
  [0, { QDOT_API_KEYS: 'key' }, '0.0.0.0'],
  [0, { QDOT_DATA_DIR: '' }, '0.0.0.0'],
])('there are %i warnings at start with %j on %s', async (count, env, address) => {
  const { warn } = await serviceWith(env, address);
  expect(warn.mock.calls).toEqual(Array(count).fill([expect.stringContaining('set QDOT_API_KEYS')]));
});

describe('CORS', () => {
  const preflight = (origin: string) => ({
    origin,
    'access-control-request-method': 'DELETE',
    'access-control-request-headers': 'authorization,traceparent',
  });

  test('is off by default', async () => {
    const { status, headers } = await (await serviceWith()).send(`OPTIONS ${ONE}`, preflight(PAGE));
    expect([status, headers['access-control-allow-origin']]).toEqual([405, undefined]);
  });

  test('answers the preflight of a listed origin, with no key', async () => {
    const { send } = await serviceWith({ QDOT_API_KEYS: 'key', QDOT_CORS_ORIGINS: PAGE });
    expect(await send(`OPTIONS ${ONE}`, preflight(PAGE))).toMatchObject({
      status: 204,
      headers: {
        'access-control-allow-origin': PAGE,
        'access-control-allow-methods': expect.stringContaining('DELETE'),
        'access-control-allow-headers': 'authorization,traceparent',
      },
    });
    expect((await send(`OPTIONS ${ONE}`, preflight(OTHER))).headers).not.toHaveProperty(
      'access-control-allow-origin',
    );
    expect((await send(`OPTIONS ${ONE}`, { origin: PAGE })).status).toBe(401);
  });

  test('lets the page read answers and refusals, which are as they are without it', async () => {
    const { send, store } = await serviceWith({ QDOT_API_KEYS: 'key', QDOT_CORS_ORIGINS: PAGE });
    const keyed = { origin: PAGE, authorization: 'Bearer key', 'content-type': 'text/csv' };
    const replies = [
      await store(keyed),
      await send(`POST ${ONE}/dot`, { ...keyed, accept: 'application/x-npy' }, '1\n5\n3\n'),
      await send('GET /v1/info', { origin: PAGE }),
      await send('GET /v1/nothing', keyed),
      await send('GET /v1/dot', keyed),
      await send('OPTIONS /v1/dot', keyed),
      await send('GET /v1/matrices/%zz', keyed),
      await send('POST /v1/dot', { ...keyed, 'content-type': 'image/png' }),
    ];
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 401, 404, 405, 405, 400, 415]);
    for (const { headers } of replies) {
      expect(headers).toMatchObject({
        'access-control-allow-origin': PAGE,
        vary: expect.stringContaining('Origin'),
      });
      const own = Object.keys(headers).filter((name) => /^(qdot-|server-timing|x-request-id)/.test(name));
      expect(headers['access-control-expose-headers'].toLowerCase().split(', ')).toEqual(
        expect.arrayContaining([...own, 'retry-after']),
      );
    }
    expect([replies[1].headers.vary, replies[4].headers.allow]).toEqual(['Origin, Accept', 'POST']);
  });

  test('takes origins as people write them, and refuses what a browser would never send', () => {
    const read = (list: string) => readSettings({ QDOT_CORS_ORIGINS: list }).corsOrigins;
    expect(read('HTTPS://Page.example:443/, http://[::1]:3000,tauri://localhost,*,')).toEqual([
      PAGE,
      'http://[::1]:3000',
      'tauri://localhost',
      '*',
    ]);
    for (const list of [
      'page.example',
      'localhost:3000',
      `${PAGE}/app`,
      'https://*.example',
      'null',
      'http://a:b',
    ])
      expect(() => read(list), list).toThrow('setting QDOT_CORS_ORIGINS: expected * or origins');
  });
});
