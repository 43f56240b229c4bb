// Each fills `target` exactly, or throws. DuckDB writes pages of 100 MB, so none may work in one step.

import { createBrotliDecompress, createGunzip } from 'node:zlib';
import { Decompress } from 'fzstd';
import { QdotError } from '../../common/errors.ts';
import { type Inflater, inflatedSlices, SLICE_BYTES } from '../archives/inflate.ts';
import type { DecodeContext } from '../context.ts';
import { Cursor } from './checks.ts';

type Codec = (compressed: Uint8Array, target: Filling, context: DecodeContext) => Promise<void>;

/** Up to this length a loop copies faster than a call. Snappy's copies, which may overlap, are no longer. */
const SHORT_COPY = 64;

/** Room that is written from its start. */
class Filling {
  readonly bytes: Uint8Array;
  length: number = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  /** Takes room for `length` more bytes, and gives where they go. */
  extend(length: number): number {
    if (this.length + length > this.bytes.length)
      throw new Error(`expected a page of ${this.bytes.length} bytes, received more`);
    this.length += length;
    return this.length - length;
  }

  append(piece: Uint8Array): void {
    this.bytes.set(piece, this.extend(piece.length));
  }

  copy(source: Uint8Array, from: number, length: number): void {
    const { bytes } = this;
    const to = this.extend(length);
    if (length > SHORT_COPY) bytes.set(source.subarray(from, from + length), to);
    else for (let at = 0; at < length; at++) bytes[to + at] = source[from + at] as number;
  }
}

const CODECS = new Map<string, Codec>([
  ['SNAPPY', unsnappy],
  ['GZIP', byZlib(createGunzip)],
  ['ZSTD', unzstd],
  ['BROTLI', byZlib(createBrotliDecompress)],
]);

export function requireKnownCodec(codec: string): void {
  if (codec === 'UNCOMPRESSED' || CODECS.has(codec)) return;
  const message = `expected Parquet with snappy, gzip, zstd, brotli or no compression, received ${codec}; write it again with one of those`;
  throw new QdotError('unsupported_format', message);
}

export async function decompress(
  codec: string,
  compressed: Uint8Array,
  target: Uint8Array,
  context: DecodeContext,
): Promise<Uint8Array> {
  const filling = new Filling(target);
  if (target.length > 0) await CODECS.get(codec)?.(compressed, filling, context);
  if (filling.length === target.length) return target;
  throw new Error(`expected a page of ${target.length} bytes, received ${filling.length}`);
}

function byZlib(create: (options: { chunkSize: number }) => Inflater): Codec {
  return async (compressed, target, context) => {
    const chunkSize = Math.min(SLICE_BYTES, target.bytes.length + 64);
    for await (const slice of inflatedSlices(compressed, create({ chunkSize }), context))
      target.append(slice);
  };
}

async function unsnappy(compressed: Uint8Array, target: Filling, context: DecodeContext): Promise<void> {
  const cursor = new Cursor(compressed);
  cursor.varint();
  while (cursor.at < compressed.length) {
    const pauseAt = target.length + SLICE_BYTES;
    while (cursor.at < compressed.length && target.length < pauseAt) addSnappyPiece(cursor, target);
    await context.pause();
  }
}

/** A piece is bytes as they are, or a copy of earlier ones, with an offset of 1, 2 or 4 bytes. */
function addSnappyPiece(cursor: Cursor, target: Filling): void {
  const tag = cursor.integer(1);
  const kind = tag & 3;
  const field = tag >> 2;
  if (kind === 0) {
    const length = (field < 60 ? field : cursor.integer(field - 59)) + 1;
    cursor.skip(length);
    target.copy(cursor.bytes, cursor.at - length, length);
    return;
  }
  const offset = kind === 1 ? (field >> 3) * 256 + cursor.integer(1) : cursor.integer(kind === 2 ? 2 : 4);
  if (offset === 0 || offset > target.length)
    throw new Error('expected snappy data, received a copy from outside it');
  target.copy(target.bytes, target.length - offset, kind === 1 ? (field & 7) + 4 : field + 1);
}

const ZSTD_MAGIC = 0xfd2fb528;
const MIN_WINDOW_BITS = 10;
/** The default limit of zstd itself. */
const MAX_WINDOW_BITS = 27;

/** What fzstd takes beside the page, which is at most this many bytes. */
export function zstdWindowBytes(pageBytes: number): number {
  return Math.min(2 * pageBytes, 2 ** MAX_WINDOW_BITS);
}

/** fzstd gets one block at a time, which expands to at most 128 KiB. */
async function unzstd(compressed: Uint8Array, target: Filling, context: DecodeContext): Promise<void> {
  const cursor = new Cursor(compressed);
  while (cursor.at < compressed.length) {
    const { header, hasChecksum } = readFrameHeader(cursor, target.bytes.length);
    const stream = new Decompress((piece) => target.append(piece));
    stream.push(header);
    for (let isLast = false; !isLast; ) {
      const start = cursor.at;
      const head = cursor.integer(3);
      const isOneByteRepeated = (head & 6) === 2;
      isLast = (head & 1) === 1;
      cursor.skip(isOneByteRepeated ? 1 : head >> 3);
      stream.push(compressed.subarray(start, cursor.at), isLast);
      await context.pause();
    }
    if (hasChecksum) cursor.skip(4);
  }
}

/** fzstd makes a window of any size that a frame asks for, so it gets a header that asks for no more than the page. */
function readFrameHeader(cursor: Cursor, pageBytes: number): { header: Uint8Array; hasChecksum: boolean } {
  const magic = cursor.take(4);
  const flags = cursor.integer(1);
  if (new Cursor(magic).integer(4) !== ZSTD_MAGIC || (flags & 3) !== 0)
    throw new Error('expected a zstd frame with no dictionary');
  const isOneSegment = (flags & 32) !== 0;
  // The window byte is an exponent in five bits and a fraction in three.
  const askedBits = isOneSegment
    ? Number.POSITIVE_INFINITY
    : MIN_WINDOW_BITS + Math.ceil(cursor.integer(1) / 8);
  cursor.skip(flags >> 6 ? 1 << (flags >> 6) : Number(isOneSegment));
  const bits = Math.max(MIN_WINDOW_BITS, Math.min(askedBits, Math.ceil(Math.log2(pageBytes))));
  if (bits > MAX_WINDOW_BITS) throw new Error(`expected a zstd window of at most 2^${MAX_WINDOW_BITS} bytes`);
  return {
    header: Uint8Array.of(...magic, 0, (bits - MIN_WINDOW_BITS) << 3),
    hasChecksum: (flags & 4) !== 0,
  };
}
