import { setImmediate } from 'node:timers/promises';
import type { ShapedArray } from '../common/array.ts';
import type { QdotError } from '../common/errors.ts';
import type { Engine } from '../engine/engine.ts';
import type { HeldMatrix } from '../engine/matrix.ts';
import {
  type Charge,
  type Lease,
  type LoadedMatrix,
  type Loader,
  MatrixCache,
  type Reserve,
} from './cache.ts';
import { idOf, layoutOf, type Pause, slicesOf } from './encode.ts';
import { hasCode, withStorageErrors } from './failures.ts';
import { DataFolder } from './folder.ts';
import type { MatrixInfo } from './format.ts';
import { load, memoryNeeded } from './load.ts';

export type { Charge, MatrixInfo };

const DEFAULT_WAIT_MS = 30_000;

export interface StoreOptions {
  dataDir: string;
  maxMemoryBytes: number;
  maxDiskBytes: number;
  /** How long a load waits for memory that matrices in use hold. */
  maxWaitMs?: number;
}

export type StoreStats = MatrixCache['stats'] & { damagedMatrices: number };

export interface Listing {
  matrices: MatrixInfo[];
  /** The ids whose files are damaged or cannot be read. `describe` says why. */
  damaged: string[];
  /** The `after` of the next page. The last page has none. */
  next?: string;
}

export interface Page {
  /** The most matrices to give. Damaged ones do not count. */
  limit?: number | undefined;
  /** Only the ids above this one. */
  after?: string | undefined;
}

/** Matrices on disk, named by their content and loaded on first use. */
export class MatrixStore {
  readonly #engine: Engine;
  readonly #folder: DataFolder;
  readonly #maxMemoryBytes: number;
  readonly #cache: MatrixCache;
  /** The damage found so far, so that a file is not hashed again until it changes. */
  readonly #damage = new Map<string, { version: string | undefined; error: QdotError }>();

  static async open(engine: Engine, options: StoreOptions): Promise<MatrixStore> {
    const { dataDir, maxDiskBytes } = options;
    const folder = await withStorageErrors(
      `use ${dataDir} as the data folder`,
      DataFolder.open(dataDir, maxDiskBytes),
    );
    return new MatrixStore(engine, folder, options);
  }

  private constructor(engine: Engine, folder: DataFolder, options: StoreOptions) {
    this.#engine = engine;
    this.#folder = folder;
    this.#maxMemoryBytes = options.maxMemoryBytes;
    this.#cache = new MatrixCache(options.maxMemoryBytes, options.maxWaitMs ?? DEFAULT_WAIT_MS);
  }

  get stats(): StoreStats {
    return { ...this.#cache.stats, damagedMatrices: this.#damage.size };
  }

  /** What counts against the disk limit now, from all replicas. */
  diskBytes(): Promise<number> {
    return withStorageErrors('measure the data folder', this.#folder.usedBytes());
  }

  /** Throws where the folder can only be read. */
  requireWritable(): Promise<void> {
    return withStorageErrors('write to the data folder', this.#folder.requireWritable());
  }

  /** Resolves once the matrix is durable. The array must not change until then. `pause` may throw to give up. */
  async store(array: ShapedArray, pause: Pause = setImmediate): Promise<MatrixInfo> {
    const layout = layoutOf(array);
    memoryNeeded(layout, this.#maxMemoryBytes);
    const info = { id: await idOf(slicesOf(array, layout), pause), ...layout };
    await withStorageErrors(
      'store the matrix',
      this.#folder.put(info, () => slicesOf(array, layout), pause),
    );
    this.#damage.delete(info.id);
    return info;
  }

  /** The matrices of `survey`, in order of id. */
  async list(page: Page = {}): Promise<MatrixInfo[]> {
    return (await this.survey(page)).matrices;
  }

  async survey({ limit = Infinity, after = '' }: Page = {}): Promise<Listing> {
    const listing: Listing = { matrices: [], damaged: [] };
    const stored = await withStorageErrors('list the matrices', this.#folder.ids());
    // Ids known to be damaged are looked at too, to forget those that another replica deleted.
    const ids = [...new Set([...stored, ...this.#damage.keys()])].filter((id) => id > after).sort();
    for (const id of ids) {
      try {
        listing.matrices.push(await this.describe(id));
      } catch (error) {
        if (hasCode(error, 'damaged_matrix', 'storage_failed')) listing.damaged.push(id);
        else if (!hasCode(error, 'matrix_not_found')) throw error;
      }
      if (listing.matrices.length === limit && id !== ids.at(-1)) return { ...listing, next: id };
    }
    return listing;
  }

  async describe(id: string): Promise<MatrixInfo> {
    return (await this.find(id)).info;
  }

  /** As `describe`, with the version of the file that was seen. */
  find(id: string): Promise<{ info: MatrixInfo; version: string }> {
    return this.#withVersion(id, async (version) => {
      // Every product asks first, so a file that is loaded and unchanged is not opened again.
      const held = this.#cache.peek(id, version);
      const info = held
        ? { id, rows: held.rows, columns: held.columns, dtype: held.dtype as MatrixInfo['dtype'] }
        : await withStorageErrors(`read matrix ${id}`, this.#folder.file(id).describe());
      return { info, version };
    });
  }

  /** Whether this version of the matrix is in memory now. */
  isLoaded(id: string, version: string): boolean {
    return this.#cache.peek(id, version) !== undefined;
  }

  async delete(id: string): Promise<void> {
    try {
      await withStorageErrors(`delete matrix ${id}`, this.#folder.remove(id));
    } finally {
      this.#forget(id);
    }
  }

  /**
   * The matrix stays whole until `work` settles, even if it is deleted, and must not be used after.
   * `seen`, from this request's own `find`, spares a second look at the disk where that version is loaded.
   */
  async use<Result>(
    id: string,
    work: (matrix: HeldMatrix, charge: Charge) => Promise<Result>,
    seen?: string,
  ): Promise<Result> {
    const loader: Loader = (reserve) => withStorageErrors(`read matrix ${id}`, this.#load(id, reserve));
    const leaseOf = (version: string): Promise<Lease> => this.#cache.lease(id, version, loader);
    const lease = await (seen && this.#cache.peek(id, seen) ? leaseOf(seen) : this.#withVersion(id, leaseOf));
    try {
      return await work(lease.matrix, lease.charge);
    } finally {
      lease.end();
    }
  }

  /** Frees every matrix, each as soon as it is out of use. */
  close(): void {
    this.#cache.dropAll();
  }

  /** Runs `work` if the file is there and not known to be damaged, and notes what is learnt about it. */
  async #withVersion<Result>(id: string, work: (version: string) => Promise<Result>): Promise<Result> {
    let version: string | undefined;
    try {
      version = await withStorageErrors(`read matrix ${id}`, this.#folder.file(id).version());
      const known = this.#damage.get(id);
      if (known?.version === version) throw known.error;
      this.#damage.delete(id);
      return await work(version);
    } catch (error) {
      if (hasCode(error, 'matrix_not_found', 'damaged_matrix')) this.#forget(id);
      if (hasCode(error, 'damaged_matrix')) this.#damage.set(id, { version, error });
      throw error;
    }
  }

  async #load(id: string, reserve: Reserve): Promise<LoadedMatrix> {
    const file = this.#folder.file(id);
    const info = await file.describe();
    await reserve(memoryNeeded(info, this.#maxMemoryBytes));
    return load(this.#engine, file, info);
  }

  #forget(id: string): void {
    this.#cache.drop(id);
    this.#damage.delete(id);
  }
}
