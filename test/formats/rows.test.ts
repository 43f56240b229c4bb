// The binary files that hold one matrix: .fvecs and its kin, word2vec, and SciPy's sparse matrices.

import { expect, test } from 'vitest';
import { npzOf } from '../support/archives.ts';
import { int32, int64, joined, packed, sparseOf, vecsOf, word2vecOf } from '../support/binary-files.ts';
import { decodeFile, decodeOne, recordingContext } from '../support/decode.ts';
import { npyFile, npyHeader, npyOf } from '../support/npy.ts';
import { Random } from '../support/random.ts';
import { times, vectorOf } from '../support/vectors.ts';

const gridOf = (rows: number, columns: number) =>
  times(rows, (row) => times(columns, (column) => (200 + 31 * row + column) % 256));

test.each([
  ['fvecs', Float32Array, 'float32'],
  ['ivecs', Int32Array, 'int32'],
  ['bvecs', Uint8Array, 'uint8'],
])('.%s is known by its name, its format or its rows', async (format, View, storedType) => {
  for (const shape of [
    [3, 8],
    [2, 1],
    [20, 3],
    [2, 20_000],
  ]) {
    const grid = gridOf(...shape);
    for (const stated of [{ fileName: `base.${format}` }, { format }, {}, { fileName: 'base.bin' }]) {
      const reading = decodeOne(vecsOf(grid, View), stated);
      if (format === 'ivecs' && !JSON.stringify(stated).includes(format)) {
        await expect(reading).rejects.toThrow('add format=fvecs or format=ivecs');
        continue;
      }
      const array = await reading;
      expect(array).toMatchObject({ shape, storedType, readAs: `a .${format} file` });
      expect(array.numbers.join()).toBe(grid.join());
    }
  }
});

test.each([
  [
    'float32',
    joined(int32(7), packed(Float32Array, times(7, Math.cos))),
    /raw float32, or one row of .fvecs.*format=raw or format=fvecs/,
  ],
  [
    'float64',
    joined(int64(7), packed(Float64Array, times(7, Math.cos))),
    /raw float64, or an array with its size in front.*format=raw/,
  ],
])(
  '%s whose first bits count the rest fits two readings, and both are named',
  async (dtype, file, message) => {
    await expect(decodeOne(file, { dtype })).rejects.toThrow(message);
    expect((await decodeOne(file, { dtype, format: 'raw' })).shape).toEqual([8]);
  },
);

test('a dtype does not make .fvecs raw', async () => {
  const file = vecsOf(gridOf(4, 3), Float32Array);
  expect((await decodeOne(file, { dtype: 'float32' })).shape).toEqual([4, 3]);
  expect((await decodeOne(file, { dtype: 'float32', format: 'raw' })).shape).toEqual([16]);
  await expect(decodeOne(vecsOf(gridOf(4, 4), Float32Array), { dtype: 'float64' })).rejects.toThrow(
    'a .fvecs file of float32',
  );
});

test.each([
  ['2 elements in every row, received 3 in row 1', vecsOf([[1, 2], [3, 4, 5], [6]], Float32Array), 'x.fvecs'],
  ['whole rows of 20 bytes', vecsOf(gridOf(9, 4), Float32Array).subarray(0, -4), 'x.bin'],
  ['the length of a row, received 0', new Uint8Array(), 'x.bvecs'],
])('refused: %s', async (detail, file, fileName) => {
  await expect(decodeOne(file, { fileName, dtype: 'float32' })).rejects.toThrow(detail);
});

test.each(['', '\n'])('binary word2vec with rows that end in %j', async (rowEnd) => {
  const words = ['</s>', '1999', 'größe', '%'];
  const random = new Random(1);
  for (let run = 0; run < 200; run++) {
    const columns = random.integer(2, 12);
    const grid = times(4, () => times(columns, () => Math.fround(random.gaussian())));
    const array = await decodeOne(
      word2vecOf(words, grid, rowEnd),
      random.pick([{}, { fileName: 'w.bin', dtype: 'float32' }]),
    );
    expect([array.shape, array.numbers, await array.readLabels()]).toEqual([
      [4, columns],
      grid.flat(),
      words,
    ]);
  }
});

