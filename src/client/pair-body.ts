import { lengthOf } from '../engine/vector.ts';
import { type Operand, readOperands } from '../library/operands.ts';
import type { VectorInput } from '../library/types.ts';

export interface PairBody {
  pairs: number;
  body: Blob | FormData;
  /** The options that say how to read the body. */
  query: Record<string, string>;
}

/** A copy of x and y as binary, so a retry sends what the first attempt sent. */
export function pairBody(xInput: VectorInput, yInput: VectorInput): PairBody {
  const [x, y] = readOperands(xInput, yInput);
  const pairs = lengthOf(x);
  if (x === y) return { pairs, body: blobOf(x), query: { format: 'raw', dtype: x.dtype, y: 'x' } };
  if (x.dtype === y.dtype) return { pairs, body: blobOf(x, y), query: { format: 'raw', dtype: x.dtype } };
  const body = new FormData();
  body.append('x', blobOf(x), 'x');
  body.append('y', blobOf(y), 'y');
  return { pairs, body, query: { format: 'raw', xDtype: x.dtype, yDtype: y.dtype } };
}

export function blobOf(...operands: Operand[]): Blob {
  const parts = operands.map(({ bytes, shared }) => {
    // Browsers make no Blob from a shared or resizable buffer.
    const refused = shared || (bytes.buffer as { resizable?: boolean }).resizable;
    return refused ? new Uint8Array(bytes) : (bytes as Uint8Array<ArrayBuffer>);
  });
  return new Blob(parts, { type: 'application/octet-stream' });
}
