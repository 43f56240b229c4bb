// What every sparse file comes to: a walk over its entries, which fills either layout.

import { formatShape, type ShapedArray } from '../../common/array.ts';
import type { SparseElements } from '../../common/sparse.ts';
import { DTYPE_BYTES, elementAt, lengthOf, type Vector } from '../../common/vector.ts';
import { allocateArray } from '../binary/elements.ts';
import type { DecodeContext } from '../context.ts';
import { requireWithinBodyLimit } from '../expansion.ts';
import type { ArrayRequest } from '../wanted.ts';
import { compress, type Entries, floatsIn, inSlices } from './compress.ts';

export interface Numbers {
  length: number;
  at(index: number): number;
  /** Set where they lie as little-endian integers of 32 bits. */
  words?: Uint8Array;
}

export function numbersOf(vector: Vector): Numbers {
  const { bytes, dtype } = vector;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const length = lengthOf(vector);
  if (dtype === 'float64') return { length, at: (index) => view.getFloat64(8 * index, true) };
  if (dtype === 'float32') return { length, at: (index) => view.getFloat32(4 * index, true) };
  return { length, at: (index) => elementAt(vector, index) };
}

/** Little-endian, of 4 or 8 bytes each. Those beyond 2^53 come out rounded, which leaves them out of any range. */
export function signedIntegers(bytes: Uint8Array, size: number): Numbers {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const length = bytes.length / size;
  if (size === 4) return { length, at: (index) => view.getInt32(4 * index, true), words: bytes };
  return {
    length,
    at: (index) => view.getInt32(8 * index + 4, true) * 2 ** 32 + view.getUint32(8 * index, true),
  };
}

/** A sparse file as the array that is asked of it. One axis is one row. */
export async function arrayOf(
  entries: Entries,
  shape: readonly number[],
  { name, staysSparse }: Pick<ArrayRequest, 'name' | 'staysSparse'>,
  context: DecodeContext,
): Promise<ShapedArray> {
  const { rows, columns, dtype, isBoolean } = entries;
  if (rows * columns > 0 && (await staysSparse?.({ rows, columns, dtype }))) {
    const sparse = await compress(entries, context);
    return { ...sparse.values, shape, sparse };
  }
  const size = rows * columns * DTYPE_BYTES[dtype];
  const remedies = staysSparse && [{ layout: 'sparse' }];
  requireWithinBodyLimit(size, `the sparse ${name} of shape ${formatShape(shape)}`, context, remedies);
  const bytes = await allocateArray(size, name, context);
  const elements = floatsIn(bytes, dtype);
  await inSlices(0, elements.length, context, (from, to) => elements.fill(0, from, to));
  await entries.walk((row, column, value) => {
    // Entries at one place add up, in the file's order and type.
    const sum = (elements[row * columns + column] as number) + value;
    elements[row * columns + column] = isBoolean ? Math.min(sum, 1) : sum;
  });
  return { bytes, dtype, shape };
}

/** The non-zero elements of a dense matrix. */
export function sparseOf(array: ShapedArray, context: DecodeContext): Promise<SparseElements> {
  const [rows = 1, columns = 1] = array.shape;
  const { at } = numbersOf(array);
  const walk: Entries['walk'] = (take) =>
    inSlices(0, rows * columns, context, (from, to) => {
      for (let index = from; index < to; index++) {
        const value = at(index);
        if (value !== 0) take(Math.floor(index / columns), index % columns, value);
      }
    });
  return compress({ rows, columns, dtype: sparseDtypeOf(array), walk }, context);
}

/** Integers become float64 at any width, as they do in a sparse file. */
export function sparseDtypeOf({ dtype, storedType = dtype }: ShapedArray): Entries['dtype'] {
  return ['float32', 'float16', 'bfloat16'].includes(storedType) ? 'float32' : 'float64';
}
