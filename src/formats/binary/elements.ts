// From elements as a file stores them to little-endian floats in row-major order.

import { constants } from 'node:buffer';
import type { ShapedArray } from '../../common/array.ts';
import { QdotError } from '../../common/errors.ts';
import type { ArrayName } from '../../common/problems.ts';
import { DTYPE_BYTES } from '../../common/vector.ts';
import { bufferOf, type DecodeContext } from '../context.ts';
import type { ElementType } from './element-types.ts';

export interface Layout {
  type: ElementType;
  shape: readonly number[];
  bigEndian?: boolean;
  fortranOrder?: boolean;
}

/** A few milliseconds of the slowest conversion. */
export const SLICE_ELEMENTS = 16384;
/** Starting on a row takes about as long as converting this many elements. */
const ROW_COST = 16;

export function storedBytes({ type, shape }: Layout): bigint {
  return shape.reduce((product, size) => product * BigInt(size), BigInt(type.size));
}

/** `data` must be `storedBytes` long. The result is a view of it, unless the layout needs a change. */
export async function readElements(
  data: Uint8Array,
  { type, shape, bigEndian, fortranOrder }: Layout,
  name: ArrayName,
  context: DecodeContext,
): Promise<ShapedArray> {
  const { size, dtype } = type;
  const axes = shape.filter((length) => length > 1);
  // With one long axis the two orders are the same bytes.
  const gather = fortranOrder && axes.length > 1 ? columnMajorGatherer(data, axes, size) : undefined;
  if (!gather && !bigEndian && !type.convert) return { bytes: data, dtype, shape };

  const count = data.length / size;
  const bytes = await allocateArray(count * DTYPE_BYTES[dtype], name, context);
  const scratch = new Uint8Array(Math.min(count, SLICE_ELEMENTS) * size);
  for (let first = 0; first < count; first += SLICE_ELEMENTS) {
    const slice = scratch.subarray(0, (count - first) * size);
    if (gather) gather(slice);
    else slice.set(data.subarray(first * size, first * size + slice.length));
    if (bigEndian) swapBytes(bufferOf(slice), size);
    bytes.set(type.convert?.(slice, name, first) ?? slice, first * DTYPE_BYTES[dtype]);
    await context.pause();
  }
  return { bytes, dtype, shape, storedType: type.name };
}

/** For rows that lie apart in their file. `rowOf` gives the little-endian bytes of each in turn. */
export async function gatherElements(
  rowOf: (row: number) => Uint8Array,
  type: ElementType,
  shape: readonly [rows: number, columns: number],
  name: ArrayName,
  context: DecodeContext,
): Promise<ShapedArray> {
  const { size, dtype } = type;
  const [rows, columns] = shape;
  const bytes = await allocateArray(rows * columns * DTYPE_BYTES[dtype], name, context);
  for (let row = 0, sincePause = 0; row < rows; row++) {
    const elements = rowOf(row);
    for (let column = 0; column < columns; column += SLICE_ELEMENTS) {
      const slice = elements.subarray(column * size, (column + SLICE_ELEMENTS) * size);
      const first = row * columns + column;
      // The copy aligns the elements for their conversion.
      bytes.set(type.convert?.(new Uint8Array(slice), name, first) ?? slice, first * DTYPE_BYTES[dtype]);
      sincePause += ROW_COST + slice.length / size;
      if (sincePause < SLICE_ELEMENTS) continue;
      sincePause = 0;
      await context.pause();
    }
  }
  return { bytes, dtype, shape, storedType: type.name };
}

export function allocateArray(bytes: number, name: ArrayName, context: DecodeContext): Promise<Uint8Array> {
  if (bytes < constants.MAX_LENGTH) return context.allocate(bytes);
  const message = `expected ${name} to take less than ${constants.MAX_LENGTH} bytes once decoded, received ${bytes}`;
  throw new QdotError('body_too_large', message, { vector: name });
}

function swapBytes(elements: Buffer, size: number): void {
  if (size === 2) elements.swap16();
  else if (size === 4) elements.swap32();
  else if (size === 8) elements.swap64();
}

/** Each call fills `slice` with the next elements in row-major order. */
function columnMajorGatherer(
  data: Uint8Array,
  axes: readonly number[],
  size: number,
): (slice: Uint8Array) => void {
  const source = new DataView(data.buffer, data.byteOffset, data.length);
  const strides = axes.map((_, axis) => axes.slice(0, axis).reduce((bytes, length) => bytes * length, size));
  const position = axes.map(() => 0);
  let offset = 0;
  return (slice) => {
    const target = new DataView(slice.buffer, slice.byteOffset, slice.length);
    for (let at = 0; at < slice.length; at += size) {
      if (size < 4) for (let byte = 0; byte < size; byte++) slice[at + byte] = data[offset + byte] as number;
      else
        for (let byte = 0; byte < size; byte += 4) target.setInt32(at + byte, source.getInt32(offset + byte));
      for (let axis = axes.length - 1; axis >= 0; axis--) {
        const next = ((position[axis] as number) + 1) % (axes[axis] as number);
        offset += (next - (position[axis] as number)) * (strides[axis] as number);
        position[axis] = next;
        if (next > 0) break;
      }
    }
  };
}
