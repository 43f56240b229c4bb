import { PRODUCT_HEADERS } from '../formats/product-headers.ts';
import type { MatrixDotResult } from '../library/matrix-types.ts';
import { type Reply, unexpected } from './reply.ts';

const HEADER = /^.NUMPY[^{]{4}\{'descr': '<f8', 'fortran_order': False, 'shape': \(2, (\d+)\), \} *\n/s;
const LONGEST_HEADER = 256;
const ROWS_BY_BITS = /^\{"16":\d+,"32":\d+,"64":\d+\}$/;

/** Reads the .npy reply of a product. The arrays are views of its bytes. */
export function productOf(reply: Reply): MatrixDotResult {
  const { bytes, headers } = reply;
  const [header = '', count] = HEADER.exec(String.fromCharCode(...bytes.subarray(0, LONGEST_HEADER))) ?? [];
  const rows = Number(count);
  const toleranceMet = headers.get(PRODUCT_HEADERS.toleranceMet);
  const rowsByBits = headers.get(PRODUCT_HEADERS.rowsByBits) ?? '';
  const backend = headers.get(PRODUCT_HEADERS.backend);
  const isWhole = header.length % 8 === 0 && bytes.length === header.length + 16 * rows;
  if (!isWhole || !toleranceMet || !ROWS_BY_BITS.test(rowsByBits) || !backend) throw unexpected(reply);
  const results = new Float64Array(bytes.buffer, bytes.byteOffset + header.length, 2 * rows);
  return {
    values: results.subarray(0, rows),
    errorBounds: results.subarray(rows),
    toleranceMet: toleranceMet === 'true',
    rowsByBits: JSON.parse(rowsByBits) as MatrixDotResult['rowsByBits'],
    backend: backend as MatrixDotResult['backend'],
  };
}
