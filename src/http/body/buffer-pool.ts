import * as nativeMemory from '../../engine/memory.ts';

export interface Lease {
  /** Holds an earlier request's bytes wherever this one has not written. */
  readonly bytes: Uint8Array;
  /** Call once, when nothing reads or writes the bytes any more. */
  release(): void;
}

export type Memory = Pick<typeof nativeMemory, 'allocate' | 'discard'>;

interface IdleBuffer {
  buffer: ArrayBuffer;
  expiry: NodeJS.Timeout;
}

/** Bodies up to this size share a few buffers that never expire, which spares each request a timer. */
const SMALL_BYTES = 64 * 1024;
const MAX_IDLE_SMALL = 64;
export const IDLE_MILLISECONDS = 5000;

/** Reuses buffers, since faulting in fresh pages costs more than the dot product itself. */
export class BufferPool {
  readonly #memory: Memory;
  /** By capacity, a power of two, so that small bodies do not keep a large one's pages alive. */
  readonly #idle = new Map<number, IdleBuffer[]>();
  readonly #idleSmall: ArrayBuffer[] = [];

  constructor(memory: Memory = nativeMemory) {
    this.#memory = memory;
  }

  lease(size: number): Lease {
    if (size <= SMALL_BYTES) return this.#leaseSmall(size);
    const capacity = 2 ** Math.ceil(Math.log2(size));
    const idle = this.#idle.get(capacity) ?? [];
    this.#idle.set(capacity, idle);
    // Newest first, so that the surplus of a burst expires.
    const reused = idle.pop();
    clearTimeout(reused?.expiry);
    const buffer = reused?.buffer ?? this.#memory.allocate(capacity);
    return { bytes: new Uint8Array(buffer, 0, size), release: () => this.#keep(buffer, idle) };
  }

  #leaseSmall(size: number): Lease {
    const buffer = this.#idleSmall.pop() ?? new ArrayBuffer(SMALL_BYTES);
    const release = (): void => {
      if (this.#idleSmall.length < MAX_IDLE_SMALL) this.#idleSmall.push(buffer);
    };
    return { bytes: new Uint8Array(buffer, 0, size), release };
  }

  #keep(buffer: ArrayBuffer, idle: IdleBuffer[]): void {
    const expire = (): void => {
      idle.splice(idle.indexOf(entry), 1);
      this.#memory.discard(buffer);
    };
    const entry: IdleBuffer = { buffer, expiry: setTimeout(expire, IDLE_MILLISECONDS).unref() };
    idle.push(entry);
  }
}
