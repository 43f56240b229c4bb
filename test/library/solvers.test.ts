import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { httpFetch } from '../../examples/http-fetch.ts';
import { QdotClient } from '../../src/client/index.ts';
import { holdMatrix, openMatrices } from '../../src/index.ts';
import { chain } from '../support/chain.ts';
import { folderForFile } from '../support/folder.ts';
import { resultOf, startService } from '../support/service.ts';

const dataDir = folderForFile();
const service = await startService({ QDOT_DATA_DIR: dataDir });
afterAll(service.close);
const [client, folder] = [new QdotClient(service.url).matrices, await openMatrices(dataDir)];

const storedIn = (matrices) => async (matrix) => {
  const { id } = await matrices.store(matrix);
  const names = ['dot', 'dots', 'residual', 'solve', 'eigenvalue'];
  return Object.fromEntries(names.map((name) => [name, matrices[name].bind(matrices, id)]));
};
const SMALL = [
  [4, -1, 0],
  [-1, 4, -1],
  [0, -1, 4],
];
/** Conjugate gradient needs as many iterations as it has rows, which takes many seconds. */
const LONG = chain(200_000);
const FIRST = new Float64Array(LONG.rows).fill(1, 0, 1);

describe.each([
  ['the client', storedIn(client)],
  ['the client on node:http', storedIn(new QdotClient(service.url, { fetch: httpFetch }).matrices)],
  ['a folder', storedIn(folder)],
  ['memory', holdMatrix],
])('%s', (_name, open) => {
  test.each([
    [
      'dense',
      [
        [1e16, 1, -1e16],
        [0, 0, 0],
      ],
    ],
    ['sparse', { rows: 2, columns: 3, indptr: [0, 3, 3], indices: [0, 1, 2], data: [1e16, 1, -1e16] }],
  ])('rounds the products of a %s matrix correctly', async (_layout, elements) => {
    const matrix = await open(elements);
    expect((await matrix.dot([1, 0.1, 1], { selection: 'exact' })).values).toEqual(Float64Array.of(0.1, 0));
    const expected = { values: [Float64Array.of(3, 0), Float64Array.of(1e16, 0)], backend: 'cpu' };
    expect(
      await matrix.dots([
        [1, 3, 1],
        [1, 0, 0],
      ]),
    ).toEqual(expected);
    expect(await matrix.dots(Float32Array.of(1, 3, 1, 1, 0, 0), { columns: 3 })).toEqual(expected);
    expect((await matrix.dots([], { columns: 3 })).values).toEqual([]);
    const b = { data: Uint16Array.of(0x40a0, 0x4080), dtype: 'bfloat16' };
    expect(await matrix.residual(Float32Array.of(1, 2, 1), b)).toEqual({
      values: Float64Array.of(3, 4),
      normBound: expect.toSatisfy((bound) => bound >= 5 && bound < 5 + 1e-9),
      backend: 'cpu',
    });
  });

  test.each([
    ['solve', { verify: true, history: true }],
    ['solve', { x0: [1, 1, 1], maxIterations: 1, dotTolerance: 0.01, matrixTolerance: 0.1 }],
    ['eigenvalue', {}],
    ['eigenvalue', { x0: [1, 0, 0], maxIterations: 2, history: true }],
  ])("%s with %j gives the route's reply, from copies of its arrays", async (route, options) => {
    const { id } = await client.store(SMALL);
    const body = { ...options, ...(route === 'solve' && { b: [2, 4, 10] }) };
    const expected = await resultOf(service.post(`/v1/matrices/${id}/${route}`, body));
    const matrix = await open(SMALL);
    const [b, x0] = [Float64Array.of(2, 4, 10), options.x0 && Float64Array.from(options.x0)];
    const pending = matrix[route](...(route === 'solve' ? [b] : []), { ...options, x0 });
    for (const vector of [b, x0]) vector?.fill(7);
    expect(await pending).toEqual({ ...expected, x: Float64Array.from(expected.x) });
  });

  test('a solve reports its progress, and ends when its signal or its listener says so', async () => {
    const matrix = await open(LONG);
    const controller = new AbortController();
    const heard = [];
    const onProgress = (progress) =>
      progress.iteration > 0 && heard.push(progress) === 2 && controller.abort('why');
    await expect(matrix.solve(FIRST, { onProgress, signal: controller.signal })).rejects.toMatchObject({
      code: 'aborted',
      cause: 'why',
    });
    expect(heard).toHaveLength(2);
    expect(heard[1].iteration).toBeGreaterThan(heard[0].iteration);
    expect(heard[1]).toMatchObject({ residual: expect.any(Number), target: expect.closeTo(1e-8, 12) });

    const own = new RangeError('mine');
    const throwing = () => {
      throw own;
    };
    await expect(matrix.eigenvalue({ tolerance: 0, onProgress: throwing })).rejects.toBe(own);
    await expect
      .poll(async () => (await fetch(`${service.url}/metrics`)).text())
      .toMatch(/^qdot_running_solves 0/m);
  });

  test.each([
    [SMALL, (matrix) => matrix.solve([1, 2]), 'length_mismatch', 'b has 2'],
    [SMALL, (matrix) => matrix.solve(), 'invalid_input', 'for b'],
    [SMALL, (matrix) => matrix.solve([1, 2, 3], { x0: [1, Number.NaN, 1] }), 'non_finite_input', 'x0[1]'],
    [SMALL, (matrix) => matrix.solve([1, 2, 3], { x0: [] }), 'length_mismatch', 'x0 has 0'],
    [SMALL, (matrix) => matrix.solve([1, 2, 3], { tol: 1 }), 'invalid_option', 'unknown option "tol"'],
    [SMALL, (matrix) => matrix.solve([1, 2, 3], { dotTolerance: 1 }), 'invalid_option', 'below 1'],
    [SMALL, (matrix) => matrix.solve([0, 0, 0], { signal: AbortSignal.abort() }), 'aborted', 'aborted'],
    [SMALL, (matrix) => matrix.eigenvalue({ onProgress: true }), 'invalid_option', 'a function'],
    [SMALL, (matrix) => matrix.eigenvalue({ signal: true }), 'invalid_option', 'an AbortSignal'],
    [SMALL, (matrix) => matrix.residual([1, 2, 3], [1]), 'length_mismatch', 'b has 1'],
    [SMALL, (matrix) => matrix.dots([[1, 2]]), 'length_mismatch', '2 elements'],
    [[[1, 2]], (matrix) => matrix.eigenvalue(), 'not_square', '1 rows of 2'],
    [
      [
        [2, 1],
        [0, 2],
      ],
      (matrix) => matrix.solve([1, 1]),
      'not_symmetric',
      '[0][1]',
    ],
  ])('refuses bad call %#', async (elements, call, code, words) => {
    await expect(call(await open(elements))).rejects.toMatchObject({
      code,
      message: expect.stringContaining(words),
    });
  });
});

