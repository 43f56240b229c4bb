// Each fills `target` exactly, or throws. DuckDB writes pages of 100 MB, so none may work in one step.

import { createBrotliDecompress, createGunzip } from 'node:zlib';
import { QdotError } from '../../common/errors.ts';
import { type Inflater, inflatedSlices, SLICE_BYTES } from '../archives/inflate.ts';
import { bufferOf, type DecodeContext } from '../context.ts';
import { Cursor } from './checks.ts';
import { unzstd } from './zstd.ts';

type Codec = (compressed: Uint8Array, target: Filling, context: DecodeContext) => Promise<void>;

/** Up to this length a loop copies faster than a call. */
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

  /** Adds the cursor's next bytes. */
  take(cursor: Cursor, length: number): void {
    cursor.skip(length);
    this.#copy(cursor.bytes, cursor.at - length, length);
  }

  /** Adds bytes from `offset` back. Where they overlap those being added, they repeat. */
  repeat(offset: number, length: number): void {
    const from = this.length - offset;
    if (offset === 0 || from < 0)
      throw new Error('expected compressed data, received a copy from outside it');
    for (const end = this.length + length; this.length < end; )
      this.#copy(
        this.bytes,
        from,
        length > SHORT_COPY ? Math.min(end - this.length, this.length - from) : length,
      );
  }

  #copy(source: Uint8Array, from: number, length: number): void {
    const { bytes } = this;
    const to = this.extend(length);
    if (length > SHORT_COPY) bytes.set(source.subarray(from, from + length), to);
    else for (let at = 0; at < length; at++) bytes[to + at] = source[from + at] as number;
  }
}

const CODECS = new Map<string, Codec>([
  ['SNAPPY', unsnappy],
  ['GZIP', byZlib(createGunzip)],
  [
    'ZSTD',
    (page, target, context) => unzstd(page, target.bytes.length, (piece) => target.append(piece), context),
  ],
  ['LZ4_RAW', unlz4],
  ['LZ4', unlz4OfHadoop],
  ['BROTLI', byZlib(createBrotliDecompress)],
]);

export function requireKnownCodec(codec: string): void {
  if (codec === 'UNCOMPRESSED' || CODECS.has(codec)) return;
  const message = `expected Parquet with snappy, gzip, zstd, brotli, LZ4 or no compression, received ${codec}; write it again with one of those`;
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

async function eachPiece(
  cursor: Cursor,
  target: Filling,
  context: DecodeContext,
  add: () => void,
): Promise<void> {
  while (cursor.at < cursor.bytes.length) {
    const pauseAt = target.length + SLICE_BYTES;
    while (cursor.at < cursor.bytes.length && target.length < pauseAt) add();
    await context.pause();
  }
}

/** A piece is bytes as they are, or a copy of earlier ones, with an offset of 1, 2 or 4 bytes. */
async function unsnappy(compressed: Uint8Array, target: Filling, context: DecodeContext): Promise<void> {
  const cursor = new Cursor(compressed);
  cursor.varint();
  await eachPiece(cursor, target, context, () => {
    const tag = cursor.integer(1);
    const kind = tag & 3;
    const field = tag >> 2;
    if (kind === 0) target.take(cursor, (field < 60 ? field : cursor.integer(field - 59)) + 1);
    else if (kind === 1) target.repeat((field >> 3) * 256 + cursor.integer(1), (field & 7) + 4);
    else target.repeat(cursor.integer(kind === 2 ? 2 : 4), field + 1);
  });
}

/** A sequence is bytes as they are and then, but for the last, a copy of earlier ones. */
async function unlz4(compressed: Uint8Array, target: Filling, context: DecodeContext): Promise<void> {
  const cursor = new Cursor(compressed);
  const lengthOf = (field: number): number => {
    let length = field;
    for (let more = field === 15 ? 255 : 0; more === 255; length += more) more = cursor.integer(1);
    return length;
  };
  await eachPiece(cursor, target, context, () => {
    const token = cursor.integer(1);
    target.take(cursor, lengthOf(token >> 4));
    if (cursor.at < compressed.length) target.repeat(cursor.integer(2), lengthOf(token & 15) + 4);
  });
}

/** Under this older name Hadoop puts two big-endian sizes before each block, and other writers put none. */
async function unlz4OfHadoop(compressed: Uint8Array, target: Filling, context: DecodeContext): Promise<void> {
  const page = bufferOf(compressed);
  const endOf = (at: number): number => at + 8 + page.readUInt32BE(at + 4);
  let [end, size] = [0, 0];
  for (; end + 8 <= page.length && page.readUInt32BE(end) > 0; end = endOf(end))
    size += page.readUInt32BE(end);
  if (end !== page.length || size !== target.bytes.length) return unlz4(compressed, target, context);
  for (let at = 0; at < end; at = endOf(at)) await unlz4(page.subarray(at + 8, endOf(at)), target, context);
}
