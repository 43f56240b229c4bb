import { npzOf } from './archives.ts';
import { npyFile, npyHeader } from './npy.ts';

type View = typeof Float32Array | typeof Float64Array | typeof Int32Array | typeof Uint8Array;

export const packed = (View: View, values: readonly number[]): Buffer =>
  Buffer.from(View.from(values).buffer);
export const int32 = (...values: number[]): Buffer => packed(Int32Array, values);
export const int64 = (...values: number[]): Buffer => Buffer.from(BigInt64Array.from(values, BigInt).buffer);
export const joined = (...pieces: (Uint8Array | string)[]): Buffer =>
  Buffer.concat(pieces.map((piece) => (typeof piece === 'string' ? Buffer.from(piece, 'latin1') : piece)));

export function vecsOf(rows: readonly number[][], View: View): Buffer {
  return Buffer.concat(rows.flatMap((row) => [int32(row.length), packed(View, row)]));
}

export function word2vecOf(words: readonly string[], rows: readonly number[][], rowEnd = ''): Buffer {
  const lines = rows.map((row, at) =>
    joined(Buffer.from(`${words[at]} `), packed(Float32Array, row), rowEnd),
  );
  return joined(`${rows.length} ${rows[0]?.length}\n`, ...lines);
}

/** As scipy.sparse.save_npz writes it. `data` is a .npy file. */
export function sparseOf(format: string, integers: Record<string, number[]>, data: Uint8Array): Buffer {
  const members = Object.entries(integers).map(([name, list]) => [
    name,
    npyFile(npyHeader('<i4', [list.length]), int32(...list)),
  ]);
  return npzOf({
    ...Object.fromEntries(members),
    format: npyFile(npyHeader('|S3', []), Buffer.from(format)),
    data,
  });
}