test("the client's time-out spares a solve that is still streaming", async () => {
  const limited = await startService({ QDOT_DATA_DIR: dataDir, QDOT_MAX_SOLVE_MS: '2500' });
  onTestFinished(limited.close);
  const { id } = await client.store(LONG);
  const solution = await new QdotClient(limited.url, { timeoutMs: 1500 }).matrices.solve(id, FIRST);
  expect(solution).toMatchObject({ stop: 'time', converged: false });
  expect((await client.residual(id, solution.x, FIRST)).normBound).toBe(solution.residualBound);
});

describe('a stream of lines', () => {
  const ID = '0'.repeat(64);
  const PROGRESS = '{"iteration":1,"residual":2}\n';
  const RESULT = '{"result":{"x":"AAAAAAAA8D8=","residualBound":0,"unproven":"√"}}\n';
  const problem = (status, code) => `{"problem":{"status":${status},"code":"${code}","detail":"no"}}\n`;
  const headers = new Headers({ 'content-type': 'application/x-ndjson', 'retry-after': '0' });
  const bytewise = async function* (text) {
    for (const byte of Buffer.from(text)) yield Uint8Array.of(byte);
  };
  const SHAPES = {
    'web stream': (text) => new Response(text, { headers }),
    iterable: (text) => ({ status: 200, headers, body: bytewise(text) }),
    buffer: (text) => ({ status: 200, headers, arrayBuffer: () => new Response(text).arrayBuffer() }),
  };
  const solveWith = (fetch, options = {}) =>
    new QdotClient('http://localhost', { fetch }).matrices.solve(ID, [1], options);

  test.each(Object.keys(SHAPES))(
    'is read from a %s, and asked for again after a 503 in it',
    async (shape) => {
      const replies = [PROGRESS + problem(503, 'overloaded'), PROGRESS + RESULT];
      const heard = [];
      const solution = await solveWith(async () => SHAPES[shape](replies.shift()), {
        onProgress: ({ residual }) => heard.push(residual),
      });
      expect([solution, heard]).toEqual([{ x: Float64Array.of(1), residualBound: 0, unproven: '√' }, [2, 2]]);
    },
  );

  test.each([
    [PROGRESS + problem(422, 'overflow'), { code: 'overflow', status: 422 }],
    [PROGRESS + RESULT.slice(0, 20), { code: 'network_error' }],
    [`${PROGRESS}<html>\n`, { code: 'unexpected_reply' }],
    [RESULT.replace('8D8=', ''), { code: 'unexpected_reply' }],
  ])('that is %j fails', async (text, error) => {
    await expect(solveWith(async () => SHAPES.iterable(text))).rejects.toMatchObject(error);
  });

  test('that falls silent meets the time-out', async () => {
    const fetch = async (_url, { signal }) => {
      const start = (controller) => {
        controller.enqueue(Buffer.from(PROGRESS));
        signal.addEventListener('abort', () => controller.error(signal.reason));
      };
      return new Response(new ReadableStream({ start }), { headers });
    };
    await expect(solveWith(fetch, { timeoutMs: 50 })).rejects.toMatchObject({ code: 'timeout' });
  });
});
