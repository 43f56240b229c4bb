import { expect, test } from 'vitest';
import { RunReader } from '../../src/formats/parquet/encodings.ts';
import { decodeFile, decodeOne, numbersIn, recordingContext } from '../support/decode.ts';
import { listColumn, parquetFile, parquetOf, plainColumn, STRING } from '../support/parquet.ts';
import { times } from '../support/vectors.ts';

const ROWS = { name: 'matrix', kind: 'rows' } as const;
const grid = [
  [1, -2.5],
  [0.25, 4],
  [5, 6],
];
const vectors = listColumn('embedding', 'FLOAT', grid);
const ids = plainColumn('id', 'INT64', [7n, 2n ** 60n + 1n, 9n]);
const words = plainColumn('word', STRING, ['oak', null, 'fen']);
const scores = plainColumn('score', 'DOUBLE', [0.5, 1.5, 2.5]);
const counts = plainColumn('tokens', 'INT32', [3, 1, 2]);
const asRows = (columns, stated = {}, options = {}) =>
  decodeOne(parquetFile(columns, options), { ...ROWS, ...stated });

test.each([
  ['UNCOMPRESSED', 'PLAIN'],
  ['SNAPPY', 'PLAIN'],
  ['GZIP', 'PLAIN'],
  ['ZSTD', 'PLAIN'],
  ['BROTLI', 'RLE_DICTIONARY'],
  ['SNAPPY', 'RLE_DICTIONARY'],
  ['SNAPPY', 'BYTE_STREAM_SPLIT'],
])('a list column in %s and %s, over pages and row groups', async (codec, encoding) => {
  const rows = times(700, (row) => times(37, (column) => (row > 650 ? 0 : ((row * column) % 301) / 8)));
  const options = { codec, rowGroupSize: [600, 1, 99], pageSize: 80_000 };
  const array = await asRows([listColumn('v', 'FLOAT', rows, encoding)], {}, options);
  expect(array).toMatchObject({ dtype: 'float32', shape: [700, 37] });
  expect(array.numbers.join()).toBe(rows.join());
});

const integer = (type: string, converted_type: string) => ({ type, converted_type });
const decimal = (type: string, more = {}) => ({
  type,
  converted_type: 'DECIMAL',
  scale: 2,
  precision: 9,
  ...more,
});

test.each([
  ['float16', 'bool', 'BOOLEAN', [true, false, true], 'PLAIN'],
  ['float16', 'bool', 'BOOLEAN', [true, false, true], 'RLE'],
  ['float16', 'int8', integer('INT32', 'INT_8'), [-128, 0, 127]],
  ['float32', 'uint16', integer('INT32', 'UINT_16'), [65535, 0, 1]],
  ['float64', 'int32', 'INT32', [-(2 ** 31), 5, 2 ** 31 - 1], 'DELTA_BINARY_PACKED'],
  ['float64', 'uint32', integer('INT32', 'UINT_32'), [2 ** 32 - 1, 0, 1]],
  ['float64', 'int64', 'INT64', [-(2n ** 60n), 0n, 3n], 'DELTA_BINARY_PACKED'],
  [
    'float16',
    'float16',
    { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 2, logical_type: { type: 'FLOAT16' } },
    [1.5, -2, 65504],
  ],
  ['float64', 'decimal', decimal('INT32'), [0.07, -19.99, 3]],
  ['float64', 'decimal', decimal('FIXED_LEN_BYTE_ARRAY', { type_length: 5 }), [0.07, -19.99, 3]],
])('%s holds %s', async (dtype, storedType, type, data, encoding) => {
  const array = await decodeOne(parquetFile([plainColumn('v', type, data, encoding)]));
  expect(array).toMatchObject({ dtype, storedType, shape: [3], numbers: data.map(Number) });
});

test.each([1, 7, 25, 32])('packed integers of %i bits are read across calls', (width) => {
  const values = times(16, (at) => Math.floor((2 ** width - 1) / (1 + (at % 5))));
  const bits = values.reduce((sum, value, at) => sum + (BigInt(value) << BigInt(at * width)), 0n);
  const runs = new RunReader(
    Uint8Array.of(5, ...times(2 * width, (at) => Number((bits >> BigInt(8 * at)) & 255n))),
    width,
  );
  expect([...runs.fill(new Uint32Array(3)), ...runs.fill(new Uint32Array(13))]).toEqual(values);
  expect(() => runs.fill(new Uint32Array(1))).toThrow('more bytes');
});

test('a list is the data beside ids, words and counts, and the rows have labels', async () => {
  const tags = listColumn('tags', STRING, [['a'], [], null]);
  const array = await asRows([words, counts, vectors, tags, ids]);
  expect(array).toMatchObject({ shape: [3, 2], numbers: grid.flat() });
  expect(array.readAs).toBe(
    'the Parquet list column "embedding", leaving out "word", "tokens", "tags", "id"',
  );
  expect(await array.readLabels()).toEqual(['7', '1152921504606846977', '9']);
  expect(await (await asRows([vectors, words], {}, { codec: 'GZIP' })).readLabels()).toEqual([
    'oak',
    '',
    'fen',
  ]);
});

