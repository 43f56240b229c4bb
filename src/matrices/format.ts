// Format version 1. Ids are hashes of these bytes, so nothing here may ever change.

import { isId } from '../common/matrix-id.ts';
import { npyHeader } from '../common/npy-start.ts';
import { DTYPE_BYTES } from '../common/vector.ts';

const DESCRS = { float64: '<f8', float32: '<f4', float16: '<f2' } as const;
export type StoredDtype = keyof typeof DESCRS;

export interface MatrixLayout {
  rows: number;
  columns: number;
  dtype: StoredDtype;
}

export interface MatrixInfo extends MatrixLayout {
  /** The SHA-256 of the matrix as a .npy file, in lowercase hexadecimal. */
  id: string;
}

export const HEADER_BYTES = 128;
const EXTENSION = '.npy';

export function fileNameOf(id: string): string {
  return id + EXTENSION;
}

/** The ids among a folder's names. Any other name is not the store's. */
export function idsAmong(names: Iterable<string>): string[] {
  return [...names]
    .filter((name) => name.endsWith(EXTENSION))
    .map((name) => name.slice(0, -EXTENSION.length))
    .filter(isId);
}

export function elementBytes({ rows, columns, dtype }: MatrixLayout): number {
  return rows * columns * DTYPE_BYTES[dtype];
}

export function fileBytes(layout: MatrixLayout): number {
  return HEADER_BYTES + elementBytes(layout);
}

export function headerOf({ rows, columns, dtype }: MatrixLayout): Buffer {
  return Buffer.from(npyHeader(DESCRS[dtype], [rows, columns]).buffer);
}

/** Undefined unless `header` is, byte for byte, one that `headerOf` makes. */
export function layoutIn(header: Buffer): MatrixLayout | undefined {
  const [, descr, rows, columns] =
    /'(<f\d)'.*\(([1-9]\d*), ([1-9]\d*)\)/.exec(header.toString('latin1')) ?? [];
  const dtype = (Object.keys(DESCRS) as StoredDtype[]).find((name) => DESCRS[name] === descr);
  if (!dtype) return undefined;
  const layout = { rows: Number(rows), columns: Number(columns), dtype };
  return headerOf(layout).equals(header) ? layout : undefined;
}
