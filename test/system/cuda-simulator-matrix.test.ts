import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { Engine } from '../../src/engine/engine.ts';
import { Matrix } from '../../src/engine/matrix.ts';
import { multiply } from '../../src/engine/product.ts';
import { searchMatrix } from '../../src/search/in-memory.ts';
import { range, vectorOf } from '../support/vectors.ts';
import { buildSimulatedAddon } from './support/simulator.ts';

const COLUMNS = 64;
const folder = mkdtempSync(join(tmpdir(), 'qdot-faults-'));
const faultFile = join(folder, 'fault');
const sines = (count: number, dtype?) => vectorOf(range(1, count).map(Math.sin), dtype);
const OPTIONS = { tolerance: 1e-4, absTolerance: 0 };

beforeAll(async () => {
  vi.stubEnv('QDOT_ADDON', await buildSimulatedAddon());
  vi.stubEnv('QDOT_SIMULATOR_FAULT_FILE', faultFile);
});
afterAll(() => rmSync(folder, { recursive: true }));

test('a matrix with no narrow form reports the CPU', async () => {
  const matrix = await Matrix.of(new Engine({ backend: 'cuda' }), sines(3 * COLUMNS, 'float16'), COLUMNS);
  expect((await multiply(matrix, sines(COLUMNS), OPTIONS)).backend).toBe('cpu');
});

test('with no size set, auto sends large products to the device, and no uploads', () => {
  const engine = new Engine();
  const placements = [engine.place(2 ** 24 - 1), engine.place(2 ** 24), engine.placeUpload(2 ** 40)];
  expect(placements.map(({ backend }) => backend)).toEqual(['cpu', 'cuda', 'cpu']);
});

test('under auto, a search goes to the device by the pairs of all its queries', async () => {
  const matrix = await Matrix.of(
    new Engine({ cudaMinPairs: 3 * 100 * COLUMNS }),
    sines(100 * COLUMNS),
    COLUMNS,
  );
  const search = (queries) =>
    searchMatrix(matrix, { queries: sines(queries * COLUMNS), columns: COLUMNS, k: 3, metric: 'dot' });
  expect([(await search(2)).backend, (await search(3)).backend]).toEqual(['cpu', 'cuda']);
  matrix.close();
});

test.each(['dot', 'cosine', 'l2'])(
  'under %s, a search by row and threshold gives what the CPU gives',
  async (metric) => {
    const elements = vectorOf(range(1, 200 * COLUMNS).map((at) => (at <= COLUMNS ? 0 : Math.sin(at * at))));
    const matrix = await Matrix.of(new Engine({ backend: 'cuda' }), elements, COLUMNS);
    const byRow = {
      queries: vectorOf([7, 0, 199, 100]),
      byRow: true,
      columns: 1,
      metric,
      except: vectorOf([3, 16]),
    };
    const edge = (await searchMatrix(matrix, { ...byRow, k: 3, backend: 'cpu' })).scores[2];
    // With k = 1, a query's own row would push all others out of the device's scan.
    for (const options of [{ k: 1 }, { k: 5, threshold: edge }, { k: 200, threshold: edge }]) {
      const { table } = await searchMatrix(matrix, { ...byRow, ...options, backend: 'cpu' });
      const found = await searchMatrix(matrix, { ...byRow, ...options });
      expect(found).toMatchObject({ table, backend: 'cuda' });
      if (options.threshold) expect(found.rowsByBits[8]).toBeGreaterThan(500);
    }
    matrix.close();
  },
);

test('after a fault at any launch of a search, the CPU finishes it under auto', async () => {
  const engine = new Engine({ cudaMinPairs: 1, threads: 3 });
  const announced = vi.fn();
  engine.on('deviceFault', announced);
  const matrix = await Matrix.of(engine, sines(100 * COLUMNS), COLUMNS);
  // These queries make two batches, and each batch three launches.
  const request = { queries: sines(260 * COLUMNS), columns: COLUMNS, k: 3, metric: 'l2' };
  const { table } = await searchMatrix(matrix, { ...request, backend: 'cpu' });
  for (const launch of range(0, 5)) {
    writeFileSync(faultFile, `failedLaunch ${launch} 1`);
    expect(await searchMatrix(matrix, request)).toMatchObject({ table, backend: 'cpu' });
  }
  expect(await searchMatrix(matrix, request)).toMatchObject({ table, backend: 'cuda' });
  expect(announced).toHaveBeenCalledTimes(6);
  matrix.close();
});

test('after a fault the CPU finishes a product under auto, and one that demands cuda fails', async () => {
  const engine = new Engine({ cudaMinPairs: 1 });
  const announced = vi.fn();
  engine.on('deviceFault', announced);
  const matrix = await Matrix.of(engine, sines(20 * COLUMNS), COLUMNS);
  const multiplyOn = (backend) => multiply(matrix, sines(COLUMNS), { ...OPTIONS, backend });
  const onCpu = await multiplyOn('cpu');
  const onDevice = { ...onCpu, backend: 'cuda' };

  expect(await multiplyOn('auto')).toEqual(onDevice);
  writeFileSync(faultFile, 'failedLaunch 0 2');
  expect(await multiplyOn('auto')).toEqual(onCpu);
  await expect(multiplyOn('cuda')).rejects.toMatchObject({ code: 'device_fault' });
  expect(await multiplyOn('auto')).toEqual(onDevice);
  writeFileSync(faultFile, 'lostDevice 3 1');
  expect([await multiplyOn('auto'), await multiplyOn('auto')]).toEqual([onCpu, onCpu]);
  expect(announced).toHaveBeenCalledTimes(3);
  matrix.close();
});
