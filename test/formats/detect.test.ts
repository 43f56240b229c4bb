import { expect, test } from 'vitest';
import { DTYPES } from '../../src/engine/vector.ts';
import { detectFormat } from '../../src/formats/detect.ts';
import { npyOf } from '../support/npy.ts';
import { times, vectorOf } from '../support/vectors.ts';

test.each([
  ['npy', { bytes: npyOf([1]), fileName: 'x.csv' }],
  ['npy', { bytes: new Uint8Array(8), fileName: 'X.NPY' }],
  ['text', { bytes: Buffer.from('1,2,3,4\n'), fileName: 'x.csv' }],
  ['text', { bytes: Buffer.from('1,2,3,4\n'), mediaType: 'text/plain' }],
  ['text', { bytes: Buffer.from(times(40, Math.sqrt).join('\n')) }],
  ['safetensors', { bytes: Buffer.from('\x08\0\0\0\0\0\0\0{"a":{}}') }],
  ['raw', { bytes: Buffer.alloc(64, '1') }],
])('content, then the name, says %s', (format, file) => {
  expect(detectFormat(file)).toBe(format);
});

test.each(DTYPES)('raw %s stays raw in a part with no type', (dtype) => {
  expect(detectFormat({ ...vectorOf(times(100, Math.sin), dtype), mediaType: 'text/plain' })).toBe('raw');
});
