// The .fvecs, .ivecs and .bvecs files of FAISS and the TEXMEX sets: each row is its length, then its elements.

import type { ShapedArray } from '../../common/array.ts';
import { QdotError } from '../../common/errors.ts';
import type { ArrayName } from '../../common/problems.ts';
import type { Dtype } from '../../common/vector.ts';
import { bufferOf, type DecodeContext } from '../context.ts';
import { invalidFile } from '../damage.ts';
import { isLikelierRaw } from '../detect/foreign-headers.ts';
import { isUsual } from '../detect/raw-look.ts';
import { ELEMENT_TYPES } from './element-types.ts';
import { gatherElements } from './elements.ts';

const TYPES = { fvecs: ELEMENT_TYPES.float32, ivecs: ELEMENT_TYPES.int32, bvecs: ELEMENT_TYPES.uint8 };
export type VecsFormat = keyof typeof TYPES;

const LENGTH_BYTES = 4;
const SAMPLE_WORDS = 16384;
/** So many rows that begin with the same length settle it, even if the file is cut short later. */
const ENOUGH_ROWS = 8;

/** For a file with no telling name, such as a whole body. `dtype` is what its sender stated. */
export function vecsFormatOf(
  file: Buffer,
  dtype: Dtype | undefined,
  name: ArrayName,
): VecsFormat | undefined {
  const columns = file.length > LENGTH_BYTES ? file.readInt32LE(0) : 0;
  if (columns < (dtype ? 2 : 1) || columns > file.length) return undefined;
  // Bytes come first: three rows of 8 bytes pass for one of 8 floats, but floats never pass for several rows of bytes.
  const isBytes = countRows(file, columns, 1) > 1;
  const rows = isBytes ? 2 : countRows(file, columns, 4);
  if (rows === 0 || (dtype && (rows * columns < 4 || isLikelierRaw(file, columns, dtype)))) return undefined;
  if (isBytes) return 'bvecs';
  const formats: VecsFormat[] = holdsFloats(file, columns) ? ['fvecs'] : ['fvecs', 'ivecs'];
  // A dtype speaks for raw numbers, and in one row only the first of them could speak against that.
  const mayBeRaw = dtype !== undefined && rows === 1;
  if (formats.length === 1 && !mayBeRaw) return 'fvecs';
  const message = mayBeRaw
    ? `${name} may be raw ${dtype}, or one row of .${formats.join(' or .')} that begins with its length`
    : `${name} has rows that each begin with their length, but may hold floats or integers`;
  const remedies = [...(mayBeRaw ? ['raw'] : []), ...formats].map((format) => ({ format }));
  throw new QdotError('invalid_option', message, { vector: name, option: 'format', remedies });
}

/** Gives 0 if the file is not made of such rows, and stops counting once there are enough. */
function countRows(file: Buffer, columns: number, size: number): number {
  const rowBytes = LENGTH_BYTES + columns * size;
  const rows = Math.min(Math.floor(file.length / rowBytes), ENOUGH_ROWS);
  if (rows < ENOUGH_ROWS && file.length % rowBytes !== 0) return 0;
  for (let row = 1; row < rows; row++) if (file.readInt32LE(row * rowBytes) !== columns) return 0;
  return rows;
}

/** Integers below 500 million are no usual floats. */
function holdsFloats(file: Buffer, columns: number): boolean {
  let lead = 0;
  for (let word = 0; word < Math.min(Math.floor(file.length / 4), SAMPLE_WORDS); word++) {
    const value = file.readFloatLE(4 * word);
    if (value !== 0 && word % (columns + 1) !== 0) lead += isUsual(value, 'float32') ? 1 : -1;
  }
  return lead >= 0;
}

export async function readVecs(
  bytes: Uint8Array,
  format: VecsFormat,
  name: ArrayName,
  context: DecodeContext,
): Promise<ShapedArray> {
  const file = bufferOf(bytes);
  const type = TYPES[format];
  const invalid = (fault: string): Error => invalidFile(name, `a valid .${format} file`, fault);
  const columns = file.length < LENGTH_BYTES ? 0 : file.readInt32LE(0);
  if (columns < 1) throw invalid(`expected it to begin with the length of a row, received ${columns}`);
  const rowBytes = LENGTH_BYTES + columns * type.size;
  const rows = Math.floor(file.length / rowBytes);
  const rowOf = (row: number): Uint8Array => {
    const length = file.readInt32LE(row * rowBytes);
    if (length === columns) return file.subarray(row * rowBytes + LENGTH_BYTES, (row + 1) * rowBytes);
    throw invalid(`expected ${columns} elements in every row, received ${length} in row ${row}`);
  };
  const array = await gatherElements(rowOf, type, [rows, columns], name, context);
  if (file.length % rowBytes === 0) return array;
  throw invalid(
    `expected whole rows of ${rowBytes} bytes for ${columns} elements, received ${file.length} bytes`,
  );
}
