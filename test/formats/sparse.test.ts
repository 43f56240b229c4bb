import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { QdotError } from '../../src/common/errors.ts';
import type { SparseElements } from '../../src/common/sparse.ts';
import { ExactSum } from '../../src/formats/sparse/exact-sum.ts';
import { labelsInFile } from '../../src/requests/labels.ts';
import { npzOf, tarOf } from '../support/archives.ts';
import { int64, sparseOf } from '../support/binary-files.ts';
import { decodeOne, numbersIn, recordingContext } from '../support/decode.ts';
import { npyFile, npyHeader, npyOf } from '../support/npy.ts';
import { exactOf, magnitude, nearest } from '../support/oracle.ts';
import { Random } from '../support/random.ts';
import { times, twoTo } from '../support/vectors.ts';

type Entry = [row: number, column: number, value: number];

const AS_SPARSE = { name: 'matrix', kind: 'rows', staysSparse: async () => true } as const;
const market = (rows: number, columns: number, entries: Entry[], symmetry = 'general') =>
  `%%MatrixMarket matrix coordinate real ${symmetry}\n${rows} ${columns} ${entries.length}\n` +
  entries.map(([row, column, value]) => `${row + 1} ${column + 1} ${value}\n`).join('');

/** Also checks that they are in the one form. */
function entriesIn({ rows, columns, rowStarts, columnIndices, values }: SparseElements): Entry[] {
  const numbers = numbersIn(values);
  expect([rowStarts.length, rowStarts[0], rowStarts[rows]]).toEqual([rows + 1, 0, numbers.length]);
  const entries: Entry[] = [];
  for (let row = 0; row < rows; row++) {
    for (let at = rowStarts[row]; at < rowStarts[row + 1]; at++)
      entries.push([row, columnIndices[at], numbers[at]]);
  }
  const follows = ([row, column]: Entry, before?: Entry) => before?.[0] !== row || before[1] < column;
  const isSound = (entry: Entry, at: number) =>
    entry[1] < columns && entry[2] !== 0 && Number.isFinite(entry[2]) && follows(entry, entries[at - 1]);
  expect([entries.length, entries.every(isSound)]).toEqual([columnIndices.length, true]);
  return entries;
}

async function read(file: string | Uint8Array, more = {}, context = recordingContext()): Promise<Entry[]> {
  const bytes = typeof file === 'string' ? Buffer.from(file) : file;
  return entriesIn((await decodeOne(bytes, { ...AS_SPARSE, ...more }, context)).sparse);
}

const ENTRIES: Entry[] = [
  [0, 2, 1],
  [1, 0, 2],
  [1, 1, 4],
];
const FILES = {
  csr: [{ indptr: [0, 1, 3], indices: [2, 0, 1] }, [1, 2, 4], [3]],
  csc: [{ indptr: [0, 1, 2, 3], indices: [1, 1, 0] }, [2, 4, 1], [3]],
  bsr: [{ indptr: [0, 1, 2], indices: [0, 0] }, [0, 0, 1, 2, 4, -0], [2, 1, 3]],
  coo: [{ row: [1, 0, 1, 1], col: [1, 2, 0, 1] }, [3, 1, 2, 1], [4]],
  dia: [{ offsets: [2, -1, 0] }, [Number.NaN, 9, 1, 2, 9, 9, 0, 4, 9], [3, 3]],
} as const;

test.each(Object.entries(FILES))(
  'a %s file gives its entries in order',
  async (format, [places, data, shape]) => {
    expect(
      await read(sparseOf(format, { shape: [2, 3], ...places } as never, npyOf(data, 'float64', shape))),
    ).toEqual(ENTRIES);
  },
);

