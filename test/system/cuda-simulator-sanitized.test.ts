// A whole service with QDOT_BACKEND=cuda on a small simulated device, under AddressSanitizer and
// UndefinedBehaviorSanitizer. Its replies must be those of its CPU, which the unit tests hold to the oracles.

import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { METRICS } from '../../src/common/names.ts';
import { folderForFile } from '../support/folder.ts';
import { npyOf } from '../support/npy.ts';
import { Random } from '../support/random.ts';
import { SEED, ULP } from '../support/samples.ts';
import { denseOf, poisson } from '../support/sparse.ts';
import { range, times, twoTo } from '../support/vectors.ts';
import { buildSanitized } from './support/sanitized.ts';
import { ROOT, type Service, startService } from './support/service.ts';

/** A chunk then has 2,048 pairs, a list of survivors 511, and matrices may keep 1 MiB. */
const DEVICE_BYTES = 2 ** 21;
const DTYPES = ['float64', 'float32', 'float16'] as const;

const random = new Random(SEED);
const gaussians = (n: number) => times(n, () => random.gaussian());
const rowsOf = (rows: number, columns: number) => times(rows, () => gaussians(columns));
const mapped = (rows: number[][], change) => rows.map((row, at) => row.map((value) => change(value, at)));
const tableOf = (rows: number[][], dtype?) => npyOf(rows.flat(), dtype, [rows.length, rows[0].length]);

const dataFolder = folderForFile();
const faultFile = join(folderForFile(), 'fault');
let service: Service;

beforeAll(async () => {
  const tests = await buildSanitized('address,undefined', 'qdot');
  // Node is not sanitized, so the runtime has to be loaded first. It needs libstdc++ to catch exceptions,
  // and that must be Node's own copy, which may be newer than the compiler's.
  const libraries = [
    execFileSync('g++', ['-print-file-name=libasan.so'], { encoding: 'utf8' }).trim(),
    ...process.report.getReport().sharedObjects.filter((path) => path.includes('libstdc++')),
  ];
  service = await startService({
    env: {
      LD_PRELOAD: libraries.join(' '),
      ASAN_OPTIONS: 'detect_leaks=0',
      QDOT_ADDON: join(ROOT, tests, '../Release/qdot.node'),
      QDOT_BACKEND: 'cuda',
      QDOT_THREADS: '3',
      QDOT_DATA_DIR: dataFolder,
      QDOT_SIMULATOR_MEMORY_BYTES: `${DEVICE_BYTES}`,
      QDOT_SIMULATOR_FAULT_FILE: faultFile,
    },
  });
});
afterAll(async () => expect(await service?.stop(), service?.output().slice(-8000)).toBe(0));

async function post(path: string, files: Record<string, Buffer>, query = {}) {
  const body = new FormData();
  for (const [name, file] of Object.entries(files)) body.append(name, new Blob([file]), `${name}.npy`);
  const reply = await fetch(`${service.url}${path}?${new URLSearchParams(query)}`, { method: 'POST', body });
  return { status: reply.status, text: await reply.text() };
}

async function expectSameOnDevice(path: string, files: Record<string, Buffer>, query = {}) {
  const onCpu = await post(path, files, { ...query, backend: 'cpu' });
  expect(onCpu).toEqual({ status: 200, text: expect.stringContaining('"backend":"cpu"') });
  const expected = onCpu.text.replaceAll('"backend":"cpu"', '"backend":"cuda"');
  expect((await post(path, files, query)).text, JSON.stringify(query)).toBe(expected);
}

async function store(rows: number[][], dtype?, layout = 'dense'): Promise<string> {
  const headers = { 'content-type': 'application/octet-stream' };
  const reply = await fetch(`${service.url}/v1/matrices?layout=${layout}`, {
    method: 'POST',
    headers,
    body: tableOf(rows, dtype),
  });
  return (await reply.json()).id;
}

describe('selection=exact', () => {
  const check = (x: number[], y: number[], xDtype?, yDtype = xDtype) =>
    expectSameOnDevice('/v1/dot', { x: npyOf(x, xDtype), y: npyOf(y, yDtype) }, { selection: 'exact' });

  test.each(DTYPES)('on %s, short, in chunks and with another dtype', async (dtype) => {
    for (const n of [1, 127, 128, 129, 5003]) await check(gaussians(n), gaussians(n), dtype);
    await check(gaussians(300), gaussians(300), dtype, dtype === 'float32' ? 'float16' : 'float32');
  });

  test('on vectors that cannot stay on the device, and whose terms span 800 bins', () => {
    const n = DEVICE_BYTES / 20;
    const growth = times(800, (step) => twoTo(step - 400));
    return check(
      gaussians(n).map((value, at) => value * growth[Math.floor((800 * at) / n)]),
      gaussians(n),
    );
  });

  test('at ties and beside them, among pairs that cancel', async () => {
    const [a, b] = rowsOf(2, 1500);
    for (const first of [1, 1 + ULP]) {
      for (const nudge of [0, 1e-200, -Number.MIN_VALUE])
        await check(
          [...a, first, ULP / 2, nudge, ...a],
          [...b, 1, 1, Math.abs(nudge), ...b.map((value) => -value)],
        );
    }
  });

  test('on zeros, and on products that overflow or underflow', async () => {
    await check([0, 1], [1, 0]);
    await check([1e308, 1e308, -1e308, -1e308, 3], [1e308, 2, 1e308, 2, 0.1]);
    const [x, y] = mapped(rowsOf(2, 300), (value) => value * twoTo(-535));
    await check(x, y);
  });

  test.each([
    ['overflow', [1e308, 1e308], [2, 2]],
    ['y[3000]', [...gaussians(3000), 0], [...gaussians(3000), Number.POSITIVE_INFINITY]],
  ])('refuses with "%s"', async (words, x, y) => {
    const { text } = await post('/v1/dot', { x: npyOf(x), y: npyOf(y) }, { selection: 'exact' });
    expect(text).toContain(words);
  });
});

