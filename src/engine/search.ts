// The addon's search of one matrix. src/search joins the matrices of a collection.

import { QdotError } from '../common/errors.ts';
import { DTYPES, METRICS } from '../common/names.ts';
import { DTYPE_BYTES, type Dtype, lengthOf, type Vector } from '../common/vector.ts';
import { loadAddon, type NativeSearch, type NativeSearchableMatrix } from './addon.ts';
import type { BackendChoice, Engine, Placement } from './engine.ts';

export type Metric = (typeof METRICS)[number];

/** Native work pauses after about this long. A pause costs about 1% of it. */
const SLICE_MILLISECONDS = 20;

/** One matrix's part in a search. No array may change until the search is closed. */
export interface SearchCall {
  metric: Metric;
  /** At least one. They are finite, and under cosine not zero. */
  queries: Vector;
  /** A list of rows for each query, then a list of scores for each. */
  table: Float64Array;
  /** How many places of each list the rows of other matrices have taken. */
  filled: number;
  /** The number of the matrix's first row in the collection. */
  firstRow: number;
  /** A bit for each row of the collection that may be chosen. */
  allowed: Uint8Array | undefined;
  backend: BackendChoice | undefined;
}

/** What the 8-bit form of such a matrix takes in memory. It is 0 for a shape that is searched with none. */
export function searchFormBytes(rows: number, columns: number): number {
  return loadAddon().searchFormBytes(rows, columns);
}

/** Finite row-major elements, read in place. Until their form is built, a search scores every row. */
export class SearchableMatrix {
  readonly rows: number;
  readonly columns: number;
  readonly formBytes: number;
  readonly #engine: Engine;
  readonly #elements: Vector;
  readonly #kernels: string | undefined;
  readonly #native: NativeSearchableMatrix;
  #hasForm: boolean = false;

  /** `kernels` picks other kernels than the best that go with the engine's instruction set. */
  constructor(engine: Engine, elements: Vector, columns: number, kernels?: string) {
    this.rows = lengthOf(elements) / columns;
    this.columns = columns;
    this.formBytes = searchFormBytes(this.rows, columns);
    this.#engine = engine;
    this.#elements = elements;
    this.#kernels = kernels;
    const dtype = DTYPES.indexOf(elements.dtype);
    this.#native = new (loadAddon().SearchableMatrix)(
      engine.handleOf('cpu'),
      elements.bytes,
      dtype,
      columns,
      kernels,
    );
  }

  get dtype(): Dtype {
    return this.#elements.dtype;
  }

  get needsForm(): boolean {
    return this.formBytes > 0 && !this.#hasForm;
  }

  /** Builds it off the event loop, in slices that let other work run between them. */
  async buildForm(): Promise<void> {
    while (this.needsForm) if (await this.#native.buildForm(SLICE_MILLISECONDS)) this.#hasForm = true;
  }

  buildFormSync(): void {
    if (!this.needsForm) return;
    this.#native.buildFormSync();
    this.#hasForm = true;
  }

  /** The rows from `first` up to `end` as a matrix of their own, with no form yet. */
  slice(first: number, end: number): SearchableMatrix {
    const rowBytes = this.columns * DTYPE_BYTES[this.dtype];
    const bytes = this.#elements.bytes.subarray(first * rowBytes, end * rowBytes);
    return new SearchableMatrix(this.#engine, { bytes, dtype: this.dtype }, this.columns, this.#kernels);
  }

  open({ metric, queries, table, filled, firstRow, allowed, backend }: SearchCall): MatrixSearch {
    const placement = this.#engine.place(this.rows * lengthOf(queries), backend);
    const native = new (loadAddon().Search)(
      this.#native,
      METRICS.indexOf(metric),
      queries.bytes,
      DTYPES.indexOf(queries.dtype),
      new Uint8Array(table.buffer, table.byteOffset, table.byteLength),
      filled,
      firstRow,
      allowed,
    );
    // With no form there is no work for a device, and the reply names what really ran.
    return new MatrixSearch(this.#engine, native, this.#hasForm ? placement : ON_CPU);
  }

  /** Frees the form on every backend, off the event loop. */
  close(): void {
    this.#native.close();
  }
}

const ON_CPU: Placement = { backend: 'cpu', mayFallBack: false };

/** Merges a matrix's best rows into the table. Run one step at a time, then close it. */
export class MatrixSearch {
  /** The pairs of a query and a row that were scored from the stored elements, once the search is done. */
  scoredPairs: number | undefined;
  readonly #engine: Engine;
  readonly #native: NativeSearch;
  #placement: Placement;

  constructor(engine: Engine, native: NativeSearch, placement: Placement) {
    this.#engine = engine;
    this.#native = native;
    this.#placement = placement;
  }

  get backend(): Placement['backend'] {
    return this.#placement.backend;
  }

  /** Does one slice of the work off the event loop. */
  async advance(milliseconds: number = SLICE_MILLISECONDS): Promise<void> {
    try {
      this.scoredPairs = await this.#native.advance(this.#engine.handleOf(this.backend), milliseconds);
    } catch (error) {
      this.#fallBackAfter(error);
    }
  }

  finishSync(): void {
    try {
      this.scoredPairs = this.#native.finishSync(this.#engine.handleOf(this.backend));
    } catch (error) {
      this.#fallBackAfter(error);
      this.finishSync();
    }
  }

  close(): void {
    this.#native.close();
  }

  #fallBackAfter(error: unknown): void {
    const fault = this.#engine.translate(error);
    if (!(this.#placement.mayFallBack && fault instanceof QdotError && fault.code === 'device_fault'))
      throw fault;
    this.#placement = ON_CPU;
  }
}
