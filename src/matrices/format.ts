// The files of stored matrices. Ids are hashes of these bytes, so nothing here may ever change.
//
// Version 1 is the .npy file of a dense matrix. Version 2 holds all else: a header, the elements (of a sparse matrix
// the row starts, the columns and the values), and any labels. It has an extension of its own, since a release that
// knows only version 1 would call such a file damaged, and advise deleting it.

import { crc32 } from 'node:zlib';
import { z } from 'zod';
import type { StoredMatrix } from '../api/matrices.ts';
import { DESCRS, type StoredDtype } from '../common/matrix-file.ts';
import { isId } from '../common/matrix-id.ts';
import { npyHeader } from '../common/npy-start.ts';
import { DTYPE_BYTES } from '../common/vector.ts';

/** All that a header says. */
export interface MatrixLayout extends Omit<StoredMatrix, 'id' | 'labelled'> {
  labelBytes?: number | undefined;
}

export interface MatrixInfo extends MatrixLayout {
  /** The SHA-256 of the file, in lowercase hexadecimal. */
  id: string;
}

export const FORMAT_VERSIONS = [1, 2] as const;
export type FormatVersion = (typeof FORMAT_VERSIONS)[number];

/** The second has room for the longest name, with every character escaped. */
export const HEADER_BYTES = { 1: 128, 2: 1536 };
const EXTENSIONS = { 1: '.npy', 2: '.qdot' };

export function formatVersionOf({ entries, name, labelBytes }: MatrixLayout): FormatVersion {
  return entries === undefined && name === undefined && labelBytes === undefined ? 1 : 2;
}

export function fileNameOf(id: string, version: FormatVersion): string {
  return id + EXTENSIONS[version];
}

export function fileNamesOf(id: string): string[] {
  return FORMAT_VERSIONS.map((version) => fileNameOf(id, version));
}

/** Undefined for a name that is not the store's. */
export function idIn(name: string): string | undefined {
  const id = name.slice(0, 64);
  return isId(id) && fileNamesOf(id).includes(name) ? id : undefined;
}

/** The sizes of the arrays that follow the header. The values are the last. */
export function arrayBytes({ rows, columns, dtype, entries }: MatrixLayout): number[] {
  if (entries === undefined) return [rows * columns * DTYPE_BYTES[dtype]];
  return [4 * (rows + 1), 4 * entries, entries * DTYPE_BYTES[dtype]];
}

/** Where each array begins, and then where the labels do. */
export function offsetsOf(layout: MatrixLayout): number[] {
  const offsets = [HEADER_BYTES[formatVersionOf(layout)]];
  for (const bytes of arrayBytes(layout)) offsets.push((offsets.at(-1) as number) + bytes);
  return offsets;
}

export function fileBytes(layout: MatrixLayout): number {
  return (offsetsOf(layout).at(-1) as number) + (layout.labelBytes ?? 0);
}

export function descriptionOf({ labelBytes, ...info }: MatrixInfo): StoredMatrix {
  return labelBytes === undefined ? info : { ...info, labelled: true };
}

export function headerOf(given: MatrixLayout): Buffer {
  const { rows, columns, dtype, layout, entries, name, labelBytes } = given;
  if (formatVersionOf(given) === 1) return Buffer.from(npyHeader(DESCRS[dtype], [rows, columns]).buffer);
  const fields = JSON.stringify({ rows, columns, dtype, layout, entries, name, labelBytes });
  const header = Buffer.alloc(HEADER_BYTES[2], ' ');
  // A list reads only headers, and the file's length would not show a damaged name.
  header.write(`qdot matrix 2\n${fields}\ncrc32 ${crc32(fields)}`);
  return header.fill('\n', header.length - 1);
}

const size = z.int().min(1);
const common = {
  rows: size,
  columns: size,
  name: z.string().exactOptional(),
  labelBytes: size.exactOptional(),
};
const fieldsSchema = z.union([
  z.object({ ...common, dtype: z.enum(['float64', 'float32', 'float16']), layout: z.literal('dense') }),
  z.object({
    ...common,
    dtype: z.enum(['float64', 'float32']),
    layout: z.literal('sparse'),
    entries: z.int().min(0),
  }),
]);

/** Undefined unless `header` is, byte for byte, one that `headerOf` makes. */
export function layoutIn(header: Buffer, version: FormatVersion): MatrixLayout | undefined {
  const layout = version === 1 ? npyLayoutIn(header) : fieldsIn(header);
  return layout && headerOf(layout).equals(header) ? layout : undefined;
}

function npyLayoutIn(header: Buffer): MatrixLayout | undefined {
  const [, descr, rows, columns] =
    /'(<f\d)'.*\(([1-9]\d*), ([1-9]\d*)\)/.exec(header.toString('latin1')) ?? [];
  const dtype = (Object.keys(DESCRS) as StoredDtype[]).find((name) => DESCRS[name] === descr);
  return dtype && { rows: Number(rows), columns: Number(columns), dtype, layout: 'dense' };
}

function fieldsIn(header: Buffer): MatrixLayout | undefined {
  try {
    const { rows, columns, name, labelBytes, ...kind } = fieldsSchema.parse(
      JSON.parse(header.toString().split('\n')[1] ?? ''),
    );
    return { rows, columns, ...kind, ...(name && { name }), ...(labelBytes && { labelBytes }) };
  } catch {
    return undefined;
  }
}
