// The reply of long work as application/x-ndjson: lines of progress, then one with the result or the problem.

import { PassThrough } from 'node:stream';
import type { FastifyReply } from 'fastify';
import type { SolverProgress } from '../api/solvers.ts';
import { NDJSON_MEDIA_TYPE } from '../common/names.ts';
import { type RequestTimings, serverTiming } from './metrics/metrics.ts';
import { serialize } from './serialize.ts';

/** Often enough to draw a falling curve. */
const TICK_MILLISECONDS = 50;
/** With no news, the last line is repeated after this long, which keeps proxies from closing the connection. */
const SILENCE_MILLISECONDS = 750;

/** The headers wait for the first line, so a request that is refused at once still gets its own status. */
export class ProgressLines {
  readonly #reply: FastifyReply;
  readonly #timings: () => RequestTimings;
  readonly #timer: NodeJS.Timeout;
  #stream: PassThrough | undefined;
  #latest: SolverProgress = { iteration: 0, residual: null };
  #isNews: boolean = false;
  #lastSent: number = performance.now();

  constructor(reply: FastifyReply, timings: () => RequestTimings) {
    this.#reply = reply;
    this.#timings = timings;
    this.#timer = setInterval(() => this.#tick(), TICK_MILLISECONDS);
  }

  readonly note = (progress: SolverProgress): void => {
    this.#latest = progress;
    this.#isNews = true;
  };

  /** Sends the last news, and gives the stream for the closing line. */
  finish(): PassThrough {
    clearInterval(this.#timer);
    return this.#send();
  }

  /** Sends no more progress. Says whether the reply has begun, so that a problem must go in a line. */
  abandon(): boolean {
    clearInterval(this.#timer);
    return this.#stream !== undefined;
  }

  #tick(): void {
    // A reader that has fallen behind misses lines, so none pile up here.
    if (this.#stream?.writableNeedDrain) return;
    this.#isNews ||= performance.now() - this.#lastSent >= SILENCE_MILLISECONDS;
    if (this.#isNews) this.#send();
  }

  #send(): PassThrough {
    if (!this.#stream) {
      this.#stream = new PassThrough();
      // Without the second header, nginx would hold the lines back until its buffer is full.
      this.#reply.headers({ 'server-timing': serverTiming(this.#timings()), 'x-accel-buffering': 'no' });
      this.#reply.type(NDJSON_MEDIA_TYPE).send(this.#stream);
    }
    if (this.#isNews) this.#stream.write(`${serialize(this.#latest)}\n`);
    [this.#isNews, this.#lastSent] = [false, performance.now()];
    return this.#stream;
  }
}
