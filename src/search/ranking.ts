import { setImmediate } from 'node:timers/promises';
import { QdotError } from '../common/errors.ts';
import { DTYPE_BYTES, lengthOf } from '../common/vector.ts';
import { type Form, loadAddon } from '../engine/addon.ts';
import type { Matrix } from '../engine/matrix.ts';
import { MatrixSearch } from '../engine/search.ts';
import { checkQueries, countQueries, filterBytes, filterOf } from './inputs.ts';
import type { Found, SearchRequest, SearchScope } from './request.ts';

/** A matrix of the collection, with the form to scan if it has one. */
interface Member {
  matrix: Matrix;
  form: Form | undefined;
  firstRow: number;
}

/** One search of a collection: `start` it, `add` its matrices one at a time in any order, then `finish`. */
export class Ranking {
  readonly queries: number;
  readonly request: SearchRequest;
  readonly #rows: number;
  readonly #rowsByBits: Found['rowsByBits'] = { 8: 0, 16: 0, 32: 0, 64: 0 };
  #backend: Found['backend'] = 'cpu';
  #allowed: Uint8Array | undefined;
  #table: Float64Array = new Float64Array(0);
  /** The places in each list, and how many of them are taken. */
  #length: number = 0;
  #filled: number = 0;

  constructor(request: SearchRequest, { rows, columns }: { rows: number; columns: number }) {
    this.queries = countQueries(request, columns);
    this.request = request;
    this.#rows = rows;
  }

  /** `moreBytes` is what the caller will take for the search itself. */
  async start(scope: SearchScope, moreBytes: number = 0): Promise<void> {
    const { columns, k, only } = this.request;
    const length = Math.min(k, this.#rows, only ? lengthOf(only) : k);
    const bytes =
      loadAddon().searchBytes(this.queries, columns, length) + (only ? filterBytes(this.#rows) : 0);
    const room = await scope.reserve?.({ bytes: bytes + moreBytes, entries: this.queries * length });
    for (const _ of this.#prepare(room)) {
      await setImmediate();
      scope.signal?.throwIfAborted();
    }
  }

  startSync(): void {
    for (const _ of this.#prepare());
  }

  /** Whether there is anything to do with these rows. */
  wants(firstRow: number, rows: number): boolean {
    return this.#table.length > 0 && this.#countAllowed(firstRow, rows) > 0;
  }

  async add(member: Member, scope: SearchScope): Promise<void> {
    const search = this.#open(member);
    const pairs = this.queries * member.matrix.rows * member.matrix.columns;
    try {
      while (!(await (scope.inTurn ? scope.inTurn(pairs, () => search.advance()) : search.advance())))
        scope.signal?.throwIfAborted();
      this.#note(search, member);
    } finally {
      search.close();
    }
  }

  addSync(member: Member): void {
    const search = this.#open(member);
    try {
      search.finishSync();
      this.#note(search, member);
    } finally {
      search.close();
    }
  }

  finish(): Found {
    const [queries, length, table] = [this.queries, this.#length, this.#table];
    const [rows, scores] = [table.subarray(0, queries * length), table.subarray(queries * length)];
    // The lists are in order, so an infinite score is at one of their ends.
    for (let first = 0; first < scores.length; first += length) {
      if (Number.isFinite(scores[first]) && Number.isFinite(scores[first + length - 1])) continue;
      const detail = `a score of query ${first / length} overflows float64. Scale the vectors down`;
      throw new QdotError('overflow', detail, { index: first / length });
    }
    return { queries, length, table, rows, scores, rowsByBits: this.#rowsByBits, backend: this.#backend };
  }

  *#prepare(room?: Float64Array): Generator<void, void> {
    const { k, only } = this.request;
    yield* checkQueries(this.request);
    if (only) this.#allowed = yield* filterOf(only, this.#rows);
    this.#length = Math.min(k, this.#countAllowed(0, this.#rows));
    const numbers = 2 * this.queries * this.#length;
    this.#table = room?.subarray(0, numbers) ?? new Float64Array(numbers);
  }

  #countAllowed(firstRow: number, rows: number): number {
    return this.#allowed ? loadAddon().countAllowed(this.#allowed, firstRow, rows) : rows;
  }

  #open({ matrix, form, firstRow }: Member): MatrixSearch {
    const [request, table, filled, allowed] = [this.request, this.#table, this.#filled, this.#allowed];
    return new MatrixSearch(matrix, request, {
      queries: request.queries,
      table,
      filled,
      firstRow,
      allowed,
      form,
    });
  }

  #note({ scoredPairs, backend }: MatrixSearch, { matrix, firstRow }: Member): void {
    const allowed = this.#countAllowed(firstRow, matrix.rows);
    this.#filled = Math.min(this.#length, this.#filled + allowed);
    this.#rowsByBits[8] += this.queries * allowed - scoredPairs;
    this.#rowsByBits[(8 * DTYPE_BYTES[matrix.dtype]) as 16 | 32 | 64] += scoredPairs;
    if (backend !== 'cpu') this.#backend = backend;
  }
}
