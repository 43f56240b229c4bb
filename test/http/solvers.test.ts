import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import * as api from '../../src/api/solvers.ts';
import { npzOf } from '../support/archives.ts';
import { EXAMPLE_EIGENPAIR, EXAMPLE_SOLUTION, EXAMPLE_SYSTEM } from '../support/examples.ts';
import { folderForFile } from '../support/folder.ts';
import { npyOf } from '../support/npy.ts';
import { formOf, problemIn, resultOf, startService } from '../support/service.ts';
import { times } from '../support/vectors.ts';

const service = await startService({ QDOT_DATA_DIR: folderForFile() });
afterAll(service.close);

const [B, X0] = [
  [2, 4, 10],
  [1, 2, 3],
];
const CSV = { 'content-type': 'text/csv' };
const LINES = { accept: 'application/x-ndjson' };
const pathOf = async (rows, on = service) =>
  `/v1/matrices/${(await resultOf(on.post('/v1/matrices', rows))).id}`;
const path = await pathOf(EXAMPLE_SYSTEM);

/** The power method never settles on this matrix. */
const ENDLESS = [
  [2, 0],
  [0, -2],
];
const FOR_EVER = 'eigenvalue?maxIterations=9000000000000';

async function ownService(env = {}) {
  const own = await startService({ QDOT_DATA_DIR: folderForFile(), ...env });
  onTestFinished(own.close);
  const metric = async (name) =>
    (await (await own.get('/metrics')).text())
      .split('\n')
      .find((line) => line.startsWith(`qdot_${name} `))
      ?.split(' ')[1];
  return { ...own, metric };
}

function linesOf(reply: Response) {
  const lines = createInterface(Readable.fromWeb(reply.body))
    .on('error', () => {})
    [Symbol.asyncIterator]();
  const next = async () => JSON.parse((await lines.next()).value);
  const last = async () => {
    for (;;) {
      const line = await next();
      if (!('iteration' in line)) return line;
    }
  };
  return { next, last };
}

test('the examples are the true replies', async () => {
  expect(await resultOf(service.post(`${path}/solve`, { b: B }))).toEqual(EXAMPLE_SOLUTION);
  expect(await resultOf(service.post(`${path}/eigenvalue`, { x0: [1, -1, 1] }))).toEqual(EXAMPLE_EIGENPAIR);
});

test.each([
  ['a bare array', B, false],
  ['a lone .npy', npyOf(B), false],
  ['a part of any name', formOf({ loads: npyOf(B) }), false],
  ['a form whose x0 was left blank', formOf({ b: npyOf(B), x0: '' }), false],
  ['an x0 of null', { b: B, x0: null }, false],
  ['a column', 'b\n2\n4\n10\n', false, CSV],
  ['two keys', { b: B, x0: X0 }, true],
  ['two parts', formOf({ b: npyOf(B), x0: npyOf(X0, 'float32') }), true],
  ['an .npz of both', npzOf({ b: npyOf(B), x0: npyOf(X0) }), true],
  ['two columns', 'x0,b\n1,2\n2,4\n3,10\n', true, CSV],
  ['picked members', npzOf({ f: npyOf(B), u: npyOf(X0) }), true, {}, 'b=f&x0=u'],
])('solve reads %s', async (_name, body, hasStart, headers = {}, query = '') => {
  const expected = hasStart ? { x: X0, iterations: 0, residualBound: 0 } : EXAMPLE_SOLUTION;
  expect(await resultOf(service.post(`${path}/solve?${query}`, body, headers))).toMatchObject(expected);
});

test('eigenvalue needs no body, whatever its type', async () => {
  const expected = await resultOf(service.post(`${path}/eigenvalue`, {}));
  for (const type of ['application/json', 'application/x-www-form-urlencoded', 'text/csv'])
    expect(await resultOf(service.post(`${path}/eigenvalue`, '', { 'content-type': type }))).toEqual(
      expected,
    );
});

test.each([
  ['solve?dotTolerance=1', B, 'below 1 with the selection budget'],
  ['solve?dotTolerance=0&selection=paper', B, 'above 0 with the selection paper'],
  ['solve', { x0: X0 }, 'b is missing'],
  ['solve', { b: B, x0: [1] }, 'x0 has 1 elements'],
  ['solve', { b: B, tolerence: 1 }, 'unknown option'],
  ['eigenvalue?verify=true', {}, 'unknown option'],
])('%s refuses %j with its own status, also where a stream was asked for', async (route, body, words) => {
  expect((await problemIn(service.post(`${path}/${route}`, body, LINES))).detail).toContain(words);
});

