import { QdotError } from './errors.ts';
import type { DTYPES } from './names.ts';
import type { ArrayName } from './problems.ts';

export type Dtype = (typeof DTYPES)[number];

export const DTYPE_BYTES: Record<Dtype, number> = { float64: 8, float32: 4, float16: 2, bfloat16: 2 };

/** Little-endian elements at any alignment, read where they lie. */
export interface Vector {
  bytes: Uint8Array;
  dtype: Dtype;
}

export function lengthOf({ bytes, dtype }: Vector): number {
  return bytes.byteLength / DTYPE_BYTES[dtype];
}

/** One element as a float64, which holds every dtype exactly. */
export function elementAt({ bytes, dtype }: Vector, index: number): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset + index * DTYPE_BYTES[dtype], DTYPE_BYTES[dtype]);
  switch (dtype) {
    case 'float64':
      return view.getFloat64(0, true);
    case 'float32':
      return view.getFloat32(0, true);
    case 'float16':
      return decodeShortFloat(view.getUint16(0, true), 10);
    case 'bfloat16':
      return decodeShortFloat(view.getUint16(0, true), 7);
  }
}

function decodeShortFloat(bits: number, fractionBits: number): number {
  const allOnes = 0x7fff >> fractionBits;
  const sign = bits >> 15 ? -1 : 1;
  const field = (bits >> fractionBits) & allOnes;
  const fraction = bits & ((1 << fractionBits) - 1);
  if (field === allOnes) return fraction ? Number.NaN : sign * Number.POSITIVE_INFINITY;
  const significand = field ? fraction + (1 << fractionBits) : fraction;
  return sign * significand * 2 ** (Math.max(field, 1) - (allOnes >> 1) - fractionBits);
}

export function nonFinite(vector: Vector, name: ArrayName, index: number): QdotError {
  const detail = `${name}[${index}] is ${elementAt(vector, index)}; expected a finite number`;
  return new QdotError('non_finite_input', detail, { vector: name, index });
}

export function requireEqualLengths(x: Vector, y: Vector): void {
  requireEqualCounts(lengthOf(x), lengthOf(y));
}

export function requireEqualCounts(x: number, y: number): void {
  if (x === y) return;
  throw new QdotError('length_mismatch', `x has ${x} element${x === 1 ? '' : 's'} and y has ${y}`);
}

/** A copy, with every value exact. */
export function asFloat64(vector: Vector): Float64Array<ArrayBuffer> {
  if (vector.dtype === 'float64') return new Float64Array(new Uint8Array(vector.bytes).buffer);
  const numbers = new Float64Array(lengthOf(vector));
  for (let at = 0; at < numbers.length; at++) numbers[at] = elementAt(vector, at);
  return numbers;
}

export function stretchOf({ bytes, dtype }: Vector, first: number, end: number): Vector {
  return { bytes: bytes.subarray(first * DTYPE_BYTES[dtype], end * DTYPE_BYTES[dtype]), dtype };
}
