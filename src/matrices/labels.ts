// The labels in a file of format version 2: an index, and then blocks, each a JSON list of the labels of 128 rows.
// The index has each block's start, length and checksum, so a few labels are read and checked without the rest.

import { crc32 } from 'node:zlib';
import { QdotError } from '../common/errors.ts';
import { damaged } from './failures.ts';
import { type MatrixInfo, type MatrixLayout, offsetsOf } from './format.ts';
import { type Pause, SLICE_BYTES } from './pacing.ts';
import type { OpenFile } from './stored-file.ts';

export const BLOCK_ROWS = 128;
/** A block is parsed in one go, so it must stay short. */
const MAX_LABEL_LENGTH = 4096;
const INDEX_ENTRY_BYTES = 16;
/** JSON takes at most 6 bytes for a character. */
const MAX_BLOCK_BYTES = BLOCK_ROWS * (6 * MAX_LABEL_LENGTH + 4);
/** Reading through this many takes less time than another call. */
const MAX_GAP_BYTES = 2 ** 16;
const MOST_HELD_BYTES_PER_ROW = 256;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;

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
  const blocks = [...placesByBlock.keys()].sort((a, b) => a - b);
  for await (const [block, all] of readBlocks(file, info, blocks)) {
    for (const place of placesByBlock.get(block) ?? [])
      labels[place] = all[(rows[place] as number) % BLOCK_ROWS] as string;
  }
  return labels;
}

/** What a loaded matrix keeps of its labels. Long ones stay in the file, where reading them takes turns. */
export function heldLabelBytes({ rows, labelBytes = 0 }: MatrixLayout): number {
  return labelBytes <= rows * MOST_HELD_BYTES_PER_ROW ? labelBytes : 0;
}

/** As `readLabels`, from bytes whose hash has been checked. Parsing only the wanted labels is far quicker. */
export function heldLabels(bytes: Buffer, rows: readonly number[]): string[] {
  // The label of `row` has its opening quote at `start`.
  let [row, start] = [-1, 0];
  return rows.map((wanted) => {
    const block = Math.floor(wanted / BLOCK_ROWS);
    if (row > wanted || row < block * BLOCK_ROWS)
      [row, start] = [block * BLOCK_ROWS, Number(bytes.readBigUInt64LE(block * INDEX_ENTRY_BYTES)) + 1];
    for (; row < wanted; row++) start = endOfString(bytes, start) + 1;
    return JSON.parse(bytes.toString('utf8', start, endOfString(bytes, start))) as string;
  });
}

/** Just past the closing quote. */
function endOfString(bytes: Buffer, start: number): number {
  let at = start + 1;
  while (at < bytes.length && bytes[at] !== QUOTE) at += bytes[at] === BACKSLASH ? 2 : 1;
  return at + 1;
}

/** Gives each of these blocks, which are in order, with its labels. */
export async function* readBlocks(
  file: OpenFile,
  info: MatrixInfo,
  blocks: readonly number[],
): AsyncGenerator<[block: number, labels: string[]]> {
  const first = offsetsOf(info).at(-1) as number;
  const failure = (block: number): QdotError =>
    damaged(info.id, `the labels from row ${block * BLOCK_ROWS} fail their checksum`);
  const entries = blocks.map((block) => ({
    block,
    start: first + block * INDEX_ENTRY_BYTES,
    length: INDEX_ENTRY_BYTES,
  }));
  const texts: (Span & { block: number; checksum: number })[] = [];
  for await (const [{ block }, entry] of readSpans(file, entries)) {
    const [start, length] = [Number(entry.readBigUInt64LE(0)), entry.readUInt32LE(8)];
    if (length === 0 || length > MAX_BLOCK_BYTES || start + length > (info.labelBytes ?? 0))
      throw failure(block);
    texts.push({ block, start: first + start, length, checksum: entry.readUInt32LE(12) });
  }
  for await (const [{ block, checksum }, text] of readSpans(file, texts)) {
    if (crc32(text, block) !== checksum) throw failure(block);
    yield [block, JSON.parse(text.toString()) as string[]];
  }
}

interface Span {
  start: number;
  length: number;
}

/** Spans that follow each other closely are read in one call. */
async function* readSpans<Each extends Span>(
  file: OpenFile,
  spans: readonly Each[],
): AsyncGenerator<[Each, Buffer]> {
  for (let next = 0; next < spans.length; ) {
    const first = next++;
    const { start, length } = spans[first] as Each;
    let end = start + length;
    for (let span = spans[next]; span; span = spans[++next]) {
      if (
        span.start < end ||
        span.start > end + MAX_GAP_BYTES ||
        span.start + span.length > start + SLICE_BYTES
      )
        break;
      end = span.start + span.length;
    }
    const bytes = await file.read(start, end - start);
    for (const span of spans.slice(first, next))
      yield [span, bytes.subarray(span.start - start, span.start - start + span.length)];
  }
}
