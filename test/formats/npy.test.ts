import { expect, test } from 'vitest';
import { readNpy } from '../../src/formats/binary/npy.ts';

import { numbersIn, recordingContext } from '../support/decode.ts';
import { npyFile, npyHeader, npyOf } from '../support/npy.ts';
import { times, vectorOf } from '../support/vectors.ts';

const read = (file: Uint8Array, context = recordingContext()) => readNpy(file, { name: 'x' }, context);
const data = vectorOf([1, 2]).bytes;
const header = npyHeader('<f8', [2]);

test.each([
  ['version 1', npyFile(header, data), [2]],
  ['version 2', npyFile(header, data, 2), [2]],
  ['version 3', npyFile(header, data, 3), [2]],
  ["Python 2's header", npyFile(`{u'shape': (2L,), "descr": '<f8', 'fortran_order': False}`, data), [2]],
  ['a column in Fortran order', npyFile(npyHeader('<f8', [2, 1], true), data), [2, 1]],
])('%s is read in place', async (_name, file, shape) => {
  const array = await read(file);
  expect(array).toMatchObject({ dtype: 'float64', shape });
  expect([...array.bytes]).toEqual([...data]);
  expect(array.bytes.buffer === file.buffer).toBe(true);
});

test.each([
  ['expected 24 bytes of data for float64 of shape (3,), received 16', npyHeader('<f8', [3])],
  ['expected 8 bytes of data', npyHeader('<f8', [])],
  ['integers below 2^53', npyHeader('<f8', [2 ** 60])],
  ['a Python literal', npyHeader('<f8', [-2])],
  ['the pickled type', npyHeader('|O', [2])],
  ['a structured type', header.replace("'<f8'", "[('a', '<f8')]")],
  ['the header keys', "{'descr': '<f8'}"],
  ['each key once', "{'descr': '<f8', 'descr': '<f4'}"],
  ['a Python literal', '('.repeat(100)],
])('refused: %s', async (detail, text) => {
  await expect(read(npyFile(text, data))).rejects.toThrow(detail);
});

test('a file cut anywhere is refused', async () => {
  const file = npyOf([1, 2]);
  for (let end = 0; end < file.length; end++) {
    await expect(read(file.subarray(0, end))).rejects.toThrow('x is not a valid .npy file');
  }
});

const bytesOf = (array: ArrayBufferView) => Buffer.from(array.buffer);
const fileOf = (descr: string, shape: number[], bytes: Uint8Array, fortran = false) =>
  npyFile(npyHeader(descr, shape, fortran), bytes);

test.each([
  ['i1', 'float16', Int8Array.of(-128, 0, 127)],
  ['u1', 'float16', Uint8Array.of(0, 1, 255)],
  ['i2', 'float32', Int16Array.of(-32768, 1, 32767)],
  ['u2', 'float32', Uint16Array.of(0, 1, 65535)],
  ['i4', 'float64', Int32Array.of(-(2 ** 31), 1, 2 ** 31 - 1)],
  ['u4', 'float64', Uint32Array.of(0, 1, 2 ** 32 - 1)],
  ['i8', 'float64', BigInt64Array.of(-(2n ** 63n), 1n, 2n ** 53n + 2n)],
  ['u8', 'float64', BigUint64Array.of(0n, 1n, 2n ** 64n - 2048n)],
  ['f4', 'float32', Float32Array.of(0.1, -0, 1e-45)],
  ['f8', 'float64', Float64Array.of(0.1, -0, 5e-324)],
])('%s of either byte order is read as %s', async (code, dtype, array) => {
  const bigEndian = bytesOf(array.toReversed()).reverse();
  for (const file of [fileOf(`<${code}`, [3], bytesOf(array)), fileOf(`>${code}`, [3], bigEndian)]) {
    const before = Buffer.from(file);
    const result = await read(file);
    expect([result.dtype, numbersIn(result)]).toEqual([dtype, [...array].map(Number)]);
    expect(file).toEqual(before);
  }
});

test('any byte but 0 is True', async () => {
  expect(numbersIn(await read(fileOf('|b1', [3], Uint8Array.of(0, 1, 255))))).toEqual([0, 1, 1]);
});

test.each([
  ['|u1', Uint8Array],
  ['<i2', Int16Array],
  ['<f4', Float32Array],
  ['<f8', Float64Array],
])('%s in Fortran order comes out by rows, in slices', async (descr, View) => {
  const [a, b, c] = [31, 37, 41];
  const stored = View.from(times(a * b * c, (at) => (at % 251) as never));
  const context = recordingContext();
  const array = await read(fileOf(descr, [a, 1, b, c], bytesOf(stored), true), context);
  const byRows = times(a, (i) => times(b, (j) => times(c, (k) => stored[i + a * (j + b * k)]))).flat(2);
  expect(numbersIn(array).join()).toBe(byRows.join());
  expect(context.pauses).toBeGreaterThan(2);
});

test('an empty array may have long axes', async () => {
  expect(numbersIn(await read(fileOf('>i2', [2 ** 40, 0, 2 ** 40], new Uint8Array(), true)))).toEqual([]);
});

test('an integer that float64 cannot hold is refused with its index', async () => {
  const integers = new BigInt64Array(20001).fill(2n ** 53n + 1n, 20000);
  await expect(read(fileOf('<i8', [20001], bytesOf(integers)))).rejects.toMatchObject({
    message: expect.stringContaining('x[20000], received 9007199254740993'),
    place: { vector: 'x', index: 20000 },
  });
});

/** Elements are written as their bytes from the highest down. */
const longDoubles = (size: number, ...elements: string[]) =>
  fileOf(
    `<f${size}`,
    [elements.length],
    Buffer.concat(elements.map((hex) => Buffer.from(hex.padStart(2 * size, '0'), 'hex').reverse())),
  );

test.each([12, 16])('an x86 long double of %i bytes is read where it is exact', async (size) => {
  const elements = [
    '0',
    '7f3fff8000000000000000',
    'c000c000000000000000',
    '3bcd8000000000000000',
    '43fefffffffffffff800',
  ];
  expect(numbersIn(await read(longDoubles(size, ...elements)))).toEqual([0, 1, -3, 5e-324, Number.MAX_VALUE]);
});

test.each([
  ['1 + 2^-63', '3fff8000000000000001'],
  ['2^1024', '43ff8000000000000000'],
  ['1.5 × 2^-1074', '3bcdc000000000000000'],
  ['2^-1075', '3bcc8000000000000000'],
  ['1 in binary128', '3fff0000000000000000000000000000'],
  ['binary128 that ends like 1 on x86', '3fff000000003fff8000000000000000'],
  ['1 as a pair of doubles', '3ff0000000000000'],
])('a long double of %s is refused', async (_name, hex) => {
  await expect(read(longDoubles(16, hex))).rejects.toThrow(/long double.*astype/);
});

test.each([
  ['<c8', 'complex'],
  ['<U2', 'string'],
  ['|S8', 'string'],
  ['<M8[s]', 'date'],
  ['|V2', 'opaque'],
  ['>f16', 'long double'],
  ['=f8', 'byte order'],
])('%s is refused: %s', async (descr, word) => {
  await expect(read(fileOf(descr, [2], data))).rejects.toThrow(word);
});
