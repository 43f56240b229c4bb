import { Readable } from 'node:stream';
import { crc32, type Gunzip } from 'node:zlib';
import type { DecodeContext } from '../context.ts';

export const SLICE_BYTES = 256 * 1024;
/** Deflate spends at least 2 bits on 258 bytes. */
export const MAX_DEFLATE_RATIO = 1032;

/** One of zlib's decompressing streams. */
export type Inflater = Gunzip;

/** Gives what `compressed` holds in slices, which zlib makes on another thread, no faster than they are taken. */
export async function* inflatedSlices(
  compressed: Uint8Array,
  inflater: Inflater,
  context: DecodeContext,
): AsyncGenerator<Buffer> {
  const source = Readable.from(copiedSlices(compressed), { highWaterMark: 1 });
  try {
    for await (const slice of source.pipe(inflater)) {
      yield slice;
      await context.pause();
    }
  } finally {
    source.destroy();
  }
}

/** zlib may still be reading when a failed request has given its memory back. */
function* copiedSlices(bytes: Uint8Array): Generator<Buffer> {
  for (let at = 0; at < bytes.length; at += SLICE_BYTES)
    yield Buffer.from(bytes.subarray(at, at + SLICE_BYTES));
}

export async function checksumOf(data: Uint8Array, context: DecodeContext): Promise<number> {
  let sum = 0;
  for (let at = 0; at < data.length; at += SLICE_BYTES) {
    sum = crc32(data.subarray(at, at + SLICE_BYTES), sum);
    await context.pause();
  }
  return sum;
}
