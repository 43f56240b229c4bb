import { EventEmitter, once } from 'node:events';
import type { HeldMatrix } from '../engine/matrix.ts';
import { QdotError } from '../errors.ts';

export interface Loaded {
  matrix: HeldMatrix;
  free(): void;
}

export type Reserve = (bytes: number) => Promise<void>;
/** It calls `reserve` once, before it takes any memory. */
export type Loader = (reserve: Reserve) => Promise<Loaded>;

interface Resident {
  id: string;
  version: string;
  users: number;
  bytes: number;
  loading?: Promise<Loaded>;
  loaded?: Loaded;
}

/** The matrices in memory, under a budget. One that is in use is never freed. */
export class Residents {
  readonly #maxBytes: number;
  readonly #maxWaitMs: number;
  /** From the least recently used to the most. */
  readonly #byId = new Map<string, Resident>();
  readonly #events = new EventEmitter().setMaxListeners(0);
  readonly #counts = { loadedMatrices: 0, memoryBytes: 0, loads: 0, evictions: 0 };

  constructor(maxBytes: number, maxWaitMs: number) {
    this.#maxBytes = maxBytes;
    this.#maxWaitMs = maxWaitMs;
  }

  get stats(): { loadedMatrices: number; memoryBytes: number; loads: number; evictions: number } {
    return { ...this.#counts };
  }

  /** The matrix stays in memory until the lease's `end`. Leases of one version share one load. */
  async lease(id: string, version: string, load: Loader): Promise<{ matrix: HeldMatrix; end(): void }> {
    if (this.#byId.get(id)?.version !== version) this.drop(id);
    const resident = this.#byId.get(id) ?? { id, version, users: 0, bytes: 0 };
    this.#byId.delete(id);
    this.#byId.set(id, resident);
    resident.users++;
    const end = (): void => {
      if (--resident.users === 0) this.#rest(resident);
    };
    try {
      resident.loading ??= this.#load(resident, load);
      return { matrix: (await resident.loading).matrix, end };
    } catch (error) {
      end();
      throw error;
    }
  }

  /** The matrix, if this version of it is loaded. With no lease, only its layout may be read. */
  peek(id: string, version: string): HeldMatrix | undefined {
    const resident = this.#byId.get(id);
    return resident?.version === version ? resident.loaded?.matrix : undefined;
  }

  /** Frees the matrix now, or when its last user is done. */
  drop(id: string): void {
    const resident = this.#byId.get(id);
    this.#byId.delete(id);
    if (resident?.users === 0) this.#rest(resident);
  }

  dropAll(): void {
    for (const id of this.#byId.keys()) this.drop(id);
  }

  async #load(resident: Resident, load: Loader): Promise<Loaded> {
    try {
      resident.loaded = await load((bytes) => this.#reserve(resident, bytes));
    } catch (error) {
      if (this.#byId.get(resident.id) === resident) this.drop(resident.id);
      throw error;
    }
    this.#counts.loads++;
    this.#counts.loadedMatrices++;
    return resident.loaded;
  }

  async #reserve(resident: Resident, bytes: number): Promise<void> {
    const signal = AbortSignal.timeout(this.#maxWaitMs);
    while (!this.#makeRoom(bytes)) {
      await once(this.#events, 'rest', { signal }).catch(() => {
        const detail = `the matrix needs ${bytes} bytes of memory, and others in use left no room within ${this.#maxWaitMs} ms`;
        throw new QdotError('overloaded', detail);
      });
    }
    resident.bytes = bytes;
    this.#counts.memoryBytes += bytes;
  }

  /** Evicts nothing unless that makes enough room. */
  #makeRoom(bytes: number): boolean {
    let lacking = this.#counts.memoryBytes + bytes - this.#maxBytes;
    const leaving: string[] = [];
    for (const resident of this.#byId.values()) {
      if (lacking <= 0) break;
      if (resident.users > 0) continue;
      leaving.push(resident.id);
      lacking -= resident.bytes;
    }
    if (lacking > 0) return false;
    for (const id of leaving) this.drop(id);
    this.#counts.evictions += leaving.length;
    return true;
  }

  #rest(resident: Resident): void {
    if (this.#byId.get(resident.id) !== resident) {
      this.#counts.memoryBytes -= resident.bytes;
      if (resident.loaded) this.#counts.loadedMatrices--;
      resident.loaded?.free();
    }
    this.#events.emit('rest');
  }
}