test('the three forms of the reply agree', async () => {
  const ask = (headers) =>
    service.post(`${path}/solve?verify=true&history=true&dotTolerance=1e-9`, B, headers);
  const { x, history, ...fields } = api.solutionSchema.strict().parse(await resultOf(ask({})));
  const binary = await ask({ accept: 'application/x-npy' });
  expect(Buffer.from(await binary.arrayBuffer())).toEqual(Buffer.from(npyOf(x)));
  expect(JSON.parse(binary.headers.get('qdot-result'))).toEqual(fields);
  const stream = await ask(LINES);
  expect(stream.headers.get('server-timing')).toContain('compute;dur=');
  const base64 = Buffer.from(Float64Array.from(x).buffer).toString('base64');
  expect(await linesOf(stream).last()).toEqual({ result: { ...fields, history, x: base64 } });
});

describe('a long solve', () => {
  test('streams its progress, lets others through, outlasts its matrix, and ends when its caller leaves', async () => {
    const own = await ownService();
    const endless = await pathOf(ENDLESS, own);
    const leaving = new AbortController();
    const start = () =>
      fetch(`${own.url}${endless}/${FOR_EVER}`, { method: 'POST', headers: LINES, signal: leaving.signal });
    // Three are more than may compute at once.
    const streams = (await Promise.all([start(), start(), start()])).map(linesOf);
    expect(await resultOf(own.post(`${await pathOf(EXAMPLE_SYSTEM, own)}/solve`, B))).toEqual(
      EXAMPLE_SOLUTION,
    );
    expect((await fetch(own.url + endless, { method: 'DELETE' })).status).toBe(204);
    for (const { next } of streams) {
      const { iteration } = await next();
      await vi.waitFor(async () => expect((await next()).iteration).toBeGreaterThan(iteration), {
        timeout: 30_000,
        interval: 0,
      });
    }
    expect(await own.metric('running_solves')).toBe('3');
    leaving.abort();
    await expect.poll(() => own.metric('running_solves'), { timeout: 30_000 }).toBe('0');
    await expect.poll(() => own.metric('inflight_bytes'), { timeout: 30_000 }).toBe('0');
    expect(await own.metric('solves_total{method="solve",stop="converged"}')).toBe('1');
    expect(await own.metric('solver_iterations_total{method="solve"}')).toBe(
      String(EXAMPLE_SOLUTION.iterations),
    );
  });

  test('returns its x at the time limit', async () => {
    const own = await ownService({ QDOT_MAX_SOLVE_MS: '30' });
    const reply = await resultOf(own.post(`${await pathOf(ENDLESS, own)}/${FOR_EVER}`, {}));
    expect(reply).toMatchObject({
      stop: 'time',
      converged: false,
      x: [expect.any(Number), expect.any(Number)],
    });
  });

  test('returns its x when the service stops', async () => {
    const own = await startService({ QDOT_DATA_DIR: folderForFile() });
    const lines = linesOf(await own.post(`${await pathOf(ENDLESS, own)}/${FOR_EVER}`, {}, LINES));
    const cutOff = own.app.drain.run(0);
    expect((await lines.last()).result).toMatchObject({ stop: 'time', x: expect.any(String) });
    expect(await cutOff).toBe(0);
  });

  test('ends its stream with a problem where it fails after the first line', async () => {
    const own = await ownService();
    const endless = await pathOf(ENDLESS, own);
    let hasBegun = false;
    vi.spyOn(own.app.drain, 'hasBegun', 'get').mockImplementation(() => {
      if (hasBegun) throw new Error('a fault');
      return false;
    });
    const lines = linesOf(await own.post(`${endless}/${FOR_EVER}`, {}, LINES));
    hasBegun = true;
    expect((await lines.last()).problem).toMatchObject({ code: 'internal_error', status: 500 });
  });

  test('counts its vectors against the memory budget', async () => {
    const own = await ownService({ QDOT_MAX_INFLIGHT_BYTES: String(2 ** 25) });
    const size = 400_000;
    const entries = times(size, (row) => `${row + 1} ${row + 1} 2\n`).join('');
    const file = `%%MatrixMarket matrix coordinate real general\n${size} ${size} ${size}\n${entries}`;
    const { id } = await resultOf(own.post('/v1/matrices?layout=sparse', file, CSV));
    const problem = await problemIn(own.post(`/v1/matrices/${id}/solve`, npyOf(times(size, () => 1))));
    expect(problem).toMatchObject({
      status: 413,
      detail: expect.stringContaining('QDOT_MAX_INFLIGHT_BYTES'),
    });
  });
});
