// Sends every example of the OpenAPI document, as a reader would find it there.

import { mkdtempSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { json, text } from 'node:stream/consumers';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { infoSchema } from '../../src/api/status.ts';
import { Admission } from '../../src/http/admission/admission.ts';
import { readSettings } from '../../src/settings.ts';
import { folderForFile } from '../support/folder.ts';
import { formOf, problemIn, resultOf, type Service, startService } from '../support/service.ts';

const JSON_TYPE = 'application/json';
const LINES = 'application/x-ndjson';

const folders = folderForFile();
const service = await startService({
  QDOT_DATA_DIR: folderForFile(),
  QDOT_MAX_INFLIGHT_BYTES: String(2 ** 32),
  QDOT_MAX_MATRIX_MEMORY_BYTES: String(2 ** 31),
});
afterAll(service.close);

const { paths, components } = await resultOf(service.get('/openapi.json'));
const operations = Object.entries<object>(paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({
    ...operation,
    method: method.toUpperCase(),
    path,
  })),
);
const byId = Object.fromEntries(operations.map((operation) => [operation.operationId, operation]));

/** A lone example goes under the name ''. */
const examplesOf = ({ example, examples } = {}) =>
  Object.fromEntries(
    Object.entries(examples ?? { '': { value: example } }).map(([name, { value }]) => [name, value]),
  );
const bodiesOf = (operation, type = JSON_TYPE) => examplesOf(operation.requestBody?.content[type]);
const repliesOf = (operation, type = JSON_TYPE) => examplesOf(operation.responses[200].content[type]);
const firstBodyOf = (operation) => Object.values(bodiesOf(operation))[0];

function urlOf({ path, parameters }, more = {}) {
  const { id, ...query } = Object.fromEntries(
    parameters.filter(({ example }) => example).map(({ name, example }) => [name, example]),
  );
  return `${path.replace('{id}', id)}?${new URLSearchParams({ ...query, ...more })}`;
}

function send(operation, { on = service, body = firstBodyOf(operation), query = {}, headers = {} } = {}) {
  const { method } = operation;
  const url = urlOf(operation, query);
  return method === 'POST' ? on.post(url, body, headers) : fetch(on.url + url, { method, headers });
}

/** Stores the example that the route's description asks for, and no other. */
async function prepare({ description = '', operationId }) {
  for (const { id } of (await resultOf(service.get('/v1/matrices'))).matrices)
    await fetch(`${service.url}/v1/matrices/${id}`, { method: 'DELETE' });
  const [asks, name = 'dense'] = /^First execute the example (?:"(\w+)")?/.exec(description) ?? [];
  if (asks || operationId === 'listMatrices')
    await resultOf(service.post('/v1/matrices', bodiesOf(byId.storeMatrix)[name.toLowerCase()]));
}

const answering = operations.filter(
  ({ operationId, responses }) => responses[200]?.content[JSON_TYPE] && operationId !== 'info',
);

test.each(answering)('the examples of $operationId get their example replies', async (operation) => {
  await prepare(operation);
  const replies = repliesOf(operation);
  const types = Object.keys(operation.requestBody?.content ?? {}).filter((type) => type.startsWith('text/'));
  const answered = new Set();
  for (const type of [JSON_TYPE, ...types]) {
    const bodies = Object.entries(bodiesOf(operation, type));
    expect(bodies, type).not.toEqual([]);
    for (const [name, body] of bodies) {
      const reply = await resultOf(send(operation, { body, headers: { 'content-type': type } }));
      expect(reply, `${name} as ${type}`).toEqual(replies[name]);
      answered.add(name);
    }
  }
  expect([...answered].sort()).toEqual(Object.keys(replies).sort());
});

test.each(answering.filter(({ responses }) => responses[200].content[LINES]))(
  'the example lines of $operationId end its stream',
  async (operation) => {
    await prepare(operation);
    for (const [name, body] of Object.entries(bodiesOf(operation))) {
      const lines = await (await send(operation, { body, headers: { accept: LINES } })).text();
      expect(JSON.parse(lines.trim().split('\n').at(-1))).toEqual(
        JSON.parse(repliesOf(operation, LINES)[name]),
      );
    }
  },
);

test("the examples of info and metrics are true, but for the machine's backends", async () => {
  const example = infoSchema.strict().parse(repliesOf(byId.info)['']);
  expect(await resultOf(send(byId.info))).toEqual({ ...example, backends: expect.anything() });
  expect(await (await send(byId.metrics)).text()).toContain(repliesOf(byId.metrics, 'text/plain')['']);
});

const posts = operations.filter(({ method }) => method === 'POST');

test.each(posts)('the first example of $operationId leaves every option to the query', (operation) => {
  const options = operation.parameters.map(({ name }) => name);
  const members = Object.entries(firstBodyOf(operation));
  expect(members.filter(([name, value]) => options.includes(name) && !Array.isArray(value))).toEqual([]);
});

