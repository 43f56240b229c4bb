import { EventEmitter, once } from 'node:events';
import { QdotError } from '../common/errors.ts';
import type { HeldMatrix } from '../engine/matrix.ts';

export interface LoadedMatrix {
  matrix: HeldMatrix;
  free(): void;
}

export type Reserve = (bytes: number) => Promise<void>;
/** A loader calls `reserve` once, before it takes any memory. */
export type Loader = (reserve: Reserve) => Promise<LoadedMatrix>;

/**
 * Makes room for a further form of a loaded matrix, and runs `build`, once for all who ask. The bytes count until
 * the matrix is freed. Gives false, with nothing built, where no room can be had.
 */
export type Charge = (bytes: number, build: () => Promise<unknown>) => Promise<boolean>;

/** The matrix stays in memory until `end`. */
export interface Lease {
  matrix: HeldMatrix;
  charge: Charge;
  end(): void;
}

interface Entry {
  id: string;
  version: string;
  users: number;
  bytes: number;
  loading?: Promise<LoadedMatrix>;
  loaded?: LoadedMatrix;
  charging?: Promise<boolean> | undefined;
}

/** The matrices in memory, under a limit. One that is in use is never freed. */
export class MatrixCache {
  readonly #maxBytes: number;
  readonly #maxWaitMs: number;
  /** From the least recently used to the most. */
  readonly #byId = new Map<string, Entry>();
  readonly #events = new EventEmitter().setMaxListeners(0);
  readonly #counts = { loadedMatrices: 0, memoryBytes: 0, loads: 0, evictions: 0 };
  #isChargeWaiting: boolean = false;

  constructor(maxBytes: number, maxWaitMs: number) {
    this.#maxBytes = maxBytes;
    this.#maxWaitMs = maxWaitMs;
  }

  get stats(): { loadedMatrices: number; memoryBytes: number; loads: number; evictions: number } {
    return { ...this.#counts };
  }

  /** Leases of one version share one load. */
  async lease(id: string, version: string, load: Loader): Promise<Lease> {
    if (this.#byId.get(id)?.version !== version) this.drop(id);
    const entry = this.#byId.get(id) ?? { id, version, users: 0, bytes: 0 };
    this.#byId.delete(id);
    this.#byId.set(id, entry);
    entry.users++;
    const end = (): void => {
      if (--entry.users === 0) this.#onUnused(entry);
    };
    try {
      entry.loading ??= this.#load(entry, load);
      const charge: Charge = async (bytes, build) => {
        entry.charging ??= this.#charge(entry, bytes, build);
        const { charging } = entry;
        // A later caller may find room, or build it with success.
        if (!(await charging.catch(() => false)) && entry.charging === charging) entry.charging = undefined;
        return charging;
      };
      return { matrix: (await entry.loading).matrix, charge, end };
    } catch (error) {
      end();
      throw error;
    }
  }

  /** The matrix, if this version of it is loaded. With no lease, only its layout may be read. */
  peek(id: string, version: string): HeldMatrix | undefined {
    const entry = this.#byId.get(id);
    return entry?.version === version ? entry.loaded?.matrix : undefined;
  }

  /** Frees the matrix now, or when its last user is done. */
  drop(id: string): void {
    const entry = this.#byId.get(id);
    this.#byId.delete(id);
    if (entry?.users === 0) this.#onUnused(entry);
  }

  dropAll(): void {
    for (const id of this.#byId.keys()) this.drop(id);
  }

  async #load(entry: Entry, load: Loader): Promise<LoadedMatrix> {
    try {
      entry.loaded = await load((bytes) => this.#reserve(entry, bytes));
    } catch (error) {
      if (this.#byId.get(entry.id) === entry) this.drop(entry.id);
      throw error;
    }
    this.#counts.loads++;
    this.#counts.loadedMatrices++;
    return entry.loaded;
  }

  async #charge(entry: Entry, bytes: number, build: () => Promise<unknown>): Promise<boolean> {
    if (entry.bytes + bytes > this.#maxBytes) return false;
    if (this.#makeRoom(bytes)) this.#add(entry, bytes);
    else if (!(await this.#waitToCharge(entry, bytes))) return false;
    try {
      await build();
      return true;
    } catch (error) {
      this.#add(entry, -bytes);
      this.#events.emit('unused');
      throw error;
    }
  }

  /** Only one waits at a time, since two could each wait for the other's matrix to leave. */
  async #waitToCharge(entry: Entry, bytes: number): Promise<boolean> {
    if (this.#isChargeWaiting) return false;
    this.#isChargeWaiting = true;
    try {
      await this.#reserve(entry, bytes);
      return true;
    } catch {
      return false;
    } finally {
      this.#isChargeWaiting = false;
    }
  }

  async #reserve(entry: Entry, bytes: number): Promise<void> {
    const signal = AbortSignal.timeout(this.#maxWaitMs);
    while (!this.#makeRoom(bytes)) {
      await once(this.#events, 'unused', { signal }).catch(() => {
        const detail = `the matrix needs ${bytes} bytes of memory, and others in use left no room within ${this.#maxWaitMs} ms`;
        throw new QdotError('overloaded', detail);
      });
    }
    this.#add(entry, bytes);
  }

  #add(entry: Entry, bytes: number): void {
    entry.bytes += bytes;
    this.#counts.memoryBytes += bytes;
  }

  /** Evicts nothing unless that makes enough room. */
  #makeRoom(bytes: number): boolean {
    let bytesShort = this.#counts.memoryBytes + bytes - this.#maxBytes;
    const evicted: string[] = [];
    for (const entry of this.#byId.values()) {
      if (bytesShort <= 0) break;
      if (entry.users > 0) continue;
      evicted.push(entry.id);
      bytesShort -= entry.bytes;
    }
    if (bytesShort > 0) return false;
    for (const id of evicted) this.drop(id);
    this.#counts.evictions += evicted.length;
    return true;
  }

  #onUnused(entry: Entry): void {
    if (this.#byId.get(entry.id) !== entry) {
      this.#counts.memoryBytes -= entry.bytes;
      if (entry.loaded) this.#counts.loadedMatrices--;
      entry.loaded?.free();
    }
    this.#events.emit('unused');
  }
}
