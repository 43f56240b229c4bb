import { createGunzip } from 'node:zlib';
import { QdotError } from '../../common/errors.ts';
import { bufferOf, type DecodeContext } from '../context.ts';
import { inflatedSlices, MAX_DEFLATE_RATIO, SLICE_BYTES } from './inflate.ts';

/** The signature and deflate, then flags, a time, a level and a system that are valid. */
const HEADER = /^1f8b08[01].{9}0[024](0.|13|ff)/;
/** A header, an empty block and a trailer. */
const MIN_BYTES = 20;
/** Numbers seldom compress further. */
const USUAL_RATIO = 16;

export interface ByteLimit {
  bytes: number;
  setting: string;
}

export interface GzipRules {
  /** The most that the content may take, which may depend on how it begins. */
  limitFor(start: Uint8Array): ByteLimit;
  /** Words the refusal of damaged data. */
  invalid(fault: string): QdotError;
}

/** A file that is named as gzip needs only the signature. */
export function isGzip(file: Buffer, isNamedSo: boolean): boolean {
  return file[0] === 0x1f && file[1] === 0x8b && (isNamedSo || HEADER.test(file.toString('hex', 0, 10)));
}

/**
 * The trailer gives the size, so most files are inflated once, straight into their room. It gives too little where
 * there are several members or over 4 GiB, so a small file gets no large room on its word alone. Without room enough,
 * the first pass only counts, and stops at the limit.
 */
export async function gunzip(
  bytes: Uint8Array,
  { limitFor, invalid }: GzipRules,
  context: DecodeContext,
): Promise<Uint8Array> {
  const file = bufferOf(bytes);
  if (file.length < MIN_BYTES) throw invalid(`expected at least ${MIN_BYTES} bytes, received ${file.length}`);
  const trailer = file.readUInt32LE(file.length - 4);
  const claimed = trailer <= file.length * MAX_DEFLATE_RATIO ? trailer : 0;
  let limit: ByteLimit | undefined;
  let room: Uint8Array = new Uint8Array();
  let size = 0;
  for await (const slice of contentOf(file, invalid, context)) {
    if (!limit) {
      limit = limitFor(slice);
      if (claimed > limit.bytes) throw tooLarge(limit, `${claimed} by its trailer`);
      const mayBeBomb = claimed > file.length * USUAL_RATIO && file.length * MAX_DEFLATE_RATIO > limit.bytes;
      if (!mayBeBomb) room = await context.allocate(claimed);
    }
    if (size + slice.length > limit.bytes) throw tooLarge(limit, 'more');
    if (size + slice.length <= room.length) room.set(slice, size);
    size += slice.length;
  }
  if (size <= room.length) return room.subarray(0, size);

  room = await context.allocate(size);
  size = 0;
  for await (const slice of contentOf(file, invalid, context)) {
    room.set(slice, size);
    size += slice.length;
  }
  return room;
}

async function* contentOf(
  file: Buffer,
  invalid: GzipRules['invalid'],
  context: DecodeContext,
): AsyncGenerator<Buffer> {
  const inflater = createGunzip({ chunkSize: SLICE_BYTES });
  try {
    yield* inflatedSlices(file, inflater, context);
  } catch (error) {
    throw error instanceof QdotError ? error : invalid((error as Error).message);
  }
  // zlib stops silently at a zero byte after a member, whatever follows it. Only padding may.
  const zeros = Buffer.alloc(Math.min(SLICE_BYTES, file.length - inflater.bytesWritten));
  for (let at = inflater.bytesWritten; at < file.length; at += SLICE_BYTES) {
    const rest = file.subarray(at, at + SLICE_BYTES);
    if (!rest.equals(zeros.subarray(0, rest.length))) throw invalid('expected nothing after its end');
    await context.pause();
  }
}

function tooLarge({ bytes, setting }: ByteLimit, received: string): QdotError {
  const message = `expected gzip data that expands to at most ${bytes} bytes (${setting}), received ${received}`;
  return new QdotError('body_too_large', message);
}
