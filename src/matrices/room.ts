// Shares the memory of QDOT_MAX_MATRIX_MEMORY_BYTES among the parts of matrices, in order of arrival.
//
// A turn gets all its parts at once, and holds none while it waits, so two can never wait for each other.
// Only the first in line may take room. Later turns pass it where all their parts are in memory, unless it
// waits for one of those to fall out of use: otherwise a part in steady use never would.

/** A matrix's elements, or one of its forms. It is freed only while no turn holds it. */
export interface Part {
  readonly bytes: number;
  readonly holders: Set<Turn>;
  free(): void;
}

export interface Turn {
  /** Lower came earlier. */
  readonly order: number;
  parts: readonly Part[];
}

/** How long a turn waits. The signal is read only if it must. */
export interface Patience {
  milliseconds: number;
  caller?: { readonly signal?: AbortSignal | undefined } | undefined;
}

interface Waiter {
  turn: Turn;
  parts: readonly Part[];
  /** The parts that it needs freed, which no later turn may take up. */
  awaited: Set<Part>;
  onGranted?: () => void;
}

const bytesOf = (parts: readonly Part[]): number => parts.reduce((sum, { bytes }) => sum + bytes, 0);

export class Room {
  readonly maxBytes: number;
  /** The parts in memory, from the least recently used to the most. */
  readonly #parts = new Set<Part>();
  #waiters: Waiter[] = [];
  #usedBytes: number = 0;
  #arrivals: number = 0;

  constructor(maxBytes: number) {
    this.maxBytes = maxBytes;
  }

  get usedBytes(): number {
    return this.#usedBytes;
  }

  get waiting(): number {
    return this.#waiters.length;
  }

  turn(): Turn {
    return { order: this.#arrivals++, parts: [] };
  }

  /**
   * Trades what the turn holds for these parts, and gives whether that came about in time. Where one part
   * depends on another, list it first: it is then always the first of the two to be freed.
   */
  hold(turn: Turn, parts: readonly Part[], patience: Patience): boolean | Promise<boolean> {
    if (bytesOf(parts) > this.maxBytes) return false;
    const waiter: Waiter = { turn, parts, awaited: new Set() };
    this.#waiters.splice(
      this.#waiters.findLastIndex((other) => other.turn.order < turn.order) + 1,
      0,
      waiter,
    );
    this.release(turn);
    return turn.parts === parts || this.#wait(waiter, patience);
  }

  release(turn: Turn): void {
    for (const part of turn.parts) part.holders.delete(turn);
    turn.parts = [];
    this.#serve();
  }

  /** Frees those of the parts that are in memory. No turn may hold them. */
  clear(parts: readonly Part[]): void {
    for (const part of parts) this.#free(part);
    this.#serve();
  }

  #wait(waiter: Waiter, { milliseconds, caller }: Patience): Promise<boolean> {
    const signal = caller?.signal;
    return new Promise((resolve, reject) => {
      const stop = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', leave);
      };
      const leave = (): void => {
        stop();
        this.#waiters = this.#waiters.filter((other) => other !== waiter);
        this.#serve();
        if (signal?.aborted) reject(signal.reason);
        else resolve(false);
      };
      const timer = setTimeout(leave, milliseconds);
      waiter.onGranted = () => {
        stop();
        resolve(true);
      };
      signal?.addEventListener('abort', leave);
      if (signal?.aborted) leave();
    });
  }

  #serve(): void {
    const left: Waiter[] = [];
    for (const waiter of this.#waiters) {
      const [first] = left;
      const missingBytes = bytesOf(waiter.parts.filter((part) => !this.#parts.has(part)));
      const mayGo = first
        ? missingBytes === 0 && !waiter.parts.some((part) => first.awaited.has(part))
        : this.#makeRoom(waiter, missingBytes);
      if (mayGo) this.#grant(waiter);
      else left.push(waiter);
    }
    this.#waiters = left;
  }

  #grant({ turn, parts, onGranted }: Waiter): void {
    for (const part of parts) {
      if (!this.#parts.delete(part)) this.#usedBytes += part.bytes;
      this.#parts.add(part);
      part.holders.add(turn);
    }
    turn.parts = parts;
    onGranted?.();
  }

  /** Frees nothing unless that makes enough room. Otherwise it notes what the waiter has to wait for. */
  #makeRoom({ parts, awaited }: Waiter, bytes: number): boolean {
    let shortBytes = this.#usedBytes + bytes - this.maxBytes;
    if (shortBytes <= 0) return true;
    const chosen: Part[] = [];
    for (const part of this.#soonestFreeFirst()) {
      if (shortBytes <= 0) break;
      if (parts.includes(part)) continue;
      chosen.push(part);
      shortBytes -= part.bytes;
    }
    if (chosen.every(({ holders }) => holders.size === 0)) {
      for (const part of chosen) this.#free(part);
      return true;
    }
    // The last may be so large that some of the others can stay in use.
    for (const part of chosen.reverse()) {
      if (shortBytes + part.bytes <= 0) shortBytes += part.bytes;
      else awaited.add(part);
    }
    return false;
  }

  /** Parts out of use, and then those in use. A turn that has lasted long, such as a solve, is likely to last on. */
  #soonestFreeFirst(): Part[] {
    const heldSince = ({ holders }: Part): number =>
      [...holders].reduce((earliest, { order }) => Math.min(earliest, order), this.#arrivals);
    return [...this.#parts].sort((a, b) => heldSince(b) - heldSince(a));
  }

  #free(part: Part): void {
    if (!this.#parts.delete(part)) return;
    this.#usedBytes -= part.bytes;
    part.free();
  }
}
