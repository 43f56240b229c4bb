import { setImmediate } from 'node:timers/promises';
import type { ProductOptions, StoredMatrix } from '../api/matrices.ts';
import type { MatrixToStore } from '../common/array.ts';
import type { QdotError } from '../common/errors.ts';
import type { MatrixStreams } from '../common/matrix-file.ts';
import type { Vector } from '../common/vector.ts';
import type { Form } from '../engine/addon.ts';
import type { Engine } from '../engine/engine.ts';
import type { Matrix } from '../engine/matrix.ts';
import { forProduct, multiply, type Product } from '../products/dot.ts';
import { type CacheStats, type Lease, type LoadedMatrix, MatrixCache, type Needs } from './cache.ts';
import { encode, idOf } from './encode.ts';
import { hasCode, unlabelled, withStorageErrors } from './failures.ts';
import { DataFolder } from './folder.ts';
import { descriptionOf, type MatrixInfo } from './format.ts';
import { heldLabels, readLabels } from './labels.ts';
import { load, memoryNeeded, pagedBytes } from './load.ts';
import type { Pause } from './pacing.ts';
import { labelBatches, type Picked, requireRows, streamsIn } from './read-back.ts';
import type { OpenFile } from './stored-file.ts';

export type { MatrixInfo };

const DEFAULT_WAIT_MS = 30_000;

export interface StoreOptions {
  dataDir: string;
  maxMemoryBytes: number;
  maxDiskBytes: number;
  /** How long a load waits for memory that matrices in use hold. */
  maxWaitMs?: number;
}

export type StoreStats = CacheStats & { damagedMatrices: number };

export interface Use extends Needs {
  /** A version from this request's own `find`, which spares a second look at the disk where that is loaded. */
  seen?: string | undefined;
}

export interface Listing {
  matrices: StoredMatrix[];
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
  /** The version of each file whose hash was last found right for a reader of a few rows. */
  readonly #checked = new Map<string, string>();
  readonly #loaded = new WeakMap<Matrix, { info: MatrixInfo; labels: Buffer | undefined }>();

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

  /** Resolves once the matrix is durable. It must not change until then. `pause` may throw to give up. */
  async store(matrix: MatrixToStore, pause: Pause = setImmediate): Promise<StoredMatrix> {
    const { layout, slices } = await encode(matrix, pause);
    memoryNeeded(layout, this.#maxMemoryBytes);
    const info = { id: await idOf(slices(), pause), ...layout };
    await withStorageErrors('store the matrix', this.#folder.put(info, slices, pause));
    this.#damage.delete(info.id);
    return descriptionOf(info);
  }

  /** The matrices of `survey`, in order of id. */
  async list(page: Page = {}): Promise<StoredMatrix[]> {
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

  async describe(id: string): Promise<StoredMatrix> {
    return descriptionOf((await this.find(id)).info);
  }

  /** As `describe`, with the version of the file that was seen. */
  find(id: string): Promise<{ info: MatrixInfo; version: string }> {
    return this.#withVersion(id, async (version) => ({ info: await this.#infoOf(id, version), version }));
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

  /** The matrix and the forms that `work` gets stay whole until it settles, even if deleted, and must not be used after. */
  async use<Result>(
    id: string,
    work: (matrix: Matrix, forms: readonly Form[]) => Promise<Result>,
    use: Use = {},
  ): Promise<Result> {
    const loaded = use.seen && this.isLoaded(id, use.seen) ? use.seen : undefined;
    const lease = await this.#withVersion(id, (version) => this.#lease(id, version, use), loaded);
    try {
      return await work(lease.matrix, lease.forms);
    } finally {
      lease.end();
    }
  }

  multiply(id: string, x: Vector, options: ProductOptions): Promise<Product> {
    return this.use(id, (matrix) => multiply(matrix, x, options), forProduct(options));
  }

  /** The streams read the file, which need not fit in memory, and are valid until `work` settles. */
  download<Result>(
    id: string,
    rows: Picked,
    work: (matrix: MatrixStreams) => Promise<Result>,
  ): Promise<Result> {
    return this.#read(id, rows, async (file, info, check) => {
      await check();
      return work(await withStorageErrors(`read matrix ${id}`, streamsIn(file, info, rows)));
    });
  }

  /** As `download`, for the labels. */
  downloadLabels<Result>(
    id: string,
    rows: Picked,
    work: (batches: AsyncIterable<string[]>) => Promise<Result>,
  ): Promise<Result> {
    return this.#read(id, rows, async (file, info, check) => {
      if (!info.labelBytes) throw unlabelled(id);
      // Damage is to be found before a reply begins. For a few rows, reading them finds it.
      if (rows) await withStorageErrors(`read matrix ${id}`, readLabels(file, info, rows));
      else await check();
      return work(labelBatches(file, info, rows));
    });
  }

