import type { Socket } from 'node:net';
import { QdotError } from '../../common/errors.ts';
import { type DecodeContext, Pacer } from '../../formats/context.ts';
import type { Limits } from '../../settings.ts';
import { type BufferPool, footprint, type Lease, SMALL_BYTES } from '../body/buffer-pool.ts';
import type { Admission, Ticket } from './admission.ts';
import { type ComputeQueue, LONG_WORK_PAIRS } from './compute-queue.ts';
import type { HeapShare } from './heap.ts';

/** What all requests share. */
export interface Resources {
  limits: Limits;
  admission: Admission;
  pool: BufferPool;
  computeQueue: ComputeQueue;
  heap: HeapShare;
}

/** Everything that one request holds, from admission to its result. */
export class RequestScope implements DecodeContext {
  /** Milliseconds spent waiting for memory or for a turn. */
  queueTime: number = 0;
  readings: Map<string, string> | undefined;
  showsNumbers: boolean = false;
  readonly #resources: Resources;
  readonly #socket: Socket;
  readonly #ticket: Ticket;
  readonly #leases: Lease[] = [];
  #heapBytes: number = 0;
  #pacer: Pacer | undefined;
  #watch: { signal: AbortSignal; abort: () => void } | undefined;

  constructor(resources: Resources, socket: Socket) {
    this.#resources = resources;
    this.#socket = socket;
    this.#ticket = resources.admission.ticket();
  }

  get maxTextBytes(): number {
    return this.#resources.limits.maxTextBytes;
  }

  get maxBodyBytes(): number {
    return this.#resources.limits.maxBodyBytes;
  }

  get maxInflightBytes(): number {
    return this.#resources.limits.maxInflightBytes;
  }

  get heldBytes(): number {
    return this.#ticket.bytes;
  }

  /** Aborts when the caller disconnects. Made on first use, which a short request never comes to. */
  get signal(): AbortSignal {
    if (!this.#watch) {
      const controller = new AbortController();
      const abort = (): void => controller.abort(callerGone());
      this.#watch = { signal: controller.signal, abort };
      if (this.#socket.destroyed) abort();
      else this.#socket.once('close', abort);
    }
    return this.#watch.signal;
  }

  /** Holds `bytes` in all from now on. Gives a promise only where that means waiting. */
  hold(bytes: number): Promise<void> | undefined {
    const { admission } = this.#resources;
    if (bytes < this.heldBytes) admission.shrink(this.#ticket, bytes);
    if (bytes === this.heldBytes) return undefined;
    const wait = admission.grow(this.#ticket, bytes, this);
    if (!wait) return undefined;
    const start = performance.now();
    return wait.then(() => {
      this.queueTime += performance.now() - start;
    });
  }

  /** A buffer that goes back to the pool with this scope. Its bytes must be held first. */
  lease(capacity: number): Lease {
    const lease = this.#resources.pool.lease(capacity);
    this.#leases.push(lease);
    return lease;
  }

  /** Frees pooled pages until they fit beside what requests hold. Call before writing to new memory. */
  evictSurplus(): void {
    this.#resources.pool.trim(this.#resources.admission.freeBytes);
  }

  async allocate(bytes: number): Promise<Uint8Array> {
    if (bytes <= SMALL_BYTES) {
      await this.reserveHeap(bytes);
      return new Uint8Array(bytes);
    }
    const least = this.heldBytes + bytes;
    // Rounding up to whole pages must not refuse what fits.
    const rounded = Math.min(this.heldBytes + footprint(bytes), this.#resources.limits.maxInflightBytes);
    await this.hold(Math.max(least, rounded));
    const lease = this.lease(bytes);
    lease.keep(bytes);
    this.evictSurplus();
    return lease.bytes;
  }

  async allocateNumbers(count: number): Promise<Float64Array<ArrayBuffer>> {
    const { buffer, byteOffset } = await this.allocate(count * Float64Array.BYTES_PER_ELEMENT);
    return new Float64Array(buffer as ArrayBuffer, byteOffset, count);
  }

  /** Counts memory that the request is about to take by itself, outside the JavaScript heap. */
  async reserve(bytes: number): Promise<void> {
    await this.hold(this.heldBytes + bytes);
    this.evictSurplus();
  }

  async reserveHeap(bytes: number): Promise<void> {
    await this.reserve(bytes);
    this.#resources.heap.take(bytes, this.#heapBytes);
    this.#heapBytes += bytes;
  }

  async pause(): Promise<void> {
    this.#pacer ??= new Pacer();
    await this.#pacer.pause();
    if (this.#socket.destroyed) throw callerGone();
  }

  /** Runs native work on this many pairs, after a wait if it is long and other long work is running. */
  inTurn<Result>(pairs: number, work: () => Promise<Result>): Promise<Result> {
    if (pairs < LONG_WORK_PAIRS) return work();
    const start = performance.now();
    return this.#resources.computeQueue.run(() => {
      this.queueTime += performance.now() - start;
      return work();
    }, this.signal);
  }

  /** Call once, when nothing reads or writes the request's memory any more. */
  close(): void {
    if (this.#watch) this.#socket.off('close', this.#watch.abort);
    for (const lease of this.#leases) lease.release();
    this.#resources.heap.give(this.#heapBytes);
    this.#resources.admission.release(this.#ticket);
  }
}

function callerGone(): QdotError {
  return new QdotError('bad_request', 'the connection closed before the reply');
}
