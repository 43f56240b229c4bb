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

describe.each(Object.entries(ways))('sparse matrices, names and labels in the %s', (_name, matrices) => {
  const sparse = {
    rows: 3,
    columns: 4,
    indptr: [0, 3, 3, 5],
    indices: [2, 0, 2, 3, 1],
    data: [0.5, 7, 0.25, 0, -1],
  };
  const dense = [
    [7, 0, 0.75, 0],
    [0, 0, 0, 0],
    [0, -1, 0, 0],
  ];

  test('a sparse matrix has one id, comes back in order, and is copied at once', async () => {
    const [indices, data] = [BigInt64Array.from(sparse.indices, BigInt), Float64Array.from(sparse.data)];
    const storing = matrices.store({ ...sparse, indices, data });
    indices.fill(0n);
    data.fill(0);
    const stored = await storing;
    expect(stored).toEqual({
      id: stored.id,
      rows: 3,
      columns: 4,
      dtype: 'float64',
      layout: 'sparse',
      entries: 3,
    });
    expect(await ways.library.store(dense, { layout: 'sparse' })).toEqual(stored);
    expect(await matrices.store(dense, { layout: 'sparse' })).toEqual(stored);
    expect(await matrices.store(sparse, { layout: 'dense' })).toEqual(await matrices.store(dense));
    expect(await matrices.download(stored.id, { rows: [2, 1, 0, 2] })).toEqual({
      rows: 4,
      columns: 4,
      indptr: Int32Array.of(0, 1, 1, 3, 4),
      indices: Int32Array.of(1, 0, 2, 1),
      data: Float64Array.of(-1, 7, 0.75, -1),
    });
    expect(await matrices.store((await matrices.download(stored.id)) as never)).toEqual(stored);
    await expect(matrices.search(stored.id, [1, 2, 3, 4])).rejects.toThrow('layout dense');
  });

  test.each([
    [new Float32Array(5).fill(1), 'float32', 4],
    [new Int16Array(5).fill(1), 'float64', 4],
    [new Float64Array(5), 'float64', 0],
  ])('sparse values %# keep their type', async (data, dtype, entries) => {
    const stored = await matrices.store({ ...sparse, data });
    expect(stored).toMatchObject({ dtype, entries });
    expect((await matrices.download(stored.id)).data).toHaveLength(entries);
  });

  test.each([
    Float64Array.of(-0, 5e-324, 0.1, 3),
    Float32Array.of(-0, 1e-45, 0.1, 3),
    { data: Uint16Array.of(0x8000, 1, 0x3c01, 0x7bff), dtype: 'float16' } as const,
  ])('dense matrix %# comes back bit for bit, with its name and labels', async (data) => {
    const labels = ['a "b"\n', ''];
    const stored = await matrices.store(data, { columns: 2, name: 'K & co ✓', labels });
    expect(stored).toMatchObject({ layout: 'dense', name: 'K & co ✓', labelled: true });
    expect(await matrices.download(stored.id)).toEqual({ rows: 2, columns: 2, data });
    expect(await matrices.labels(stored.id)).toEqual(labels);
    expect(await matrices.labels(stored.id, { rows: Int32Array.of(1, 0) })).toEqual(labels.toReversed());
    const plain = await matrices.store(data, { columns: 2, labels, keepLabels: false });
    await expect(matrices.labels(plain.id)).rejects.toMatchObject({ code: 'no_labels' });
  });

  test.each([
    [{ ...sparse, indices: [2, 0, 4, 3, 1] }, {}, 'one at (0, 4)'],
    [{ ...sparse, indices: [2, 0, 0.5, 3, 1] }, {}, 'matrix.indices[2]'],
    [{ ...sparse, indices: [2, 0, 2 ** 32, 3, 1] }, {}, 'matrix.indices[2]'],
    [{ ...sparse, indices: [2] }, {}, 'expected 5 elements in indices'],
    [{ ...sparse, indptr: [0, 3, 2, 5] }, {}, '2 after 3'],
    [{ ...sparse, indptr: undefined }, {}, 'matrix.indptr'],
    [{ ...sparse, rows: 4 }, {}, 'expected 5 elements in indptr'],
    [{ ...sparse, columns: 2 ** 32 + 4 }, {}, 'at most 100000000'],
    [{ ...sparse, data: [1, 1, 1, Number.NaN, 1] }, {}, '[2][3] is NaN'],
    [sparse, { columns: 2 }, 'option columns'],
    [sparse, { labels: ['a'] }, 'each of the 3 rows, received 1'],
    [sparse, { labels: ['a', 2, 'c'] }, 'a string for row 1'],
    [sparse, { keepLabels: true }, 'option labels'],
    [sparse, { name: 'n'.repeat(201) }, 'option name'],
    [sparse, { name: 7 }, 'option name'],
    [sparse, { layout: 'csr' }, 'option layout'],
  ])('refuses bad matrix %#', async (matrix, options, words) => {
    await expect(matrices.store(matrix as never, options as never)).rejects.toThrow(words);
  });

  test.each([[[]], [[3]], [[-1]], [[0.5]], ['0']])('refuses the rows %j', async (rows) => {
    const { id } = await matrices.store(sparse);
    await expect(matrices.download(id, { rows } as never)).rejects.toMatchObject({ code: 'invalid_option' });
  });
});
