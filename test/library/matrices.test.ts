import { afterAll, describe, expect, test } from 'vitest';
import { QdotClient } from '../../src/client/index.ts';
import { holdMatrix, openMatrices } from '../../src/index.ts';
import { Random } from '../../src/samples/random.ts';
import { folderForFile } from '../support/folder.ts';
import { startService } from '../support/service.ts';

const dataDir = folderForFile();
const service = await startService({ QDOT_DATA_DIR: dataDir });
afterAll(service.close);
const ways = { client: new QdotClient(service.url).matrices, library: await openMatrices(dataDir) };

describe.each(Object.entries(ways))('the %s', (_name, matrices) => {
  test('stores, lists, describes, multiplies and deletes, on copies of its arrays', async () => {
    const [elements, x] = [Float32Array.of(1, 2, 3, 4), Float64Array.of(1, 10)];
    const storing = matrices.store(elements, { columns: 2 });
    elements.fill(0);
    const stored = await storing;
    expect(stored).toEqual({
      id: expect.any(String),
      rows: 2,
      columns: 2,
      dtype: 'float32',
      layout: 'dense',
    });
    expect(await matrices.store([Float32Array.of(1, 2), Float32Array.of(3, 4)])).toEqual(stored);
    expect(await matrices.describe(stored.id)).toEqual(stored);
    expect(await matrices.list()).toContainEqual(stored);
    const multiplying = matrices.dot(stored.id, x);
    x.fill(0);
    expect(await multiplying).toEqual({
      values: Float64Array.of(21, 43),
      errorBounds: new Float64Array(2),
      toleranceMet: true,
      rowsByBits: { 16: 0, 32: 2, 64: 0 },
      backend: 'cpu',
    });
    expect(await matrices.delete(stored.id)).toBeUndefined();
    await expect(matrices.dot(stored.id, x)).rejects.toMatchObject({ code: 'matrix_not_found' });
  });

  test('lists in pages', async () => {
    for (const value of [1, 2, 3]) await matrices.store([value]);
    const all = await matrices.list();
    expect(await matrices.list({ limit: 2, after: undefined })).toEqual(all.slice(0, 2));
    expect(await matrices.list({ limit: 1, after: all[1].id })).toEqual([all[2]]);
    expect(await matrices.list({ after: all.at(-1).id })).toEqual([]);
  });

  test.each([
    [() => matrices.list({ limit: 0 }), 'invalid_option', 'option limit'],
    [() => matrices.list({ after: 'first' }), 'invalid_option', "option after: expected a matrix's id"],
    [() => matrices.list({ offset: 1 } as never), 'invalid_option', 'unknown option "offset"'],
    [() => matrices.store([[1, 2], [3]]), 'invalid_input', '1 of float64 in matrix[1]'],
    [() => matrices.store([[1], ['2']] as never), 'invalid_input', 'a number for matrix[1][0]'],
    [() => matrices.store([[1, 2]], { columns: 1 }), 'invalid_option', 'has shape (1, 2)'],
    [() => matrices.store([1, 2], { columns: 0.5 }), 'invalid_option', 'option columns'],
    [() => matrices.store([]), 'invalid_input', 'at least one element'],
    [() => matrices.describe('..'), 'matrix_not_found', '64 lowercase hexadecimal digits'],
    [() => matrices.delete(undefined), 'matrix_not_found', 'received nothing'],
    [() => matrices.dot('0'.repeat(64), [1], { tol: 1 } as never), 'invalid_option', 'unknown option "tol"'],
  ])('refuses bad call %#', async (call, code, words) => {
    await expect(call()).rejects.toMatchObject({ code, message: expect.stringContaining(words) });
  });
});

test('the client, a folder and memory give the same bits', async () => {
  const random = new Random(1);
  const [x, ...rows] = Array.from({ length: 51 }, () => Array.from({ length: 200 }, () => random.normal()));
  const { id } = await ways.client.store(rows);
  const held = await holdMatrix(rows);
  for (const options of [{ absTolerance: 0.1 }, {}, { tolerance: 0 }]) {
    const expected = await ways.client.dot(id, x, options);
    expect(await ways.library.dot(id, x, options)).toEqual(expected);
    expect(await held.dot(x, options)).toEqual(expected);
    expect(held.dotSync(x, options)).toEqual(expected);
  }
  expect(held.dotSync(x, { absTolerance: 0.1 }).rowsByBits[16]).toBe(50);
});

test('bfloat16 is stored as float32, and held as it is', async () => {
  const matrix = { data: Uint16Array.of(0x3f80, 0x4040), dtype: 'bfloat16' } as const;
  expect(await ways.client.store(matrix)).toEqual(await ways.library.store(Float32Array.of(1, 3)));
  expect((await holdMatrix(matrix)).dotSync([1, 2]).values).toEqual(Float64Array.of(7));
});
