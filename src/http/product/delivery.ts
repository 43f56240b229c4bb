import type { ServerResponse } from 'node:http';
import type { Limits } from '../settings.ts';

/**
 * Calls `send`, and settles once the socket has taken the whole reply or closed: until then the reply's memory
 * is in use. A reader that stalls is cut off, by the limits of an upload.
 */
export function deliver(response: ServerResponse, limits: Limits, send: () => void): Promise<void> {
  const { socket } = response.req;
  return new Promise((resolve) => {
    send();
    if (socket.destroyed) return resolve();
    const deadline = setTimeout(() => socket.destroy(), limits.uploadTimeoutMs);
    const end = (): void => {
      clearTimeout(deadline);
      socket.off('close', end);
      resolve();
    };
    // Node counts a write's progress as activity, and destroys the socket at a time-out.
    response.setTimeout(limits.uploadIdleMs);
    // Before Node's own listener, which may start the keep-alive time-out.
    response.prependOnceListener('finish', () => {
      socket.setTimeout(0);
      end();
    });
    // Not the response's, since a pipelined reply that waits for its turn hears nothing of a disconnect.
    socket.once('close', end);
  });
}
