import { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { freeNow } from '../../engine/memory.ts';
import { QdotError } from '../../errors.ts';

export interface ByteLimit {
  bytes: number;
  setting: string;
}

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
function isWholeBuffer(chunk: Buffer): boolean {
  return chunk.length > Buffer.poolSize && chunk.length === chunk.buffer.byteLength;
}

/**
 * Hands each chunk to `take`, which may throw and must not keep it, and never calls it once the promise has settled.
 * After a failure the rest is read and dropped, since some clients read the reply only when all is sent.
 */
export function readChunks(stream: Readable, limit: ByteLimit, take: (chunk: Buffer) => void): Promise<void> {
  return new Promise((resolve, reject) => {
    let received = 0;
    const onData = (chunk: Buffer): void => {
      try {
        received += chunk.length;
        if (received > limit.bytes) throw tooLarge(limit, 'more');
        take(chunk);
        if (stream instanceof IncomingMessage && isWholeBuffer(chunk)) freeNow(chunk.buffer as ArrayBuffer);
      } catch (error) {
        stream.off('data', onData);
        reject(error);
      }
    };
    const onClose = (): void => {
      if (stream.readableEnded) return;
      stream.off('data', onData);
      reject(new QdotError('malformed_body', `the connection closed after ${received} bytes of the body`));
    };
    if (stream.destroyed) onClose();
    else stream.on('data', onData).on('end', resolve).on('error', onClose).on('close', onClose);
  });
}
