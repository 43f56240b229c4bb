import * as nativeMemory from '../../engine/memory.ts';

export interface Lease {
  /** Holds an earlier request's bytes wherever this one has not written. */
  readonly bytes: Uint8Array;
  /** Call before writing the first `length` bytes. The pool may take the pages past them away. */
  keep(length: number): void;
  /** Call once, when nothing reads or writes the bytes any more. */
  release(): void;
}

export type Memory = Pick<typeof nativeMemory, 'allocate' | 'discard'>;

interface Block {
  buffer: ArrayBuffer;
  /** Pages up to here may be in memory. */
  resident: number;
  /** Pages up to here belong to a request. */
  kept: number;
  state: 'leased' | 'idle' | 'expired';
  expiry?: NodeJS.Timeout;
}

/** Bodies up to this size share a few buffers that never expire, which spares each request a timer. */
export const SMALL_BYTES = 64 * 1024;
export const IDLE_MILLISECONDS = 5000;
const MAX_IDLE_SMALL = 64;
const HUGE_PAGE_BYTES = 2 ** 21;
/** Freeing this much in small pages takes about 10 ms, so it is all that one turn of the event loop frees. */
const DISCARD_SLICE_BYTES = 2 ** 26;

/** The memory that the first `length` bytes of a buffer for `size` bytes take, in whole huge pages. */
export function footprint(length: number, size: number = length): number {
  if (length <= SMALL_BYTES) return length;
  return Math.min(Math.ceil(length / HUGE_PAGE_BYTES) * HUGE_PAGE_BYTES, capacityFor(size));
}

/** A power of two, so that small bodies do not keep a large one's pages alive. */
function capacityFor(size: number): number {
  return 2 ** Math.ceil(Math.log2(size));
}

/** Reuses buffers, since faulting in fresh pages costs more than the dot product itself. */
export class BufferPool {
  readonly #memory: Memory;
  /** The last released is last. */
  readonly #blocks = new Set<Block>();
  readonly #idleSmall: ArrayBuffer[] = [];
  #surplus: number = 0;
  #excess: number = 0;
  #nextSlice: NodeJS.Immediate | undefined;

  constructor(memory: Memory = nativeMemory) {
    this.#memory = memory;
  }

  lease(size: number): Lease {
    if (size <= SMALL_BYTES) return this.#leaseSmall(size);
    const block = this.#take(capacityFor(size));
    return {
      bytes: new Uint8Array(block.buffer, 0, size),
      keep: (length) => this.#setKept(block, footprint(Math.max(length, SMALL_BYTES + 1), size)),
      release: () => this.#rest(block),
    };
  }

  /** Frees pages that belong to no request, until at most `allowed` bytes of them are left. */
  trim(allowed: number): void {
    this.#excess = this.#surplus - allowed;
    if (this.#excess > 0) this.#discardSlice();
  }

  #leaseSmall(size: number): Lease {
    const buffer = this.#idleSmall.pop() ?? new ArrayBuffer(SMALL_BYTES);
    const release = (): void => {
      if (this.#idleSmall.length < MAX_IDLE_SMALL) this.#idleSmall.push(buffer);
    };
    return { bytes: new Uint8Array(buffer, 0, size), keep: keepAll, release };
  }

  #take(capacity: number): Block {
    // Newest first, so that the surplus of a burst expires.
    const block: Block = [...this.#blocks].findLast(
      ({ state, buffer }) => state === 'idle' && buffer.byteLength === capacity,
    ) ?? { buffer: this.#memory.allocate(capacity), resident: 0, kept: 0, state: 'idle' };
    clearTimeout(block.expiry);
    block.state = 'leased';
    this.#blocks.add(block);
    return block;
  }

  #setKept(block: Block, kept: number): void {
    this.#surplus -= block.resident - block.kept;
    block.kept = kept;
    block.resident = Math.max(block.resident, kept);
    this.#surplus += block.resident - kept;
  }

  #rest(block: Block): void {
    this.#setKept(block, 0);
    block.state = 'idle';
    this.#blocks.delete(block);
    this.#blocks.add(block);
    block.expiry = setTimeout(() => {
      block.state = 'expired';
      this.#discardSlice();
    }, IDLE_MILLISECONDS).unref();
  }

  #discardSlice(): void {
    if (this.#nextSlice) return;
    let allowance = DISCARD_SLICE_BYTES;
    for (const block of this.#blocks) {
      const expired = block.state === 'expired';
      const wanted = expired ? block.resident : footprint(Math.max(this.#excess, SMALL_BYTES + 1), Infinity);
      const bytes =
        expired || this.#excess > 0 ? Math.min(wanted, block.resident - block.kept, allowance) : 0;
      if (bytes > 0) this.#memory.discard(block.buffer, block.resident - bytes, block.resident);
      block.resident -= bytes;
      this.#surplus -= bytes;
      this.#excess -= bytes;
      allowance -= bytes;
      if (expired && block.resident === 0) this.#blocks.delete(block);
    }
    if (allowance > 0) {
      this.#excess = 0;
      return;
    }
    this.#nextSlice = setImmediate(() => {
      this.#nextSlice = undefined;
      this.#discardSlice();
    });
  }
}

function keepAll(): void {}
