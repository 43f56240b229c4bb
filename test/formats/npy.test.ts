import { expect, test } from 'vitest';
import { readNpy } from '../../src/formats/npy.ts';

import { numbersIn, recordingContext } from '../support/decode.ts';
import { npyFile, npyHeader, npyOf } from '../support/npy.ts';
import { vectorOf } from '../support/vectors.ts';

const read = (file: Uint8Array, context = recordingContext()) => readNpy(file, 'x', context);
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
  ['levels of nesting', '('.repeat(100)],
])('refused: %s', async (detail, text) => {
  await expect(read(npyFile(text, data))).rejects.toThrow(detail);
});

test('a file cut anywhere is refused', async () => {
  const file = npyOf([1, 2]);
  for (let end = 0; end < file.length; end++) {
    await expect(read(file.subarray(0, end))).rejects.toThrow('x is not a valid .npy file');
  }
});
