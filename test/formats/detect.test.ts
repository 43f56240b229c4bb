import { expect, test } from 'vitest';
import { DTYPES } from '../../src/common/names.ts';
import { detectFormat } from '../../src/formats/detect/detect.ts';
import { npyOf } from '../support/npy.ts';
import { Random } from '../support/random.ts';
import { times, vectorOf } from '../support/vectors.ts';

const detect = (file, stated = {}) =>
  detectFormat(file, { name: 'x', kind: 'vector', member: 'x', dtype: undefined, ...stated });
const latin1 = (text: string) => Buffer.from(text, 'latin1');
const row = latin1('1,2,3,4\n');
const dtype = 'float64';

test.each([
  ['npy', { bytes: npyOf([1]), fileName: 'x.csv' }, {}],
  ['npy', { bytes: npyOf([1]), fileName: 'x.bin' }, { dtype }],
  ['npy', { bytes: new Uint8Array(8), fileName: 'X.NPY' }, {}],
  ['text', { bytes: row, fileName: 'x.csv' }, { dtype }],
  ['text', { bytes: row, mediaType: 'text/csv' }, { dtype }],
  ['text', { bytes: row, mediaType: 'text/plain' }, {}],
  ['text', { bytes: row, fileName: 'x.mat' }, {}],
  ['text', { bytes: row, fileName: 'x.bin' }, { format: 'text' }],
  ['text', { bytes: Buffer.from(times(40, Math.sqrt).join('\n')) }, {}],
  ['safetensors', { bytes: latin1('\x08\0\0\0\0\0\0\0{"a":{}}') }, {}],
  ['raw', { bytes: Buffer.alloc(64, '1') }, { dtype }],
  ['raw', { bytes: row, fileName: 'x.bin' }, { dtype }],
  ['raw', { bytes: row, fileName: 'x.RAW' }, { dtype }],
  ['raw', { bytes: row, fileName: 'x.csv' }, { dtype, format: 'raw' }],
  ['raw', { bytes: npyOf([1]) }, { dtype, format: 'raw' }],
  ['raw', vectorOf([0.5, 0.25], 'float16'), { dtype: 'float16' }],
  ['raw', vectorOf([20.2, 20.2]), { dtype }],
])('case %#: %s', (format, file, stated) => {
  expect(detect(file, stated)).toBe(format);
});

test.each(DTYPES)('raw %s stays raw in a part with no type', (dtype) => {
  const random = new Random(1);
  for (let run = 0; run < 2000; run++) {
    const values = times(random.integer(4, 40), () => random.gaussian());
    expect(detect({ ...vectorOf(values, dtype), mediaType: 'text/plain' }, { dtype })).toBe('raw');
  }
});

test.each([
  row,
  latin1('12345678'),
  latin1('x\n1\n2\n3\n'),
  latin1('[1, 2.5]'),
  latin1(`# ${'a very long title '.repeat(40)}\n1\n`),
  latin1(`# ${'a long title '.repeat(9)}\nweight\n1.5\nabc\n`),
  Buffer.from('\ufeff1\t2', 'utf16le'),
  Buffer.from('1\n2\n', 'utf16le'),
])('text with a dtype is refused with a way out: %#', (bytes) => {
  expect(() => detect({ bytes }, { dtype })).toThrow('looks like text; add format=text or format=raw');
});

test('binary data with the name of text is refused with a way out', () => {
  expect(() => detect({ ...vectorOf([1, 2]), fileName: 'x.txt' }, { dtype })).toThrow('format=raw');
});

test('a format that both content and name contradict is refused', () => {
  const file = { bytes: npyOf([1]), fileName: 'x.npy' };
  expect(() => detect(file, { dtype, format: 'raw' })).toThrow('format is raw, but x is a .npy file');
});