test('64-bit indices are read, and one that 32 bits would wrap into range is refused', async () => {
  const longs = (...values: number[]) => npyFile(npyHeader('<i8', [values.length]), int64(...values));
  const format = npyFile(npyHeader('|S3', []), Buffer.from('csr'));
  const fileWith = (last: number) =>
    npzOf({
      format,
      shape: longs(2, 3),
      indptr: longs(0, 1, 3),
      indices: longs(2, 0, last),
      data: npyOf([1, 2, 4]),
    });
  expect(await read(fileWith(1))).toEqual(ENTRIES);
  for (const last of [2 ** 32 + 1, 1 - 2 ** 32])
    await expect(read(fileWith(last))).rejects.toThrow(`(1, ${last})`);
});

test('rows that are in the form already keep their values where they lie', async () => {
  const file = sparseOf('csr', { shape: [2, 3], ...FILES.csr[0] } as never, npyOf([1, 2, 4]));
  expect((await decodeOne(file, AS_SPARSE)).sparse.values.bytes.buffer).toBe(file.buffer);
});

test('entries in any order, in rows of any length, add up exactly', async () => {
  const random = new Random(24);
  for (const count of [0, 5, 60, 200, 20_000]) {
    const columns = times(1 + count / 2, () => random.integer(0, 99_999_999));
    const value = () => random.pick([0, 1, -1, 1e16, -1e16, 1e-30, random.gaussian()]);
    const entries = times(count, (): Entry => [random.pick([0, 0, 2]), random.pick(columns), value()]);
    const sums = new Map<number, bigint>();
    for (const [row, column, value] of entries)
      sums.set(row * 1e8 + column, (sums.get(row * 1e8 + column) ?? 0n) + exactOf(value));
    const expected = [...sums].filter(([, sum]) => sum !== 0n).sort(([a], [b]) => a - b);
    const context = recordingContext();
    expect(await read(market(4, 1e8, entries), {}, context)).toEqual(
      expected.map(([key, sum]) => [Math.floor(key / 1e8), key % 1e8, nearest(sum)]),
    );
    expect(context.allocated.reduce((a, b) => a + b)).toBeLessThanOrEqual(20 + 24 * count);
  }
});

const sumOf = (dtype: 'float64' | 'float32', terms: number[]) => {
  const sum = new ExactSum(dtype);
  for (const term of terms) sum.add(term);
  return sum.take();
};
const { MAX_VALUE } = Number;
const MAX_FLOAT32 = twoTo(128) - twoTo(104);

test.each([
  ['float64', [MAX_VALUE, MAX_VALUE, -MAX_VALUE], MAX_VALUE],
  ['float64', [MAX_VALUE, twoTo(970), -5e-324], MAX_VALUE],
  ['float64', [MAX_VALUE, twoTo(970)], Infinity],
  ['float64', [1, twoTo(-53), 5e-324], 1 + twoTo(-52)],
  ['float64', [1e300, 1, 5e-324, -1, -1e300], 5e-324],
  ['float32', [1, twoTo(-24), twoTo(-80)], 1 + twoTo(-23)],
  ['float32', [1, twoTo(-24)], 1],
  ['float32', [twoTo(100), 1, twoTo(-149), -1, -twoTo(100)], twoTo(-149)],
  ['float32', [MAX_FLOAT32, twoTo(103), -twoTo(-149)], MAX_FLOAT32],
  ['float32', [MAX_FLOAT32, twoTo(103), twoTo(-149)], Infinity],
] as const)('in %s, %j add up to %d in any order', (dtype, terms, expected) => {
  const random = new Random(1);
  for (let turn = 0; turn < 20; turn++) {
    const shuffled = random.permutation(terms.length).map((at) => terms[at]);
    expect([
      sumOf(dtype, shuffled),
      sumOf(
        dtype,
        shuffled.map((term) => -term),
      ),
    ]).toEqual([expected, -expected]);
  }
});

