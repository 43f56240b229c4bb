import { QdotError } from '../common/errors.ts';
import type { Form } from '../engine/addon.ts';
import type { Matrix } from '../engine/matrix.ts';
import { type Part, type Patience, Room, type Turn } from './room.ts';

/** Work that can do without its forms waits no longer for their room. */
const OPTIONAL_WAIT_MS = 1000;

export interface LoadedMatrix {
  matrix: Matrix;
  free(): void;
}

/** One version of a stored matrix. */
export interface Source {
  id: string;
  version: string;
  /** The memory that `load` takes. */
  bytes: number;
  load(): Promise<LoadedMatrix>;
}

/** What work needs beside the elements. */
export interface Needs extends Pick<Patience, 'caller'> {
  forms?(matrix: Matrix): readonly Form[];
  /** Where they find no room, the lease then has no forms. Otherwise it is refused. */
  areFormsOptional?(matrix: Matrix): boolean;
}

/** The matrix and these forms of it stay in memory until `end`. */
export interface Lease {
  matrix: Matrix;
  forms: readonly Form[];
  end(): void;
}

export interface CacheStats {
  loadedMatrices: number;
  memoryBytes: number;
  loads: number;
  evictions: number;
  /** The leases that wait for room. */
  waiting: number;
}

/** All that hold a part share the one making of it. */
interface MadePart extends Part {
  making?: Promise<void> | undefined;
}

interface Entry {
  source: Source;
  elements: MadePart;
  forms: Map<Form, MadePart>;
  loaded?: LoadedMatrix | undefined;
  /** Those that wait count too. */
  leases: number;
}

/** The matrices in memory and their forms, under one limit. Nothing that is in use is freed. */
export class MatrixCache {
  readonly #room: Room;
  readonly #maxWaitMs: number;
  readonly #byId = new Map<string, Entry>();
  readonly #counts = { loadedMatrices: 0, loads: 0, evictions: 0 };

  constructor(maxBytes: number, maxWaitMs: number) {
    this.#room = new Room(maxBytes);
    this.#maxWaitMs = maxWaitMs;
  }

