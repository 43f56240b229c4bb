// From an array to the bytes of its file, a slice at a time.

import { createHash } from 'node:crypto';
import { formatShape, type ShapedArray } from '../common/array.ts';
import { QdotError } from '../common/errors.ts';
import { DTYPE_BYTES, type Dtype, elementAt } from '../common/vector.ts';
import { headerOf, type MatrixLayout } from './format.ts';

export type Pause = () => Promise<void>;

/** A few milliseconds of hashing. */
export const SLICE_BYTES = 2 ** 20;

/** The exponent's place in an element's top 16 bits. All ones mean an infinity or a NaN. */
const EXPONENT_MASKS: Record<Dtype, number> = {
  float64: 0x7ff0,
  float32: 0x7f80,
  float16: 0x7c00,
  bfloat16: 0x7f80,
};

export function layoutOf({ shape, dtype, bytes }: ShapedArray): MatrixLayout {
  const refusal = (expected: string): QdotError =>
    new QdotError('invalid_input', `expected a matrix ${expected}, received shape ${formatShape(shape)}`);
  if (shape.length > 2) throw refusal('with one or two axes');
  const [columns = 1, rows = 1] = shape.toReversed();
  if (rows * columns === 0) throw refusal('with at least one element');
  if (rows * columns * DTYPE_BYTES[dtype] !== bytes.length)
    throw refusal(`whose shape fits its ${bytes.length} bytes of ${dtype}`);
  return { rows, columns, dtype: dtype === 'bfloat16' ? 'float32' : dtype };
}

/** Yields the file in order. Throws on reaching an element that is not finite. */
export function* slicesOf(array: ShapedArray, layout: MatrixLayout): Generator<Uint8Array> {
  yield headerOf(layout);
  for (let start = 0; start < array.bytes.length; start += SLICE_BYTES) {
    const slice = array.bytes.subarray(start, start + SLICE_BYTES);
    const at = firstNonFinite(slice, array.dtype);
    if (at >= 0) throw nonFinite(array, layout, (start + at) / DTYPE_BYTES[array.dtype]);
    yield array.dtype === 'bfloat16' ? widen(slice) : slice;
  }
}

export async function idOf(slices: Iterable<Uint8Array>, pause: Pause): Promise<string> {
  const hash = createHash('sha256');
  for (const slice of slices) {
    hash.update(slice);
    await pause();
  }
  return hash.digest('hex');
}

/** A byte offset, or -1. */
function firstNonFinite(slice: Uint8Array, dtype: Dtype): number {
  const view = new DataView(slice.buffer, slice.byteOffset, slice.length);
  const [size, mask] = [DTYPE_BYTES[dtype], EXPONENT_MASKS[dtype]];
  for (let at = 0; at < slice.length; at += size) {
    if ((view.getUint16(at + size - 2, true) & mask) === mask) return at;
  }
  return -1;
}

function nonFinite(array: ShapedArray, { columns }: MatrixLayout, index: number): QdotError {
  const where = `[${Math.floor(index / columns)}][${index % columns}]`;
  const detail = `the matrix's element ${where} is ${elementAt(array, index)}; expected a finite number`;
  return new QdotError('non_finite_input', detail, { index });
}

/** A bfloat16 is the top half of the float32 of the same value. */
function widen(slice: Uint8Array): Uint8Array {
  const wide = new Uint8Array(2 * slice.length);
  for (let at = 0; at < slice.length; at += 2) {
    wide[2 * at + 2] = slice[at] as number;
    wide[2 * at + 3] = slice[at + 1] as number;
  }
  return wide;
}
