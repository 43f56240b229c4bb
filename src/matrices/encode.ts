// From a matrix to the bytes of its file, a slice at a time.

import { createHash } from 'node:crypto';
import { formatShape, type MatrixToStore, type ShapedArray } from '../common/array.ts';
import { QdotError } from '../common/errors.ts';
import { type StoredDtype, streamOf } from '../common/matrix-file.ts';
import { isSparseMatrix, type SparseElements } from '../common/sparse.ts';
import { DTYPE_BYTES, type Dtype, elementAt } from '../common/vector.ts';
import { headerOf, type MatrixLayout } from './format.ts';
import { encodeLabels } from './labels.ts';
import { type Pause, SLICE_BYTES } from './pacing.ts';

export interface Encoded {
  layout: MatrixLayout;
  /** Yields the file in order. Throws on reaching a dense element that is not finite. */
  slices(): Iterable<Uint8Array>;
}

/** The exponent's place in an element's top 16 bits. All ones mean an infinity or a NaN. */
const EXPONENT_MASKS: Record<Dtype, number> = {
  float64: 0x7ff0,
  float32: 0x7f80,
  float16: 0x7c00,
  bfloat16: 0x7f80,
};

export async function encode(matrix: MatrixToStore, pause: Pause): Promise<Encoded> {
  const { name } = matrix;
  const shape = isSparseMatrix(matrix) ? sparseLayoutOf(matrix) : layoutOf(matrix);
  const labels = matrix.labels && (await encodeLabels(matrix.labels, shape.rows, pause));
  const layout = { ...shape, ...(name && { name }), ...(labels && { labelBytes: labels.bytes }) };
  return {
    layout,
    *slices(): Iterable<Uint8Array> {
      yield headerOf(layout);
      if (isSparseMatrix(matrix))
        yield* streamOf(matrix.rowStarts, matrix.columnIndices, matrix.values.bytes).chunks();
      else yield* slicesOf(matrix, layout);
      yield* labels?.slices() ?? [];
    },
  };
}

function sparseLayoutOf({ rows, columns, columnIndices, values }: SparseElements): MatrixLayout {
  return {
    rows,
    columns,
    dtype: values.dtype as StoredDtype,
    layout: 'sparse',
    entries: columnIndices.length,
  };
}

function layoutOf({ shape, dtype, bytes }: ShapedArray): MatrixLayout {
  const refusal = (expected: string): QdotError =>
    new QdotError('invalid_input', `expected a matrix ${expected}, received shape ${formatShape(shape)}`);
  if (shape.length > 2) throw refusal('with one or two axes');
  const [columns = 1, rows = 1] = shape.toReversed();
  if (rows * columns === 0) throw refusal('with at least one element');
  if (rows * columns * DTYPE_BYTES[dtype] !== bytes.length)
    throw refusal(`whose shape fits its ${bytes.length} bytes of ${dtype}`);
  return { rows, columns, dtype: dtype === 'bfloat16' ? 'float32' : dtype, layout: 'dense' };
}

function* slicesOf(array: ShapedArray, layout: MatrixLayout): Generator<Uint8Array> {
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