describe('/v1/dots', () => {
  const [x, y] = [mapped(rowsOf(70, 67), (value, row) => value * ([0, 1e200][row] ?? 1)), rowsOf(70, 67)];

  test.each([{ tolerance: 1e-3 }, { tolerance: 0 }, { selection: 'paper' }, { selection: 'exact' }])(
    'with %o',
    (query) => expectSameOnDevice('/v1/dots', { x: tableOf(x), y: tableOf(y) }, query),
  );

  test('names the row of a NaN', async () => {
    const spoilt = mapped(y, (value, row) => (row === 5 ? Number.NaN : value));
    expect(JSON.parse((await post('/v1/dots', { x: tableOf(x), y: tableOf(spoilt) })).text).row).toBe(5);
  });
});

describe('a sparse matrix', () => {
  // The first row and column are full, and so long.
  const grid = denseOf(poisson(17)).map((row, i) =>
    row.map((value, j) => value || (i * j === 0 ? 1e-3 / (i + j) : 0)),
  );
  const [x, b] = rowsOf(2, grid.length).map((vector) => npyOf(vector));
  let path: string;
  beforeAll(async () => {
    path = `/v1/matrices/${await store(grid, undefined, 'sparse')}`;
  });

  test('is multiplied', async () => {
    for (const query of [{}, { tolerance: 0 }, { selection: 'exact' }])
      await expectSameOnDevice(`${path}/dot`, { x }, query);
    await expectSameOnDevice(`${path}/dots`, { x: tableOf(rowsOf(3, grid.length), 'float32') });
    await expectSameOnDevice(`${path}/residual`, { x, b });
  });

  test.each([{}, { dotTolerance: 1e-2 }, { selection: 'paper' }])(
    'is iterated on with %o',
    async (selection) => {
      const query = { ...selection, history: true, maxIterations: 6 };
      await expectSameOnDevice(`${path}/solve`, { b, x0: x }, { ...query, matrixTolerance: 1e-4 });
      await expectSameOnDevice(`${path}/eigenvalue`, { x0: x }, query);
    },
  );

  test('is solved, with a proof', () =>
    expectSameOnDevice(`${path}/solve`, { b }, { verify: true, tolerance: 1e-3 }));
});

describe('/v1/search', () => {
  const [rows, queries] = [rowsOf(500, 37), rowsOf(5, 37)];

  async function check(ids: string[], asked: number[][], { only, metrics = METRICS, ...query } = {}) {
    const files = { x: tableOf(asked), ...(only && { only: npyOf(only) }) };
    for (const metric of metrics)
      await expectSameOnDevice('/v1/search', files, { matrices: ids.join(), metric, ...query });
  }

  test.each(DTYPES)('on %s rows, for one query and for several', async (dtype) => {
    const id = await store(rows, dtype);
    await check([id], queries);
    await check([id], [rows[499]], { k: 1 });
  });

  test.each(
    Object.entries({
      'are all equal, and fill the list of survivors': () => times(600, () => rows[0]),
      'are far from the origin': () => mapped(rows, (value) => value + 10_000),
      'have very different sizes': () =>
        mapped(rows, (value, row) => value * twoTo(((row * 37) % 800) - 400)),
      'are zero or negative': () => mapped(rows, (value, row) => (row % 200 === 0 ? 0 : -Math.abs(value))),
      'tie once their scores are rounded': () => rows.map((row) => row.with(0, twoTo(60))),
      'go from worst to best': () => times(900, (row) => queries[0].map((value) => value * row)),
    }),
  )('on rows that %s', async (_, make) => check([await store(make())], queries.slice(0, 2)));

  test.each([1, 3, 1537])('on %d columns', async (columns) =>
    check([await store(rowsOf(70, columns), 'float32')], rowsOf(2, columns)),
  );

  test('for more queries than one batch holds, and for k above the rows', async () => {
    const id = await store(rowsOf(70, 5));
    await check([id], rowsOf(260, 5), { k: 3, metrics: ['l2'] });
    await check([id], rowsOf(2, 5), { k: 1000 });
  });

  test('on several matrices, with and without `only`', async () => {
    const ids = [await store(rows.slice(0, 203), 'float32'), await store(rows.slice(203))];
    for (const only of [undefined, range(1, 700, 3), [702, 3]])
      await check([...ids, ids[0]], queries, { only });
  });

  test('on a matrix that is larger than the room on the device', async () => {
    const id = await store(rowsOf(DEVICE_BYTES / 256, 128), 'float16');
    await check([id], rowsOf(2, 128), { metrics: ['cosine'] });
    await check([id], rowsOf(1, 128), { metrics: ['l2'], only: range(5000, 6000, 7) });
  });

  test('fails at a fault in mid-search, and is right again afterwards', async () => {
    const id = await store(rows);
    writeFileSync(faultFile, 'failedLaunch 2 1');
    const { status, text } = await post('/v1/search', { x: tableOf(queries) }, { matrices: id });
    expect([status, JSON.parse(text).code]).toEqual([500, 'device_fault']);
    await check([id], queries);
  });
});
