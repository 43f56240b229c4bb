import { expect, test } from 'vitest';
import { npzOf, zipOf } from '../support/archives.ts';
import { decodeFile, numbersIn, recordingContext } from '../support/decode.ts';
import { npyFile, npyHeader, npyOf } from '../support/npy.ts';
import { times } from '../support/vectors.ts';

const long = times(70_000, Math.sin);
const x = npyOf(long);
const y = npyOf([4, 5, 6, 7], 'float32', [2, 2]);
const deflate = true;

test.each([{}, { deflate }, { zip64: true }, { deflate, zip64: true }, { comment: 'a note' }])(
  'reads members with %j',
  async (options) => {
    const arrays = await decodeFile(npzOf({ y, other: Buffer.from('?'), x }, options), ['x', 'y']);
    expect(arrays.map((array) => numbersIn(array).join())).toEqual([long.join(), '4,5,6,7']);
    expect(arrays[1]).toMatchObject({ dtype: 'float32', shape: [2, 2] });
  },
);

test.each(['W:0', 'dense/kernel:0', '/layer/w', '../w', 'größe'])('a key may be %j', async (key) => {
  expect((await decodeFile(npzOf({ [key]: y }))).map(numbersIn)).toEqual([[4, 5, 6, 7]]);
  expect((await decodeFile(npzOf({ x, [key]: y }), [key])).map(numbersIn)).toEqual([[4, 5, 6, 7]]);
});

test('a stored member is not copied, and one that is wanted twice is inflated once', async () => {
  const context = recordingContext();
  const file = npzOf({ x, y });
  expect((await decodeFile(file, ['x'], context))[0]?.bytes.buffer === file.buffer).toBe(true);
  const [first, second] = await decodeFile(npzOf({ x, größe: y }, { deflate }), ['größe', 'größe'], context);
  expect(first).toBe(second);
  expect(context.allocated).toEqual([y.length]);
});

test('the only array needs no name, unless two are wanted or another is named', async () => {
  const file = zipOf([
    ['arr_0.npy', y],
    ['__MACOSX/._arr_0.npy', y],
    ['README', y],
  ]);
  for (const members of [['x'], ['x', 'x']]) {
    expect((await decodeFile(file, members)).map(numbersIn)).toEqual(members.map(() => [4, 5, 6, 7]));
  }
  await expect(decodeFile(file, ['x', 'y'])).rejects.toThrow('named "x", received "arr_0"');
  await expect(decodeFile(file, ['w'])).rejects.toThrow('named "w", received "arr_0"');
});

test.each([
  ['named "x", received "a", "b"; add x=a or x=b', npzOf({ a: y, b: y })],
  [
    'the member "x" once',
    zipOf([
      ['x.npy', y],
      ['x.npy', y],
    ]),
  ],
  ['fails its CRC check', npzOf({ x: y }, { claim: { crc: 1 } })],
  ['fails its CRC check', npzOf({ x: y }, { deflate, claim: { crc: 1 } })],
  ['received more', npzOf({ x: y }, { deflate, claim: { size: y.length - 4 } })],
  ['received more', npzOf({ x: Buffer.concat([x, x]) }, { deflate, claim: { size: x.length } })],
  [
    `bytes, received ${x.length - 8}`,
    npzOf({ x: x.subarray(0, -8) }, { deflate, claim: { size: x.length } }),
  ],
  ['compression method 14', npzOf({ x: y }, { claim: { method: 14 } })],
  ['encryption', npzOf({ x: y }, { deflate, claim: { flags: 1 } })],
  ['truncated', npzOf({ x: y }).subarray(0, -1)],
  ['at most 10000 members', zipOf(times(10_001, (at) => [`${at}.npy`, y]))],
  ['the pickled type', npzOf({ x: npyFile(npyHeader('|O', [1]), y) })],
  ['.npy files in the archive, received "x.csv"', zipOf([['x.csv', y]])],
  ['.npy files in the archive, received none', zipOf([])],
  ['a PyTorch file', zipOf([['archive/data.pkl', y]])],
  ['a spreadsheet', zipOf([['xl/workbook.xml', y]])],
])('refused: %s', async (detail, file) => {
  await expect(decodeFile(file)).rejects.toThrow(detail);
});

const zeros = npyFile(npyHeader('<f8', [1 << 17]), new Uint8Array(1 << 20));

test.each([
  ['cannot inflate to', npzOf({ x: y, y }, { deflate, claim: { size: 500_000 } })],
  ['expected 8 bytes of data', npzOf({ x: npyFile(npyHeader('<f8', [1]), zeros), y }, { deflate })],
  ['expand to at most 2000000 bytes', npzOf({ x: zeros, y: zeros }, { deflate })],
])('refused before anything is allocated: %s', async (detail, file) => {
  const context = recordingContext(2_000_000);
  await expect(decodeFile(file, ['x', 'y'], context)).rejects.toThrow(detail);
  expect(context.allocated).toEqual([]);
});