  get stats(): CacheStats {
    return { ...this.#counts, memoryBytes: this.#room.usedBytes, waiting: this.#room.waiting };
  }

  /** Work must not ask for a lease while it has one, since it might then wait for itself. */
  async lease(source: Source, { forms: formsOf, areFormsOptional, caller }: Needs): Promise<Lease> {
    const [entry, turn] = [this.#enter(source), this.#room.turn()];
    const end = (): void => this.#leave(entry, turn);
    const patience = { milliseconds: this.#maxWaitMs, caller };
    const leaseWith = async (forms: readonly Form[], parts: MadePart[]): Promise<Lease> => {
      if (!(await this.#room.hold(turn, [...parts, entry.elements], patience)))
        throw this.#noRoom(entry, parts);
      return { matrix: await this.#make(entry, forms), forms, end };
    };
    try {
      // Which forms the work needs, and their sizes, may depend on the elements.
      let { matrix } = entry.loaded ?? (await leaseWith([], []));
      const forms = formsOf?.(matrix) ?? [];
      if (!forms.every((form) => matrix.isMeasured(form))) {
        ({ matrix } = await leaseWith([], []));
        for (const form of forms) await matrix.measure(form);
      }
      const parts = forms.map((form) => this.#partOf(entry, form, matrix));
      if (!areFormsOptional?.(matrix)) return await leaseWith(forms, parts);
      const briefly = { caller, milliseconds: Math.min(OPTIONAL_WAIT_MS, this.#maxWaitMs) };
      if (!(await this.#room.hold(turn, [...parts, entry.elements], briefly))) return await leaseWith([], []);
      return { matrix: await this.#make(entry, forms), forms, end };
    } catch (error) {
      end();
      throw error;
    }
  }

  /** The matrix, if this version of it is loaded. With no lease, only its layout may be read. */
  peek(id: string, version: string): Matrix | undefined {
    const entry = this.#byId.get(id);
    return entry?.source.version === version ? entry.loaded?.matrix : undefined;
  }

  /** Frees the matrix now, or when its last lease ends. */
  drop(id: string): void {
    const entry = this.#byId.get(id);
    this.#byId.delete(id);
    if (entry?.leases === 0) this.#clear(entry);
  }

  dropAll(): void {
    for (const id of this.#byId.keys()) this.drop(id);
  }

  #enter(source: Source): Entry {
    if (this.#byId.get(source.id)?.source.version !== source.version) this.drop(source.id);
    const entry: Entry = this.#byId.get(source.id) ?? {
      source,
      elements: { bytes: source.bytes, holders: new Set(), free: () => this.#unload(entry) },
      forms: new Map(),
      leases: 0,
    };
    this.#byId.set(source.id, entry);
    entry.leases++;
    return entry;
  }

  #leave(entry: Entry, turn: Turn): void {
    const parts = turn.parts as MadePart[];
    entry.leases--;
    this.#room.release(turn);
    // What could not be made takes no room.
    this.#room.clear(parts.filter(({ making, holders }) => !making && holders.size === 0));
    if (entry.leases > 0) return;
    if (!entry.loaded) this.#forget(entry);
    if (!this.#isCurrent(entry)) this.#clear(entry);
  }

  #partOf(entry: Entry, form: Form, matrix: Matrix): MadePart {
    const part: MadePart = entry.forms.get(form) ?? {
      bytes: matrix.formBytes(form),
      holders: new Set(),
      free() {
        part.making = undefined;
        entry.loaded?.matrix.drop(form);
      },
    };
    entry.forms.set(form, part);
    return part;
  }

  /** Loads and builds whatever is not there yet. Its room must be held. */
  async #make(entry: Entry, forms: readonly Form[]): Promise<Matrix> {
    await once(entry.elements, async () => {
      entry.loaded = await entry.source.load();
      entry.loaded.matrix.isCached = true;
      this.#counts.loads++;
      this.#counts.loadedMatrices++;
    });
    const { matrix } = entry.loaded as LoadedMatrix;
    for (const form of forms) await once(entry.forms.get(form) as MadePart, () => matrix.build(form));
    return matrix;
  }

  #unload(entry: Entry): void {
    const { loaded } = entry;
    entry.loaded = entry.elements.making = undefined;
    if (!loaded) return;
    loaded.free();
    this.#counts.loadedMatrices--;
    if (this.#isCurrent(entry)) this.#counts.evictions++;
    if (entry.leases === 0) this.#forget(entry);
  }

  #clear({ forms, elements }: Entry): void {
    this.#room.clear([...forms.values(), elements]);
  }

  #isCurrent(entry: Entry): boolean {
    return this.#byId.get(entry.source.id) === entry;
  }

  #forget(entry: Entry): void {
    if (this.#isCurrent(entry)) this.#byId.delete(entry.source.id);
  }

  #noRoom({ elements }: Entry, forms: readonly Part[]): QdotError {
    const bytes = forms.reduce((sum, form) => sum + form.bytes, elements.bytes);
    if (bytes > this.#room.maxBytes) return tooLarge(bytes, this.#room.maxBytes);
    const detail = `the matrix needs ${bytes} bytes of memory, and others in use left no room within ${this.#maxWaitMs} ms`;
    return new QdotError('overloaded', detail);
  }
}

export function tooLarge(bytes: number, maxBytes: number): QdotError {
  const detail = `expected a matrix that takes at most ${maxBytes} bytes of memory with its narrow forms, received one that takes ${bytes}. Split it by rows, or raise QDOT_MAX_MATRIX_MEMORY_BYTES`;
  return new QdotError('body_too_large', detail);
}

/** After a failure, the next to ask tries again. */
function once(part: MadePart, make: () => Promise<void>): Promise<void> {
  part.making ??= make().catch((error) => {
    part.making = undefined;
    throw error;
  });
  return part.making;
}
