// The labels in a file of format version 2: an index, and then blocks, each a JSON list of the labels of 128 rows.
// The index has each block's start, length and checksum, so a few labels are read and checked without the rest.

import { crc32 } from 'node:zlib';
import { QdotError } from '../common/errors.ts';
import { damaged } from './failures.ts';
import { type MatrixInfo, offsetsOf } from './format.ts';
import type { Pause } from './pacing.ts';
import type { OpenFile } from './stored-file.ts';

export const BLOCK_ROWS = 128;
/** A block is parsed in one go, so it must stay short. */
const MAX_LABEL_LENGTH = 4096;
const INDEX_ENTRY_BYTES = 16;
/** JSON takes at most 6 bytes for a character. */
const MAX_BLOCK_BYTES = BLOCK_ROWS * (6 * MAX_LABEL_LENGTH + 4);

export interface EncodedLabels {
  bytes: number;
  slices(): Iterable<Uint8Array>;
}

/** Keeps only the index, and writes the blocks anew for each reading. */
export async function encodeLabels(
  labels: readonly string[],
  rows: number,
  pause: Pause,
): Promise<EncodedLabels> {
  if (labels.length !== rows) {
    const detail = `expected a label for each of the ${rows} rows, received ${labels.length}`;
    throw new QdotError('length_mismatch', detail, { vector: 'labels' });
  }
  const count = Math.ceil(rows / BLOCK_ROWS);
  const labelsOf = (block: number): string[] => labels.slice(block * BLOCK_ROWS, (block + 1) * BLOCK_ROWS);
  const textOf = (block: number): Buffer => Buffer.from(JSON.stringify(labelsOf(block)));
  const index = Buffer.alloc(count * INDEX_ENTRY_BYTES);
  let bytes = index.length;
  for (let block = 0; block < count; block++) {
    const long = labelsOf(block).findIndex((label) => label.length > MAX_LABEL_LENGTH);
    if (long >= 0) throw tooLong(labels, block * BLOCK_ROWS + long);
    const text = textOf(block);
    index.writeBigUInt64LE(BigInt(bytes), block * INDEX_ENTRY_BYTES);
    index.writeUInt32LE(text.length, block * INDEX_ENTRY_BYTES + 8);
    index.writeUInt32LE(crc32(text, block), block * INDEX_ENTRY_BYTES + 12);
    bytes += text.length;
    await pause();
  }
  return {
    bytes,
    *slices(): Iterable<Uint8Array> {
      yield index;
      for (let block = 0; block < count; block++) yield textOf(block);
    },
  };
}

function tooLong(labels: readonly string[], row: number): QdotError {
  const detail = `expected at most ${MAX_LABEL_LENGTH} characters in a label, received ${labels[row]?.length} for row ${row}`;
  return new QdotError('invalid_input', detail, { vector: 'labels', row });
}

/** The labels of these rows, in their order. Each block that holds any is read once. */
export async function readLabels(
  file: OpenFile,
  info: MatrixInfo,
  rows: readonly number[],
): Promise<string[]> {
  const placesByBlock = new Map<number, number[]>();
  for (const [place, row] of rows.entries()) {
    const block = Math.floor(row / BLOCK_ROWS);
    const places = placesByBlock.get(block) ?? [];
    placesByBlock.set(block, places);
    places.push(place);
  }
  const labels = new Array<string>(rows.length);
  for (const [block, places] of placesByBlock) {
    const all = await readBlock(file, info, block);
    for (const place of places) labels[place] = all[(rows[place] as number) % BLOCK_ROWS] as string;
  }
  return labels;
}

export async function readBlock(file: OpenFile, info: MatrixInfo, block: number): Promise<string[]> {
  const first = offsetsOf(info).at(-1) as number;
  const entry = await file.read(first + block * INDEX_ENTRY_BYTES, INDEX_ENTRY_BYTES);
  const [start, length] = [Number(entry.readBigUInt64LE(0)), entry.readUInt32LE(8)];
  const fits = length > 0 && length <= MAX_BLOCK_BYTES && start + length <= (info.labelBytes ?? 0);
  const text = fits ? await file.read(first + start, length) : undefined;
  if (text && crc32(text, block) === entry.readUInt32LE(12)) return JSON.parse(text.toString()) as string[];
  throw damaged(info.id, `the labels from row ${block * BLOCK_ROWS} fail their checksum`);
}