test('a sum is the nearest of its type, over the whole range', () => {
  const random = new Random(2);
  for (let turn = 0; turn < 2000; turn++) {
    const termsIn = (low: number, high: number) => {
      const top = random.integer(low, high);
      return times(
        6,
        () => random.integer(-9, 9) * twoTo(Math.max(low, top - random.pick([0, 24, 25, 53, 54, 120]))),
      );
    };
    const exact = (terms: number[]) => terms.reduce((sum, term) => sum + exactOf(term), 0n);
    const [wide, narrow] = [termsIn(-1074, 1010), termsIn(-149, 120)];
    expect(sumOf('float64', wide) + 0).toBe(nearest(exact(wide)));
    const found = Float32Array.of(sumOf('float32', narrow));
    const [bits] = new Int32Array(found.buffer);
    const distance = (value: number) => magnitude(exactOf(value) - exact(narrow)) * 2n;
    for (const other of new Float32Array(Int32Array.of(bits - 1, bits + 1).buffer).filter(Number.isFinite))
      expect(distance(found[0]) + BigInt(bits & 1) <= distance(other)).toBe(true);
  }
});

test.each([
  [
    market(2, 2, [
      [0, 0, 1e308],
      [0, 0, 1e308],
    ]),
    'non_finite_input',
    '[0][0] add up to Infinity',
  ],
  [market(2, 2, [[2, 0, 1]]), 'invalid_input', 'a row from 1 to 2'],
  [market(2, 2, [[0, 0, 1]]).replace('2 2 1', '2 2 2000000000'), 'invalid_input', 'may be incomplete'],
  [market(1e8 + 1, 2, []), 'body_too_large', 'at most 100000000 rows'],
  [market(2, 4e9, []), 'body_too_large', 'at most 100000000 rows'],
])('bad file %# is refused, with next to no memory taken', async (file, code, words) => {
  const context = recordingContext();
  await expect(read(file, {}, context)).rejects.toMatchObject({
    code,
    message: expect.stringContaining(words),
  });
  expect(Math.max(0, ...context.allocated)).toBeLessThan(100);
});

const [K, B] = [market(2, 3, ENTRIES), '%%MatrixMarket matrix array real general\n2 1\n5\n6\n'];
const ARCHIVE = tarOf({ 'k/k_b.mtx': B, 'k/._k.mtx': '\0', 'k/k.mtx': K, 'k/k_notes.txt': 'notes' });

test("an archive's matrix is the one named like its folder, and another can be picked", async () => {
  expect(await read(gzipSync(ARCHIVE), { fileName: 'k.tar.gz' })).toEqual(ENTRIES);
  for (const member of ['k_b', 'k_b.mtx', 'k/k_b.mtx'])
    expect((await decodeOne(ARCHIVE, { member })).numbers).toEqual([5, 6]);
  const long = 'n'.repeat(70);
  expect(await read(tarOf({ [`${long}/${long}_b.mtx`]: B, [`${long}/${long}.mtx`]: K }))).toEqual(ENTRIES);
  expect(await read(tarOf({ 'any.mtx': K }))).toEqual(ENTRIES);
  await expect(read(ARCHIVE, { member: 'other' })).rejects.toThrow('received "k_b", "k"');
  await expect(read(tarOf({ 'a/a.mtx': K, 'b/b.mtx': K }))).rejects.toThrow('matrix=a or matrix=b');
  await expect(read(ARCHIVE.subarray(0, 2600))).rejects.toThrow('not in a valid tar archive');
});

const orNothing = (error: unknown) => {
  if (!(error instanceof QdotError)) throw error;
};

/** Both layouts take the same files, and hold the same numbers. Gives whether the file was taken. */
async function agrees(file: Uint8Array): Promise<boolean> {
  const sparse = (await decodeOne(file, AS_SPARSE, withLittleRoom()).catch(orNothing)) || undefined;
  const entries = sparse?.sparse && entriesIn(sparse.sparse);
  const dense = await decodeOne(file, { name: 'matrix', kind: 'rows' }, recordingContext(2 ** 14)).catch(
    orNothing,
  );
  if (!dense || dense.numbers.length === 0 || !dense.numbers.every(Number.isFinite) || (sparse && !entries))
    return false;
  const columns = dense.shape.at(-1);
  expect(entries).toEqual(
    dense.numbers.flatMap((value, at) => (value ? [[Math.floor(at / columns), at % columns, value]] : [])),
  );
  return true;
}

