// Room for what is larger once it is read: compressed data, and sparse matrices.

import { formatShape, type ShapedArray } from '../common/array.ts';
import { QdotError } from '../common/errors.ts';
import type { ArrayName } from '../common/problems.ts';
import { DTYPE_BYTES } from '../common/vector.ts';
import { allocateArray } from './binary/elements.ts';
import type { DecodeContext } from './context.ts';

/** Clearing this much, in pages that are new, takes a few milliseconds. */
const CLEAR_BYTES = 2 ** 22;

/** What a file expands to is held to the limit of a body. `what` names it, as in `a gzip file`. */
export function requireWithinBodyLimit(bytes: number, what: string, { maxBodyBytes }: DecodeContext): void {
  if (bytes <= (maxBodyBytes ?? bytes)) return;
  throw new QdotError(
    'body_too_large',
    `expected ${what} to expand to at most ${maxBodyBytes} bytes (QDOT_MAX_BODY_BYTES), received ${bytes}`,
  );
}

/** An array of zeros for a sparse file's entries, which are added to `elements` in row-major order. */
export async function denseZeros(
  shape: readonly number[],
  dtype: 'float64' | 'float32',
  name: ArrayName,
  context: DecodeContext,
): Promise<{ array: ShapedArray; elements: Float64Array | Float32Array }> {
  const count = shape.reduce((product, size) => product * size, 1);
  const size = count * DTYPE_BYTES[dtype];
  requireWithinBodyLimit(size, `the sparse ${name} of shape ${formatShape(shape)}`, context);
  const bytes = await allocateArray(size, name, context);
  for (let at = 0; at < size; at += CLEAR_BYTES) {
    bytes.fill(0, at, at + CLEAR_BYTES);
    await context.pause();
  }
  const View = dtype === 'float64' ? Float64Array : Float32Array;
  const elements = new View(bytes.buffer as ArrayBuffer, bytes.byteOffset, count);
  return { array: { bytes, dtype, shape }, elements };
}
