import fc from 'fast-check';
import { expect, test } from 'vitest';
import { QdotError } from '../../src/errors.ts';
import { readNpy } from '../../src/formats/npy.ts';
import { npyFile, npyHeader, npyOf } from '../support/npy.ts';
import { vectorOf } from '../support/vectors.ts';

const data = vectorOf([1, 2]).bytes;
const header = npyHeader('<f8', [2]);

test.each([
  ['version 1', npyFile(header, data), [2]],
  ['version 2', npyFile(header, data, 2), [2]],
  ['version 3', npyFile(header, data, 3), [2]],
  ["Python 2's header", npyFile(`{u'shape': (2L,), "descr": '<f8', 'fortran_order': False}`, data), [2]],
  ['a column in Fortran order', npyFile(npyHeader('<f8', [2, 1], true), data), [2, 1]],
])('%s is read in place', (_name, file, shape) => {
  const array = readNpy(file, 'x');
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
])('refused: %s', (detail, text) => {
  expect(() => readNpy(npyFile(text, data), 'y')).toThrow(detail);
});

test('a file cut anywhere is refused', () => {
  const file = npyOf([1, 2]);
  for (let end = 0; end < file.length; end++) {
    expect(() => readNpy(file.subarray(0, end), 'x')).toThrow('x is not a valid .npy file');
  }
});

test('a damaged header gives the same data or a clear error', () => {
  const property = fc.property(fc.nat(127), fc.nat(255), (at, byte) => {
    const file = npyOf([1, 2]).fill(byte, at, at + 1);
    let bytes: Uint8Array;
    try {
      bytes = readNpy(file, 'x').bytes;
    } catch (error) {
      return error instanceof QdotError;
    }
    return Buffer.compare(bytes, data) === 0;
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