test.each(posts.filter(({ requestBody }) => requestBody.content['multipart/form-data']))(
  "the example of $operationId works as files, and a form's blank part counts as absent",
  async (operation) => {
    await prepare(operation);
    const { $ref } = operation.requestBody.content['multipart/form-data'].schema;
    const names = Object.keys(components.schemas[$ref.split('/').at(-1)].properties);
    const files = Object.fromEntries(
      Object.entries(firstBodyOf(operation)).map(([name, array]) => [
        name,
        new File([JSON.stringify(array)], 'a.json'),
      ]),
    );
    const replyTo = async (parts) => (await send(operation, { body: formOf(parts) })).json();
    expect(await replyTo(files)).toEqual(Object.values(repliesOf(operation))[0]);
    for (const name of names) {
      const { [name]: _, ...others } = files;
      // The option keeps the form from being empty.
      const rest = { ...others, decimal: 'point' };
      const absent = await replyTo(rest);
      expect(await replyTo({ ...rest, [name]: '' }), name).toEqual(absent);
      expect(await replyTo({ ...rest, [name]: new File([], '') }), name).toEqual(absent);
    }
  },
);

async function started(...settings: Parameters<typeof startService>): Promise<Service> {
  const [env, ...rest] = settings;
  const own = await startService({ QDOT_DATA_DIR: mkdtempSync(join(folders, 'own-')), ...env }, ...rest);
  onTestFinished(own.close);
  return own;
}

/** Sends these headers, which fetch would not, and no body. */
function sendHead(on: Service, operation, headers) {
  return new Promise((resolve, reject) => {
    const options = { method: operation.method, headers: { 'content-type': JSON_TYPE, ...headers } };
    const sent = request(on.url + urlOf(operation), options, (reply) =>
      resolve(json(reply).finally(() => sent.destroy())),
    );
    sent.on('error', reject).flushHeaders();
  });
}

/** A service that has the matrices of all examples. */
async function stocked(...settings: Parameters<typeof startService>): Promise<Service> {
  const own = await started(...settings);
  for (const body of Object.values(bodiesOf(byId.storeMatrix)))
    await resultOf(own.post('/v1/matrices', body));
  return own;
}

const sending = (options) => (operation) => problemIn(send(operation, options));

/** For each status, sets the scene and gives the way to get that refusal from a route. */
const PROVOKERS = {
  400: async () => sending({ query: { tol: '0.1' } }),
  401: async () => sending({ on: await started({ QDOT_API_KEYS: 'key-for-examples' }) }),
  403: async () => async (operation) => {
    const host = `example.com:${new URL(service.url).port}`;
    const problem = await sendHead(service, operation, { host, origin: `http://${host}` });
    return { ...problem, detail: problem.detail.replaceAll(host, 'example.com:8080') };
  },
  async 404() {
    const [empty, off] = [await started(), await started({ QDOT_DATA_DIR: '' })];
    return (operation) => sending({ on: operation.path === '/v1/matrices' ? off : empty })(operation);
  },
  async 408() {
    const on = await started({}, {}, ({ server }) => {
      Object.assign(server, { headersTimeout: 20, connectionsCheckingInterval: 10 });
    });
    return async (operation) => {
      const socket = on.connect();
      socket.write(`POST ${urlOf(operation)} HTTP/1.1\r\n`);
      return JSON.parse((await text(socket)).split('\r\n\r\n')[1]);
    };
  },
  async 413() {
    const on = await stocked({ QDOT_MAX_BODY_BYTES: '100000000' });
    return (operation) => sendHead(on, operation, { 'content-length': 160_000_000 });
  },
  415: async () => sending({ on: await stocked(), headers: { 'content-encoding': 'br' } }),
  async 422() {
    const on = await stocked();
    return (operation) => {
      const [, body] = /The example answers `(.*)`/.exec(operation.responses[422].description);
      return sending({ on, body })(operation);
    };
  },
  async 500() {
    const fail = () => Promise.reject(new Error('a fault'));
    return sending({ on: await started({}, {}, (app) => app.addHook('preHandler', fail)) });
  },
  async 503() {
    const env = { QDOT_MAX_INFLIGHT_BYTES: String(2 ** 30), QDOT_QUEUE_TIMEOUT_MS: '50' };
    const admission = new Admission(readSettings(env).limits);
    const on = await stocked(env, { admission });
    await admission.grow(admission.ticket(), 2 ** 30, new AbortController());
    return (operation) => {
      if (operation.method === 'POST') return sendHead(on, operation, { 'content-length': 2 ** 21 });
      if (operation.path === '/readyz') vi.spyOn(on.app.drain, 'hasBegun', 'get').mockReturnValueOnce(true);
      return sending({ on })(operation);
    };
  },
  507: async () => sending({ on: await started({ QDOT_MAX_DATA_BYTES: '100' }) }),
};

const statuses = new Set(operations.flatMap(({ responses }) => Object.keys(responses)));

test.each([...statuses].filter((status) => Number(status) >= 400))(
  'every route really gives its example of %s',
  async (status) => {
    const provoke = await PROVOKERS[status]();
    for (const operation of operations.filter(({ responses }) => responses[status])) {
      const { example } = operation.responses[status].content['application/problem+json'];
      expect(await provoke(operation), operation.operationId).toEqual(example);
    }
  },
);
