import { setImmediate } from 'node:timers/promises';
import { QdotError } from '../common/errors.ts';
import { takenPlaces } from '../common/operands.ts';
import { DTYPE_BYTES, lengthOf } from '../common/vector.ts';
import { type Form, loadAddon } from '../engine/addon.ts';
import type { Dimensions, Matrix } from '../engine/matrix.ts';
import { MatrixSearch } from '../engine/search.ts';
import { checkQueries, countQueries, filterBytes, filterOf } from './inputs.ts';
import type { Found, SearchRequest, SearchScope } from './request.ts';
import { RowQueries } from './row-queries.ts';

/** A matrix of the collection, with the form to scan if it has one. */
interface Member {
  matrix: Matrix;
  form: Form | undefined;
  firstRow: number;
}

/**
 * One search of a collection: `start` it, give `rowQueries` the rows that it wants, `add` the matrices one at a
 * time in any order, then `finish`.
 */
export class Ranking {
  readonly queries: number;
  readonly request: SearchRequest;
  /** Set by `start`, in a search by row. */
  rowQueries: RowQueries | undefined;
  readonly #shape: Dimensions;
  readonly #rowsByBits: Found['rowsByBits'] = { 8: 0, 16: 0, 32: 0, 64: 0 };
  #backend: Found['backend'] = 'cpu';
  #allowed: Uint8Array | undefined;
  #table: Float64Array = new Float64Array(0);
  /** The places in each list, and how many of them may be taken. */
  #length: number = 0;
  #filled: number = 0;

  constructor(request: SearchRequest, shape: Dimensions) {
    this.queries = countQueries(request, shape.columns);
    this.request = request;
    this.#shape = shape;
  }

  /** `moreBytes` is what the caller will take for the search itself. */
  async start(scope: SearchScope, moreBytes: number = 0): Promise<void> {
    const { k, only, except, byRow } = this.request;
    const { rows, columns } = this.#shape;
    const length = Math.min(k, rows, only ? lengthOf(only) : k);
    const bytes =
      loadAddon().searchBytes(this.queries, columns, length) + (only || except ? filterBytes(rows) : 0);
    const room = await scope.reserve?.({ bytes: bytes + moreBytes, entries: this.queries * length });
    const queryRoom = byRow
      ? await scope.allocate?.(RowQueries.bytesFor(this.queries, this.#shape))
      : undefined;
    await paced(this.#prepare(room, queryRoom), scope);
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
    // The lists are in order, so an infinite score is the first or the last of its list.
    for (let first = 0; first < scores.length; first += length) {
      const last = first + takenPlaces(scores, first, length) - 1;
      if (last < first || (Number.isFinite(scores[first]) && Number.isFinite(scores[last]))) continue;
      const detail = `a score of query ${first / length} overflows float64. Scale the vectors down`;
      throw new QdotError('overflow', detail, { index: first / length });
    }
    return { queries, length, table, rows, scores, rowsByBits: this.#rowsByBits, backend: this.#backend };
  }

  *#prepare(room?: Float64Array, queryRoom?: Uint8Array): Generator<void, void> {
    const { queries, k, only, except, byRow } = this.request;
    if (byRow) this.rowQueries = new RowQueries(this.queries, this.#shape, queryRoom);
    yield* this.rowQueries?.readNumbers(queries) ?? checkQueries(this.request);
    if (only || except) this.#allowed = yield* filterOf(this.request, this.#shape.rows);
    this.#length = Math.min(k, this.#countAllowed(0, this.#shape.rows));
    const numbers = 2 * this.queries * this.#length;
    this.#table = room?.subarray(0, numbers) ?? new Float64Array(numbers);
  }

  #countAllowed(firstRow: number, rows: number): number {
    return this.#allowed ? loadAddon().countAllowed(this.#allowed, firstRow, rows) : rows;
  }

  #open({ matrix, form, firstRow }: Member): MatrixSearch {
    const [request, table, filled, allowed] = [this.request, this.#table, this.#filled, this.#allowed];
    return new MatrixSearch(matrix, request, {
      queries: this.rowQueries?.queries ?? request.queries,
      ownRows: this.rowQueries?.numbers,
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

/** Lets other work run between the steps. */
export async function paced(steps: Iterable<void>, scope: SearchScope): Promise<void> {
  for (const _ of steps) {
    await setImmediate();
    scope.signal?.throwIfAborted();
  }
}