function withLittleRoom() {
  const context = recordingContext();
  const allocate = (bytes: number) =>
    bytes > 2 ** 16 ? Promise.reject(new QdotError('body_too_large', 'no room')) : context.allocate(bytes);
  return { ...context, allocate };
}

test.each([
  ['general', Buffer.from(K)],
  [
    'symmetric',
    Buffer.from(
      market(
        3,
        3,
        [
          [0, 0, 2],
          [2, 1, -4],
          [2, 1, 8],
        ],
        'symmetric',
      ),
    ),
  ],
  ['array', Buffer.from(B)],
  ['archived', tarOf({ 'k/k.mtx': K }).subarray(0, 512 + K.length)],
])('a mutated %s Matrix Market file is read alike in both layouts, or refused', async (_, file) => {
  const random = new Random(3);
  let taken = 0;
  for (let turn = 0; turn < 600; turn++) {
    const bytes = [...file];
    const at = bytes.length - 1 - random.integer(0, random.pick([20, bytes.length - 1]));
    bytes.splice(
      at,
      random.integer(0, 1),
      ...Buffer.from(random.pick(['', ...'0123 \n-%e.\0', '99999999999'])),
    );
    if (await agrees(Uint8Array.from(bytes))) taken++;
  }
  expect(taken).toBeGreaterThan(30);
});

test.each(Object.entries(FILES))(
  'a mutated %s file is read alike in both layouts, or refused',
  async (format, [places, data, shape]) => {
    const random = new Random(4);
    let taken = 0;
    for (let turn = 0; turn < 300; turn++) {
      const members = structuredClone({ shape: [2, 3], ...places }) as unknown as Record<string, number[]>;
      const list = random.pick(Object.values(members));
      list.splice(
        random.integer(0, list.length),
        random.pick([0, 1, 1, 1]),
        random.pick([-1, 0, 1, 2, 3, 4, 2 ** 31 - 1, -(2 ** 31)]),
      );
      if (await agrees(sparseOf(format, members, npyOf(data, 'float64', shape)))) taken++;
    }
    expect(taken).toBeGreaterThan(10);
  },
);

test.each([
  ['["a", "b\\n", 7]', ['a', 'b\n', '7']],
  ['a\r\n\r\n b \r\n', ['a', '', ' b ']],
  ['\ufeffé\rb', ['é', 'b']],
  ['[CLS]\n[SEP]\n', ['[CLS]', '[SEP]']],
  ['["a"]\n["b"]\n', ['["a"]', '["b"]']],
  ['a\n\n \n\n', ['a', '']],
  ['[1]\n[2]', ['[1]', '[2]']],
  [Buffer.from('\ufeffé\nb\n', 'utf16le'), ['é', 'b']],
  [`${'é\r\n'.repeat(50_000)}`, Array(50_000).fill('é')],
  [`a${'é\r\n'.repeat(50_000)}`, ['aé', ...Array(49_999).fill('é')]],
])('file of labels %#', async (file, labels) => {
  expect(await labelsInFile(Buffer.from(file), labels.length, recordingContext())).toEqual(labels);
});

test.each([
  ['["a", null]', 'labels[1]'],
  ['["a", "b",]', 'received 1; the file is not one valid JSON list'],
  ['[{"id": 1}]', 'labels[0]'],
  ['[12345678901234567890]', 'labels[0]'],
  [npyOf([1, 2]), 'binary data'],
  ['a'.repeat(200_000), 'a label on each line'],
  ['a\n'.repeat(600_000), 'QDOT_MAX_TEXT_BYTES'],
])('bad file of labels %#', async (file, words) => {
  await expect(labelsInFile(Buffer.from(file), 2, recordingContext())).rejects.toThrow(words);
});
