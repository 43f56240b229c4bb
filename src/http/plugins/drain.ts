import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';

/** From the signal to the exit. deploy/ allows a little more. */
export const STOP_SECONDS = 30;
/** Longer than a proxy's, so that the proxy closes first: 60 s in nginx and AWS, 600 s in Google Cloud. */
export const KEEP_ALIVE_SECONDS = 620;

/** Leaves time for a pass in native code to end, which the exit waits for. */
const DRAIN_MILLISECONDS = 1000 * (STOP_SECONDS - 2);
const SWEEP_MILLISECONDS = 100;

declare module 'fastify' {
  interface FastifyInstance {
    drain: Drain;
  }
}

/** Stops the service without losing a request that it accepted. */
export class Drain {
  readonly #app: FastifyInstance;
  readonly #sockets = new Set<Socket>();
  #hasBegun = false;

  constructor(app: FastifyInstance) {
    this.#app = app;
    app.server.on('connection', (socket) => {
      this.#sockets.add(socket);
      socket.on('close', () => this.#sockets.delete(socket));
    });
    app.addHook('onSend', (_request, reply, _payload, done) => {
      if (this.#hasBegun) reply.header('connection', 'close');
      done();
    });
  }

  get hasBegun(): boolean {
    return this.#hasBegun;
  }

  /** Serves on for `delay`, then closes the port. Gives the number of connections cut off at `limit`. */
  async run(delay: number, limit: number = DRAIN_MILLISECONDS): Promise<number> {
    this.#hasBegun = true;
    const deadline = performance.now() + limit;
    const { server } = this.#app;
    await sleep(delay);
    let closed: Promise<unknown> | undefined;
    while (performance.now() < deadline) {
      // Node takes a connection for idle while the end of its reply still waits for a slow reader.
      if (![...this.#sockets].some((socket) => socket.writableLength > 0)) {
        closed ??= this.#app.close();
        server.closeIdleConnections();
      }
      await sleep(SWEEP_MILLISECONDS);
      // And for busy before its first request. Browsers open such connections ahead of need.
      if (closed) for (const socket of this.#sockets) if (socket.bytesRead === 0) socket.destroy();
      if (closed && this.#sockets.size === 0) break;
    }
    // A request's line is written when its socket has closed, which comes after the server's own close.
    const cut = [...this.#sockets].map(
      (socket) => new Promise((resolve) => socket.destroy().on('close', resolve)),
    );
    await Promise.all([...cut, closed ?? this.#app.close()]);
    return cut.length;
  }
}