test('word2vec that is cut short or goes on is refused', async () => {
  const file = word2vecOf(times(100, String), gridOf(100, 10));
  for (const damaged of [file.subarray(0, -4), file.subarray(0, 400), joined(file, 'more')]) {
    await expect(decodeOne(damaged, { dtype: 'float32' })).rejects.toThrow(
      'expected 100 words with 10 float32 each',
    );
  }
});

const shape = [2, 4];
const dense = [0, 1, 0, 0, 2, 0, 0, 3];
const entries = npyOf([1, 2, 3]);
const csr = { shape, indptr: [0, 1, 3], indices: [1, 0, 3] };

test.each([
  ['csr', csr, entries],
  ['csc', { shape, indptr: [0, 1, 2, 2, 3], indices: [1, 0, 1] }, npyOf([2, 1, 3])],
  ['coo', { shape, row: [1, 0, 1, 1], col: [3, 1, 0, 3] }, npyOf([1, 1, 2, 2])],
  ['coo', { shape, coords: [0, 1, 1, 1, 0, 3] }, entries],
  ['bsr', { shape, indptr: [0, 2], indices: [1, 0] }, npyOf([0, 0, 0, 3, 0, 1, 2, 0], 'float64', [2, 2, 2])],
  ['dia', { shape, offsets: [1, -1, 2] }, npyOf([9, 1, 0, 9, 2, 9, 9, 9, 9, 9, 0, 3], 'float64', [3, 4])],
  ['csr', { shape: [8], indptr: [0, 3], indices: [1, 4, 7] }, entries],
  ['coo', { shape: [8], coords: [1, 4, 7] }, entries],
])('a sparse %s matrix is read as the dense one', async (format, members, data) => {
  expect(await decodeOne(sparseOf(format, members, data))).toMatchObject({
    shape: members.shape,
    numbers: dense,
  });
});

test('a sparse matrix keeps float32, and its members can still be picked', async () => {
  const file = sparseOf('csr', csr, npyOf([1, 2, 3], 'float32'));
  expect(await decodeOne(file)).toMatchObject({ dtype: 'float32', numbers: dense });
  expect((await decodeOne(file, { member: 'data' })).numbers).toEqual([1, 2, 3]);
  await expect(decodeFile(file, ['x', 'y'])).rejects.toThrow('a sparse matrix, which holds one');
});

test.each([
  ['within the shape (2, 4), received one at (0, 4)', 'csr', { ...csr, indices: [4, 0, 3] }],
  ['received one at (1, -1)', 'csr', { ...csr, indices: [1, -1, 3] }],
  ['indptr to rise to at most 3, received 1 after 2', 'csr', { ...csr, indptr: [0, 2, 1] }],
  ['3 elements in indptr, received 2', 'csr', { ...csr, indptr: [0, 3] }],
  ['the member col', 'coo', { shape, row: [0, 0, 0] }],
  ['received "lil"', 'lil', csr],
])('refused: %s', async (detail, format, members) => {
  await expect(decodeOne(sparseOf(format, members, entries))).rejects.toThrow(detail);
});

test('a shape beyond the limit is refused before its memory is taken', async () => {
  const context = recordingContext();
  const file = sparseOf('coo', { shape: [100_000, 100_000], row: [0, 1, 2], col: [0, 1, 2] }, entries);
  await expect(decodeOne(file, {}, context)).rejects.toMatchObject({ code: 'body_too_large' });
  expect(Math.max(...context.allocated)).toBeLessThan(100);
});

test('two opaque bytes are bfloat16 only if that is stated', async () => {
  const file = npyFile(npyHeader('<V2', [2]), vectorOf([1.5, -3], 'bfloat16').bytes);
  for (const bytes of [file, npzOf({ x: file }, { deflate: true })]) {
    expect((await decodeOne(bytes, { dtype: 'bfloat16' })).numbers).toEqual([1.5, -3]);
    for (const dtype of [undefined, 'float16'])
      await expect(decodeOne(bytes, { dtype })).rejects.toThrow('; add dtype=bfloat16');
  }
});
