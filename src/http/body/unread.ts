// A body that has not been read: inviting it, and getting rid of it after a refusal.

import type { Server, ServerResponse } from 'node:http';
import { SMALL_BYTES } from './buffer-pool.ts';
import { freeChunk } from './chunks.ts';
import { declaredLength } from './headers.ts';

export const DISCARD_MILLISECONDS = 10_000;

const awaitingContinue = new WeakSet<ServerResponse>();

/** Node would answer `Expect: 100-continue` before any check. This leaves it to `inviteBody`. */
export function deferContinue(server: Server): void {
  server.on('checkContinue', (request, response) => {
    awaitingContinue.add(response);
    server.emit('request', request, response);
  });
}

export function inviteBody(response: ServerResponse): void {
  if (awaitingContinue.delete(response)) response.writeContinue();
}

/**
 * Call before a refusal is sent. Closing a socket with input unread resets it, and the caller loses the reply.
 * Some callers also read only when all is sent. So the rest is read and dropped, for a bounded time.
 */
export function discardBody(response: ServerResponse): void {
  const { req: request } = response;
  const { socket } = request;
  const length = declaredLength(request.headers);
  if (length === 0 || request.readableEnded || socket.destroyed) return;
  request.on('data', (chunk: Buffer) => freeChunk(request, chunk)).resume();
  if (request.complete) return;
  // Tells the caller to stop sending. A short body is not worth its connection.
  if (length === undefined || length > SMALL_BYTES) response.setHeader('connection', 'close');

  const timer = setTimeout(() => socket.destroy(), DISCARD_MILLISECONDS).unref();
  // Node calls this as soon as a connection's last reply is written.
  const { destroySoon } = socket;
  let isClosing = false;
  socket.destroySoon = (): void => {
    isClosing = true;
  };
  const finish = (): void => {
    clearTimeout(timer);
    socket.off('close', finish);
    socket.destroySoon = destroySoon;
    if (isClosing) socket.destroySoon();
  };
  request.once('end', finish);
  socket.once('close', finish);
}
