// Every type of element that a binary file may hold, and the dtype that it is read as.

import { DTYPE_BYTES, type Dtype } from '../engine/vector.ts';
import type { ArrayName } from './array.ts';
import { type IntegerArray, integersAsFloats } from './integers.ts';

export interface ElementType {
  name: string;
  size: number;
  dtype: Dtype;
  /** From little-endian elements, the first of which has the index `first`, to the same numbers in `dtype`. */
  convert?(elements: Uint8Array, name: ArrayName, first: number): Uint8Array;
}

interface IntegerView {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): IntegerArray;
  BYTES_PER_ELEMENT: number;
}

function float(dtype: Dtype): ElementType {
  return { name: dtype, size: DTYPE_BYTES[dtype], dtype };
}

function integer(name: string, View: IntegerView): ElementType {
  const size = View.BYTES_PER_ELEMENT;
  return {
    name,
    size,
    dtype: integersAsFloats(new View(new ArrayBuffer(0), 0, 0), 'x').dtype,
    convert: ({ buffer, byteOffset, length }, array, first) =>
      integersAsFloats(new View(buffer as ArrayBuffer, byteOffset, length / size), array, first).bytes,
  };
}

function oneByte(name: string, bitsOf: (byte: number) => number): ElementType {
  const table = Uint16Array.from({ length: 256 }, (_, byte) => bitsOf(byte));
  return {
    name,
    size: 1,
    dtype: 'float16',
    convert: (bytes) => new Uint8Array(new Uint16Array(bytes).map((byte) => table[byte] as number).buffer),
  };
}

const FLOAT16_ONE = 0x3c00;
const FLOAT16_NAN = 0x7e00;

/** Four exponent bits with a bias of 7, three fraction bits, no infinity, and one NaN of each sign. */
function e4m3AsFloat16(byte: number): number {
  const sign = (byte & 0x80) << 8;
  const magnitude = byte & 0x7f;
  if (magnitude === 0x7f) return FLOAT16_NAN;
  if (magnitude === 0) return sign;
  // Its subnormals are normal in float16.
  const shift = Math.max(0, Math.clz32(magnitude) - 28);
  return sign | ((magnitude << (7 + shift)) + ((15 - 7 - shift) << 10));
}

export const ELEMENT_TYPES = {
  float64: float('float64'),
  float32: float('float32'),
  float16: float('float16'),
  bfloat16: float('bfloat16'),
  e5m2: oneByte('float8_e5m2', (byte) => byte << 8),
  e4m3: oneByte('float8_e4m3fn', e4m3AsFloat16),
  bool: oneByte('bool', (byte) => (byte ? FLOAT16_ONE : 0)),
  int8: integer('int8', Int8Array),
  uint8: integer('uint8', Uint8Array),
  int16: integer('int16', Int16Array),
  uint16: integer('uint16', Uint16Array),
  int32: integer('int32', Int32Array),
  uint32: integer('uint32', Uint32Array),
  int64: integer('int64', BigInt64Array),
  uint64: integer('uint64', BigUint64Array),
} satisfies Record<string, ElementType>;
