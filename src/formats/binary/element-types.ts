// Every type of element that a binary file may hold, and the dtype that it is read as.

import { QdotError } from '../../common/errors.ts';
import { type IntegerArray, integersAsFloats } from '../../common/integers.ts';
import type { ArrayName } from '../../common/problems.ts';
import { DTYPE_BYTES, type Dtype } from '../../common/vector.ts';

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

const BIAS = 16383;

/**
 * NumPy's long double is whatever C's was on the machine that wrote it, and a .npy header does not say which.
 * This reads the 80 bits of x86, padded to 12 or 16 bytes. It gathers evidence, so make one for each array.
 */
export class LongDouble implements ElementType {
  readonly name: string = 'long double';
  readonly dtype: 'float64' = 'float64';
  readonly size: number;
  #provenX86: boolean = false;
  #allZeroBytes: boolean = true;

  constructor(size: number) {
    this.size = size;
  }

  convert(elements: Uint8Array, name: ArrayName, first: number): Uint8Array {
    const view = new DataView(elements.buffer, elements.byteOffset, elements.length);
    const floats = new Float64Array(elements.length / this.size);
    for (let index = 0; index < floats.length; index++) {
      const value = exactValue(view, index * this.size);
      if (value === undefined) {
        const expected = `an x86 long double that float64 holds exactly for ${name}[${first + index}]`;
        throw badLongDouble(`expected ${expected}, received another long double`, {
          vector: name,
          index: first + index,
        });
      }
      floats[index] = value;
      this.#provenX86 ||= value !== 0 && !this.#couldBeBinary128(view, index * this.size);
    }
    this.#allZeroBytes &&= elements.every((byte) => byte === 0);
    return new Uint8Array(floats.buffer);
  }

  /** Call once every element is converted. In binary128, 1 and 2 begin with the ten bytes of x86's zero. */
  requireCertainLayout(name: ArrayName): void {
    if (this.size === 12 || this.#provenX86 || this.#allZeroBytes) return;
    throw badLongDouble(`${name} is of long double, in a layout that its bytes leave uncertain`, {
      vector: name,
    });
  }

  /** Whether what x86 leaves as padding would be an exponent within the range of float64. */
  #couldBeBinary128(view: DataView, at: number): boolean {
    return this.size === 16 && Math.abs((view.getUint16(at + 14, true) & 0x7fff) - BIAS) <= 1074;
  }
}

function exactValue(view: DataView, at: number): number | undefined {
  const low = view.getUint32(at, true);
  const high = view.getUint32(at + 4, true);
  const top = view.getUint16(at + 8, true);
  const sign = top >> 15 ? -1 : 1;
  const field = top & 0x7fff;
  if (field === 0 && high === 0 && low === 0) return sign * 0;
  // The leading bit is stored, and float64 has no room for the last 11.
  if (high >>> 31 === 0 || (low & 0x7ff) !== 0) return undefined;
  const significand = high / 2 ** 31 + low / 2 ** 63;
  if (field === 0x7fff) return significand === 1 ? sign * Number.POSITIVE_INFINITY : Number.NaN;
  const scale = 2 ** (field - BIAS);
  // Fails where the product overflows, or loses bits as a subnormal.
  return (significand * scale) / scale === significand ? sign * significand * scale : undefined;
}

function badLongDouble(fault: string, place: QdotError['place']): QdotError {
  return new QdotError('unsupported_format', `${fault}; save it with astype(numpy.float64)`, place);
}
