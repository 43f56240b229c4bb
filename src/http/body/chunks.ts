import { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { QdotError } from '../../common/errors.ts';
import { freeNow } from '../../engine/memory.ts';
import type { ByteLimit } from '../../formats/archives/gzip.ts';

/** A smaller chunk is not worth the call that frees it. */
const FREED_FROM_BYTES = 8192;

export function tooLarge({ bytes, setting }: ByteLimit, received: number | 'more'): QdotError {
  return new QdotError(
    'body_too_large',
    `expected a body of at most ${bytes} bytes (${setting}), received ${received}`,
  );
}

/**
 * Node copies each piece of a body into a buffer of its own. Left to the garbage collector, these pile up and
 * are faulted in afresh, which costs more than the rest of the upload. Freed at once, one cached block serves all.
 */
export function freeChunk(stream: Readable, chunk: Buffer): void {
  // A chunk that is only part of its buffer, as one from Node's pool is, shares that buffer with others.
  const isWholeBuffer = chunk.length === chunk.buffer.byteLength;
  if (chunk.length > FREED_FROM_BYTES && isWholeBuffer && stream instanceof IncomingMessage)
    freeNow(chunk.buffer as ArrayBuffer);
}

/**
 * Hands each chunk to `take`, which may throw, may give a promise to hold the stream up, and must not keep the chunk.
 * Calls `done` once, when `take` is at rest and will not be called again. Gives a function that fails the reading.
 */
export function readChunks(
  stream: Readable,
  limit: ByteLimit,
  take: (chunk: Buffer) => Promise<void> | undefined,
  done: (error?: unknown) => void,
): (error: unknown) => void {
  let received = 0;
  let taking: Promise<void> | undefined;
  let isOver = false;
  const finish = (error?: unknown): void => {
    if (isOver) return;
    isOver = true;
    stream.off('data', onData);
    if (taking) taking.then(() => done(error), done);
    else done(error);
  };
  const onData = (chunk: Buffer): void => {
    try {
      received += chunk.length;
      if (received > limit.bytes) throw tooLarge(limit, 'more');
      taking = take(chunk);
      if (taking) stream.pause();
      else freeChunk(stream, chunk);
      taking?.then(() => stream.resume(), finish);
    } catch (error) {
      finish(error);
    }
  };
  const onClose = (): void => {
    if (isOver) return;
    finish(new QdotError('malformed_body', `the connection closed after ${received} bytes of the body`));
  };
  if (stream.destroyed) onClose();
  else stream.on('data', onData).on('end', finish).on('error', onClose).on('close', onClose);
  return finish;
}
