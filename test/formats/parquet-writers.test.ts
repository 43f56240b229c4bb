// The files in ./files were written by the programs that they are named after, from the values that are expected here.

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { decompress } from '../../src/formats/parquet/codecs.ts';
import { decodeOne, recordingContext } from '../support/decode.ts';
import { listColumn, parquetFile, plainColumn, STRING } from '../support/parquet.ts';
import { Random } from '../support/random.ts';
import { times } from '../support/vectors.ts';

const fileOf = (name: string) => readFileSync(new URL(`files/${name}`, import.meta.url));
const ROWS = { name: 'matrix', kind: 'rows' } as const;
const GRID = [1.5, -2.5, 4, 0.25, 7.5, 8.5];
const expand = (codec, bytes, size, context = recordingContext()) =>
  decompress(codec, Uint8Array.from(bytes), new Uint8Array(size), context);

test('an index named "t [s] {k}", periods, time spans, intervals and an empty column are no data', async () => {
  const array = await decodeOne(fileOf('pandas-times.parquet'), ROWS);
  expect([array.numbers, await array.readLabels()]).toEqual([GRID, ['0.5', '9', '4']]);
  expect((await decodeOne(fileOf('polars-span.parquet'), ROWS)).numbers).toEqual(GRID);
  await expect(decodeOne(fileOf('polars-span.parquet'), { member: 'span' })).rejects.toThrow('time spans');
});

test("DuckDB's unsigned integers from 2^31 up", async () => {
  const read = async (member) => (await decodeOne(fileOf('duckdb-deltas.parquet'), { member })).numbers;
  expect(await read('v')).toEqual(times(400, (i) => 2 ** 32 - 1 - ((i * i * 40503) % 2 ** 32)));
  expect(await read('w')).toEqual(times(400, (i) => 2 ** 53 - 1 - i ** 3 * 99991007));
});

test('differences of every width, over several slices', async () => {
  const random = new Random(1);
  const integers = times(20_000, (at) => BigInt(random.integer(-999, 999)) << BigInt(Math.floor(at / 380)));
  const file = parquetFile([plainColumn('v', 'INT64', integers, 'DELTA_BINARY_PACKED')]);
  expect((await decodeOne(file)).numbers.join()).toBe(integers.map(Number).join());
});

test.each(['arrow-lz4.parquet', 'fastparquet-lz4.parquet'])('%s', async (name) => {
  expect((await decodeOne(fileOf(name))).numbers).toEqual(
    times(3000, (at) => (at < 1000 ? (at % 37) / 8 : 0)),
  );
});

test("LZ4 in Hadoop's blocks, and a copy from before the start", async () => {
  const block = [0, 0, 0, 7, 0, 0, 0, 7, 0x20, 1, 2, 2, 0, 0x10, 9];
  expect((await expand('LZ4', [...block, ...block], 14)).join('')).toBe('12121291212129');
  await expect(expand('LZ4_RAW', [0x20, 1, 2, 3, 0, 0x10, 9], 7)).rejects.toThrow('from outside');
});

test('zstd copies from 128 MB back, as zstd --long=27 writes them, and gives way as it goes', async () => {
  const expected = new Float64Array(16e6);
  expected.set(times(512, (i) => (i * i * 40503) % 65521));
  for (let k = 0; k < 8; k++)
    expected.copyWithin(expected.length - 1 - (k + 1) * (700 + k), 64 * k, 64 * k + 64);
  const context = recordingContext();
  const page = await expand('ZSTD', fileOf('far-copies.zst'), expected.byteLength, context);
  expect(Buffer.compare(page, new Uint8Array(expected.buffer))).toBe(0);
  expect(context.pauses).toBeGreaterThan(128e6 / 2 ** 18);
});

test('zstd that is cut short, too long or fails its checksum is refused', async () => {
  const frame = fileOf('far-copies.zst');
  await expect(expand('ZSTD', frame.subarray(0, 900), 2 ** 27)).rejects.toThrow('whole zstd frames');
  await expect(expand('ZSTD', frame, 2 ** 20)).rejects.toThrow('received more');
  const damaged = Uint8Array.from(frame, (byte, at) => (at === frame.length - 1 ? ~byte : byte));
  await expect(expand('ZSTD', damaged, 128e6)).rejects.toThrow('whole zstd frames');
});

const WORDS = times(40, (row) => (row % 7 === 3 ? null : `wört${row % 9}`));

test.each(['PLAIN', 'RLE_DICTIONARY', 'DELTA_LENGTH_BYTE_ARRAY', 'DELTA_BYTE_ARRAY'])(
  'labels in %s',
  async (encoding) => {
    const vectors = listColumn(
      'v',
      'DOUBLE',
      times(40, (row) => [row + 0.5]),
    );
    const file =
      encoding === 'DELTA_BYTE_ARRAY'
        ? fileOf('arrow-prefixes.parquet')
        : parquetFile([plainColumn('word', STRING, WORDS, encoding), vectors], { rowGroupSize: 30 });
    expect(await (await decodeOne(file, ROWS)).readLabels()).toEqual(WORDS.map((word) => word ?? ''));
  },
);

test('a column that counts is in doubt beside the index of pandas, unless all are integers', async () => {
  const kvMetadata = [{ key: 'pandas', value: '{"index_columns": [{"kind": "range", "name": "a]"}]}' }];
  const read = (type, cells) =>
    decodeOne(
      parquetFile([plainColumn('n', 'INT32', [0, 1, 2]), plainColumn('v', type, cells)], { kvMetadata }),
      ROWS,
    );
  await expect(read('DOUBLE', [0.5, 1.5, 2.5])).rejects.toThrow('index=true or index=false');
  expect((await read('INT32', [7, 3, 5])).numbers).toEqual([0, 7, 1, 3, 2, 5]);
});
