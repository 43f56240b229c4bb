// The addon's search of one matrix. src/search joins the matrices of a collection.

import type { SearchSettings } from '../api/search.ts';
import { DTYPES, type METRICS } from '../common/names.ts';
import { lengthOf, type Vector } from '../common/vector.ts';
import { type Form, loadAddon, type NativeSearch, SLICE_MILLISECONDS } from './addon.ts';
import type { Matrix } from './matrix.ts';
import type { Backend, Placement } from './placement.ts';

export type Metric = (typeof METRICS)[number];

/** One matrix's part in a search. No array may change until the search is closed. */
export interface SearchPart {
  /** At least one. They are finite, and under cosine not zero unless they are rows. */
  queries: Vector;
  /** Where the queries are rows of the collection, their numbers. */
  ownRows?: Float64Array | undefined;
  /** A list of rows for each query, then a list of scores for each. */
  table: Float64Array;
  /** How many places of each list the rows of other matrices may have taken. */
  filled: number;
  /** The number of the matrix's first row in the collection. */
  firstRow: number;
  /** A bit for each row of the collection that may be chosen. */
  allowed: Uint8Array | undefined;
  /** The form to scan, which is built. With none every row is scored, to the same answer. */
  form: Form | undefined;
}

/** Asking the addon each time would show in the search of a small matrix. */
const traits = new WeakMap<Matrix, { hasCodes: boolean; isFarFromZero?: boolean }>();

/** The form that speeds up this search, where the matrix's shape has one. */
export function formToSearch(matrix: Matrix, { metric }: SearchSettings): Form | undefined {
  const known = traits.get(matrix) ?? { hasCodes: matrix.formBytes('codes') > 0 };
  traits.set(matrix, known);
  if (!known.hasCodes) return undefined;
  if (metric !== 'l2') return 'codes';
  known.isFarFromZero ??= loadAddon().isFarFromZero(matrix.handle);
  return known.isFarFromZero ? 'shifted codes' : 'codes';
}

/** Merges a matrix's best rows into the table. Run one step at a time, then close it. */
export class MatrixSearch {
  readonly #native: NativeSearch;
  readonly #placement: Placement;

  constructor(matrix: Matrix, settings: SearchSettings, part: SearchPart) {
    const { queries, ownRows, table, filled, firstRow, allowed, form } = part;
    const placement = matrix.engine.place(matrix.rows * lengthOf(queries), settings.backend);
    // With no form there is no work for a device, and the reply names what really ran.
    this.#placement = form ? placement : matrix.engine.onCpu;
    this.#native = new (loadAddon().Search)(
      matrix.handle,
      settings,
      queries.bytes,
      DTYPES.indexOf(queries.dtype),
      new Uint8Array(table.buffer, table.byteOffset, table.byteLength),
      filled,
      firstRow,
      allowed,
      form,
      ownRows && new Uint8Array(ownRows.buffer, ownRows.byteOffset, ownRows.byteLength),
    );
  }

  get backend(): Backend {
    return this.#placement.backend;
  }

  /** The pairs of a query and a row that have been scored from the stored elements. */
  get scoredPairs(): number {
    return this.#native.scoredPairs();
  }

  /** Does one slice of the work off the event loop, and gives whether that was the last. */
  advance(milliseconds: number = SLICE_MILLISECONDS): Promise<boolean> {
    return this.#placement.run((backend) => this.#native.advance(backend, milliseconds));
  }

  finishSync(): void {
    this.#placement.runSync((backend) => this.#native.finishSync(backend));
  }

  close(): void {
    this.#native.close();
  }
}
