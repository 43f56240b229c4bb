import { QdotError } from '../../common/errors.ts';
import { heapLimit } from '../../heap.ts';

/** Node's heap has a limit of its own, often below QDOT_MAX_INFLIGHT_BYTES, and passing it ends the process. */
export class HeapShare {
  readonly #limit: number;
  #held: number = 0;

  constructor(limit: number = Math.floor(heapLimit() / 2)) {
    this.#limit = limit;
  }

  /** Takes `bytes` more for a request that has `already`, or throws. */
  take(bytes: number, already: number): void {
    const expected = `expected text that parses within ${this.#limit} bytes, half of Node's heap (--max-old-space-size)`;
    if (already + bytes > this.#limit) {
      throw new QdotError('body_too_large', `${expected}, received text that needs ${already + bytes}`);
    }
    if (this.#held + bytes > this.#limit) {
      throw new QdotError('overloaded', `${expected}, of which other requests hold ${this.#held - already}`);
    }
    this.#held += bytes;
  }

  give(bytes: number): void {
    this.#held -= bytes;
  }
}