test('plain columns are joined in a dtype that holds them all', async () => {
  const [x, y] = [plainColumn('x', 'FLOAT', [1, 2, 3]), plainColumn('matrix', 'FLOAT', [4, 5, 6])];
  expect(await asRows([ids, x, words, y], { name: 'x' })).toMatchObject({
    dtype: 'float32',
    shape: [3, 2],
    numbers: [1, 4, 2, 5, 3, 6],
  });
  expect(await asRows([y, scores, counts], {}, { rowGroupSize: 2 })).toMatchObject({
    dtype: 'float64',
    numbers: [4, 0.5, 3, 5, 1.5, 1, 6, 2.5, 2],
  });
});

test('a first column of integers is data, unless pandas or the caller says otherwise', async () => {
  expect((await asRows([counts, scores])).numbers).toEqual([3, 0.5, 1, 1.5, 2, 2.5]);
  expect((await asRows([counts, scores], { text: { index: true } })).numbers).toEqual(scores.data);
  const kvMetadata = [{ key: 'pandas', value: '{"index_columns": ["tokens"], "columns": []}' }];
  const array = await asRows([vectors, counts], {}, { kvMetadata });
  expect([array.numbers, await array.readLabels()]).toEqual([grid.flat(), ['3', '1', '2']]);
  expect((await asRows([scores, counts], {}, { kvMetadata })).numbers).toEqual(scores.data);
});

test('columns are picked by name in any case, by number, and inside a struct', async () => {
  const struct = {
    schema: [{ name: 'meta', repetition_type: 'OPTIONAL', num_children: 1 }, ...vectors.schema],
    data: grid.map((embedding) => ({ embedding })),
  };
  const file = parquetFile([scores, counts, struct]);
  expect((await decodeFile(file, ['SCORE', '2'])).map(numbersIn)).toEqual([scores.data, counts.data]);
  expect((await decodeOne(file, { member: 'meta.embedding' })).numbers).toEqual(grid.flat());
  await expect(decodeFile(parquetOf({ a: [1], b: [2] }), ['x', 'y'])).rejects.toThrow('; add x=a&y=b');
  await expect(decodeFile(parquetFile([ids, vectors]), ['x', 'y'])).rejects.toThrow('; add y=x');
  expect((await decodeOne(parquetOf({ a: [] }))).shape).toEqual([0]);
});

const floats = (rows) => [listColumn('v', 'FLOAT', rows)];

test.each([
  ['add matrix=score or matrix=embedding', [scores, vectors]],
  ['a null or an empty list in row 1', floats([[1, 2], null, [3, 4]])],
  ['a null or an empty list in row 2', floats([[1, 2], [3, 4], []])],
  [
    'a null or an empty list in row 1',
    floats([
      [1, 2],
      [3, null],
      [4, 5],
    ]),
  ],
  ['a null in row 2', [plainColumn('v', 'DOUBLE', [1, 2, null])]],
  ['2 elements in every row, received 1 in row 1', floats([[1, 2], [3], [4, 5, 6]])],
  [
    '2 elements in every row, received 3 in row 2',
    floats([
      [1, 2],
      [3, 4],
      [5, 6, 7],
    ]),
  ],
  ['exactly for matrix[3], received 1152921504606846977', [scores, plainColumn('big', 'INT64', ids.data)]],
  ['beside what looks like ids', [ids, words]],
  [
    'not as bytes or base64; add index=false',
    [
      counts,
      plainColumn(
        'blob',
        'BYTE_ARRAY',
        times(3, () => new Uint8Array(8)),
      ),
    ],
  ],
  [
    'column "v", received UTF8; cast it',
    [
      counts,
      plainColumn(
        'v',
        STRING,
        grid.map((row) => `[${row}]`),
      ),
    ],
  ],
  [
    'nested lists of FLOAT',
    [
      counts,
      listColumn(
        'v',
        listColumn('element', 'FLOAT', []),
        grid.map((row) => [row]),
      ),
    ],
  ],
  ['received LZO', [vectors], { codec: 'LZO' }],
])('refused: %s', async (detail, columns, options) => {
  await expect(asRows(columns, {}, options)).rejects.toThrow(detail);
});

test('a file that was cut short is refused, with a dtype too', async () => {
  await expect(decodeOne(parquetFile([vectors]).subarray(0, 96), { dtype: 'float32' })).rejects.toThrow(
    'cut short',
  );
});

test('what expands past the limit is refused before anything is allocated, and the rest is read in slices', async () => {
  const file = parquetOf({ v: Array(100_000).fill(1) });
  expect(file.length).toBeLessThan(2000);
  const tight = recordingContext(799_999);
  await expect(decodeOne(file, {}, tight)).rejects.toMatchObject({ code: 'body_too_large' });
  expect(tight.allocated).toEqual([]);
  const roomy = recordingContext(800_000);
  expect((await decodeOne(file, {}, roomy)).shape).toEqual([100_000]);
  expect(roomy.pauses).toBeGreaterThan(100_000 / 16384);
});

test('a footer of lists that claim millions of items takes no memory', async () => {
  const footer = Buffer.from(`1502 19${'f9ffffff0f'.repeat(10)}`.replace(' ', ''), 'hex');
  const file = Buffer.concat([
    Buffer.from('PAR1'),
    footer,
    Uint8Array.of(footer.length, 0, 0, 0),
    Buffer.from('PAR1'),
  ]);
  await expect(decodeOne(file)).rejects.toThrow('expected more bytes in a page or the footer');
});
