import type { Dtype, Vector } from '../../src/common/vector.ts';

export type Pair = readonly [x: Vector, y: Vector];

/** Significant bits, and the exponents of the least subnormal, the least normal and the greatest number. */
export const LIMITS: Record<Dtype, { bits: number; lowest: number; normal: number; highest: number }> = {
  float64: { bits: 53, lowest: -1074, normal: -1022, highest: 1023 },
  float32: { bits: 24, lowest: -149, normal: -126, highest: 127 },
  float16: { bits: 11, lowest: -24, normal: -14, highest: 15 },
  bfloat16: { bits: 8, lowest: -133, normal: -126, highest: 127 },
};

/** Exact, where `2 ** k` need not be. */
export function twoTo(k: number): number {
  return k < 0 ? twoTo(k + 1023) / Number(1n << 1023n) : Number(1n << BigInt(k));
}

export function times<T>(length: number, element: (index: number) => T): T[] {
  return Array.from({ length }, (_, index) => element(index));
}

/** The integers from `first` to `last`, both included. */
export function range(first: number, last: number, step = 1): number[] {
  return times(Math.floor((last - first) / step) + 1, (index) => first + index * step);
}

/** Values that the dtype does not hold lose their last bits. */
export function vectorOf(values: readonly number[], dtype: Dtype = 'float64'): Vector {
  const encoders = {
    float64: () => Float64Array.from(values),
    float32: () => Float32Array.from(values, (value) => chopToFloat32(value)),
    float16: () => Uint16Array.from(values, (value) => float16Bits(value)),
    bfloat16: () => Uint16Array.from(values, (value) => float32Bits(chopToFloat32(value)) >>> 16),
  };
  return { bytes: new Uint8Array(encoders[dtype]().buffer), dtype };
}

export function pairOf(
  x: readonly number[],
  y: readonly number[],
  xDtype: Dtype = 'float64',
  yDtype: Dtype = xDtype,
): Pair {
  return [vectorOf(x, xDtype), vectorOf(y, yDtype)];
}

/** A copy that starts `offset` bytes into its buffer. NaNs lie on both sides, to expose a read beyond it. */
export function misaligned({ bytes, dtype }: Vector, offset: number): Vector {
  const padded = new Uint8Array(offset + bytes.length + 128).fill(0xff);
  padded.set(bytes, offset);
  return { bytes: padded.subarray(offset, offset + bytes.length), dtype };
}

/** The elements at these indices, in this order. */
export function picked({ bytes, dtype }: Vector, indices: readonly number[]): Vector {
  const size = { float64: 8, float32: 4, float16: 2, bfloat16: 2 }[dtype];
  const result = new Uint8Array(size * indices.length);
  indices.forEach((from, to) => {
    result.set(bytes.subarray(size * from, size * (from + 1)), size * to);
  });
  return { bytes: result, dtype };
}

const scratch = new DataView(new ArrayBuffer(8));

function chopToFloat32(value: number): number {
  if (!Number.isFinite(value)) return value;
  scratch.setFloat64(0, value);
  scratch.setUint32(4, scratch.getUint32(4) & 0xe0000000);
  return scratch.getFloat64(0);
}

function float32Bits(value: number): number {
  scratch.setFloat32(0, value);
  return scratch.getUint32(0);
}

function float16Bits(value: number): number {
  const bits = float32Bits(chopToFloat32(value));
  const sign = (bits >>> 16) & 0x8000;
  if (!Number.isFinite(value)) return sign | (Number.isNaN(value) ? 0x7e00 : 0x7c00);
  if (Math.abs(value) < 1 / 16_384) return sign | Math.floor(Math.abs(value) * 16_777_216);
  return sign | (((bits & 0x7fffffff) >>> 13) - ((127 - 15) << 10));
}