  labels(id: string, rows: Picked): Promise<string[]> {
    return this.downloadLabels(id, rows, async (batches) => {
      const labels: string[] = [];
      for await (const batch of batches) labels.push(...batch);
      return labels;
    });
  }

  /**
   * The labels of these rows, or undefined where the matrix has none. They come from memory where the version
   * `seen` is loaded, and otherwise from little more of the file than holds them.
   */
  async labelsOf(id: string, rows: readonly number[], seen?: string): Promise<string[] | undefined> {
    const matrix = seen === undefined ? undefined : this.#cache.peek(id, seen);
    const held = matrix && this.#loaded.get(matrix)?.labels;
    if (held) return heldLabels(held, rows);
    return this.#read(id, rows, async (file, info) =>
      info.labelBytes ? withStorageErrors(`read matrix ${id}`, readLabels(file, info, rows)) : undefined,
    );
  }

  /** Frees every matrix, each as soon as it is out of use. */
  close(): void {
    this.#cache.dropAll();
  }

  /** Runs `work` if the file is there and not known to be damaged, and notes what is learnt about it. */
  async #withVersion<Result>(
    id: string,
    work: (version: string) => Promise<Result>,
    version?: string,
  ): Promise<Result> {
    try {
      version ??= await withStorageErrors(`read matrix ${id}`, this.#folder.file(id).version());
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

  /** Every product asks first, so a file that is loaded and unchanged is not opened again. */
  async #infoOf(id: string, version: string): Promise<MatrixInfo> {
    const matrix = this.#cache.peek(id, version);
    const known = matrix && this.#loaded.get(matrix)?.info;
    return (
      known ??
      withStorageErrors(
        `read matrix ${id}`,
        this.#folder.file(id).use((file) => file.describe()),
      )
    );
  }

  /** `check` hashes the file. For chosen rows that is done once for each version, or each call would read it all. */
  #read<Result>(
    id: string,
    rows: Picked,
    work: (file: OpenFile, info: MatrixInfo, check: () => Promise<void>) => Promise<Result>,
  ): Promise<Result> {
    const reading = <Read>(call: Promise<Read>): Promise<Read> =>
      withStorageErrors(`read matrix ${id}`, call);
    return this.#withVersion(id, async (version) => {
      const file = await reading(this.#folder.file(id).open());
      try {
        const info = await reading(file.describe());
        requireRows(info, rows);
        return await work(file, info, async () => {
          if (rows && (this.#checked.get(id) === version || this.isLoaded(id, version))) return;
          await reading(file.check(info));
          this.#checked.set(id, version);
        });
      } finally {
        await file.close();
      }
    });
  }

  async #lease(id: string, version: string, needs: Needs): Promise<Lease> {
    const info = await this.#infoOf(id, version);
    memoryNeeded(info, this.#maxMemoryBytes);
    const read = async (): Promise<LoadedMatrix> => {
      const loaded = await withStorageErrors(
        `read matrix ${id}`,
        load(this.#engine, this.#folder.file(id), info),
      );
      this.#loaded.set(loaded.matrix, { info, labels: loaded.labels });
      return loaded;
    };
    return this.#cache.lease({ id, version, bytes: pagedBytes(info), load: read }, needs);
  }

  #forget(id: string): void {
    this.#cache.drop(id);
    this.#damage.delete(id);
    this.#checked.delete(id);
  }
}
