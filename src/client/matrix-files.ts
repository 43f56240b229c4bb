// The bodies that store a matrix, and the files that bring one back.

import type { DenseMatrix, MatrixInput, SparseMatrix } from '../common/inputs.ts';
import { DESCRS, fileOf, type StoredDtype, streamOf } from '../common/matrix-file.ts';
import { downloaded, isSparseInput, readSparseOperand } from '../common/matrix-operands.ts';
import { readMatrix } from '../common/operands.ts';
import { invalidSparse } from '../common/sparse.ts';
import { lengthOf } from '../common/vector.ts';
import { rawBody } from './bodies.ts';
import type { Body } from './options.ts';
import { type Reply, unexpected } from './reply.ts';

/** Copies the input before it returns. `query` says how to read the body. */
export async function storeBody(
  input: MatrixInput | SparseMatrix,
  columns: number | undefined,
  labels: readonly string[] | undefined,
): Promise<{ body: Body; query: Record<string, unknown> }> {
  const { body, query } = await matrixBody(input, columns);
  if (!labels) return { body, query };
  const form = new FormData();
  form.append('matrix', new Blob([body]), 'matrix');
  form.append('labels', new Blob([JSON.stringify(labels)]), 'labels.json');
  return { body: form, query: { ...query, keepLabels: true } };
}

async function matrixBody(
  input: MatrixInput | SparseMatrix,
  stated: number | undefined,
): Promise<{ body: Blob | Uint8Array<ArrayBuffer>; query: Record<string, unknown> }> {
  if (!isSparseInput(input)) {
    const operand = readMatrix(input, stated);
    return {
      body: rawBody(operand) as Blob,
      query: { format: 'raw', dtype: operand.dtype, columns: operand.shape[1] },
    };
  }
  const { rows, columns, indptr, indices, values } = readSparseOperand(input, stated);
  // The file's headers are written for these lengths.
  for (const [field, { length }, expected] of [
    ['indptr', indptr, rows + 1],
    ['indices', indices, lengthOf(values)],
  ] as const) {
    if (length !== expected)
      throw invalidSparse('matrix', `expected ${expected} elements in ${field}, received ${length}`);
  }
  const places = { indptr: streamOf(indptr), indices: streamOf(indices) };
  const file = fileOf(
    { rows, columns, dtype: values.dtype as StoredDtype, data: streamOf(values.bytes), places },
    crc32,
  );
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  for await (const chunk of file.chunks()) chunks.push(chunk as Uint8Array<ArrayBuffer>);
  return { body: new Blob(chunks, { type: 'application/octet-stream' }), query: { layout: 'sparse' } };
}

/** A browser has no CRC-32 to call. */
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let rest = byte;
  for (let bit = 0; bit < 8; bit++) rest = (rest >>> 1) ^ (rest & 1 ? 0xedb88320 : 0);
  return rest;
});

function crc32(bytes: Uint8Array, before: number): number {
  let crc = ~before;
  for (let at = 0; at < bytes.length; at++)
    crc = (crc >>> 8) ^ (CRC_TABLE[(crc ^ (bytes[at] as number)) & 255] as number);
  return ~crc >>> 0;
}

const NPY_HEADER =
  /\x93NUMPY.{4}\{'descr': '(.[fiS](\d))', 'fortran_order': False, 'shape': \(([\d, ]*)\), \} *\n/s;
/** A header ends within this many bytes of the array before it. */
const HEADER_REACH = 512;

/** Reads only what the service writes: a .npy file, or five of them uncompressed in a .npz file. */
export function matrixIn(reply: Reply): DenseMatrix | SparseMatrix {
  const { bytes } = reply;
  let at = 0;
  const next = (): { descr: string; shape: number[]; buffer: ArrayBuffer } => {
    const match = NPY_HEADER.exec(String.fromCharCode(...bytes.subarray(at, at + HEADER_REACH)));
    if (!match) throw unexpected(reply);
    const [header, descr = '', size, axes = ''] = match;
    const shape = axes.match(/\d+/g)?.map(Number) ?? [];
    const start = at + match.index + header.length;
    at = start + shape.reduce((length, axis) => length * axis, Number(size));
    if (at > bytes.length) throw unexpected(reply);
    return { descr, shape, buffer: bytes.slice(start, at).buffer };
  };
  const first = next();
  const sizes = first.descr === '|S3' ? [...new BigInt64Array(next().buffer)].map(Number) : undefined;
  const arrays = sizes ? [next(), next(), next()] : [first];
  const [rows, columns] = sizes ?? first.shape;
  const dtype = (Object.keys(DESCRS) as StoredDtype[]).find((name) => DESCRS[name] === arrays.at(-1)?.descr);
  if (!dtype || !rows || !columns) throw unexpected(reply);
  return downloaded(
    { rows, columns, dtype },
    arrays.map(({ buffer }) => buffer),
  );
}
