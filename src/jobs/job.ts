// A job on all rows of a collection is many searches by row. Its caller pages it, so no request grows with it.

import type { NeighborsOptions, SearchOptions } from '../api/calls.ts';
import type { SearchResult } from '../api/search.ts';
import { QdotError } from '../common/errors.ts';
import { aborted, checkCallback, checkSignal, givenOptions } from '../common/given-options.ts';

/** Rows that can be searched, in this process or on a service. */
export interface Collection {
  rows: number;
  columns: number;
  search(queries: number[], options: SearchOptions): Promise<SearchResult>;
}

/** The list of one row. */
export interface List {
  query: number;
  rows: number[];
  scores: number[];
  labels: (string | null)[] | undefined;
}

/** A request has at most so many rows in its reply, and products of elements: a few seconds on a few cores. */
const PAGE_ENTRIES = 2 ** 18;
const PAGE_PRODUCTS = 2 ** 38;
/** Fewer queries would not share the reading of the rows, and more would gain nothing. */
const FEWEST_QUERIES = 64;
const MOST_QUERIES = 2048;

export function range(first: number, end: number): number[] {
  return Array.from({ length: Math.max(0, end - first) }, (_, at) => first + at);
}

export async function collectionOf<Id>(
  ids: readonly Id[],
  describe: (id: Id) => Promise<{ rows: number; columns: number }>,
  search: Collection['search'],
): Promise<Collection> {
  const collection = { rows: 0, columns: 0, search };
  for (const id of ids) {
    const { rows, columns } = await describe(id);
    collection.rows += rows;
    collection.columns = columns;
  }
  if (ids.length > 0) return collection;
  throw new QdotError('invalid_option', 'expected at least one matrix to search', { option: 'matrices' });
}

export class Job {
  readonly rows: number;
  readonly settings: Omit<NeighborsOptions, 'onProgress' | 'signal'>;
  backend: SearchResult['backend'] = 'cpu';
  readonly #collection: Collection;
  readonly #onProgress: NeighborsOptions['onProgress'];
  readonly #signal: AbortSignal | undefined;
  readonly #pageRows: number;
  /** It shrinks when a service finds a request too large. */
  #entries: number = PAGE_ENTRIES;

  /** `known` names the options of a search that the job takes. The first search checks their values. */
  constructor(collection: Collection, options: NeighborsOptions, known: readonly string[]) {
    const { onProgress, signal, ...settings } = givenOptions(options);
    const option = Object.keys(settings).find((name) => !known.includes(name));
    if (option) throw new QdotError('invalid_option', `unknown option "${option}" for this call`, { option });
    checkSignal(signal);
    this.rows = collection.rows;
    this.settings = settings;
    this.#collection = collection;
    this.#onProgress = checkCallback('onProgress', onProgress);
    this.#signal = signal;
    const fitting = Math.floor(PAGE_PRODUCTS / (collection.rows * collection.columns));
    this.#pageRows = Math.min(Math.max(fitting, FEWEST_QUERIES), MOST_QUERIES);
  }

  /** The most row numbers that a filter or a reply should have. */
  get entries(): number {
    return this.#entries;
  }

  /** All rows in order. A page counts as done when the next is asked for. */
  *pages(): Generator<number[]> {
    for (let first = 0; first < this.rows; first += this.#pageRows) {
      const end = Math.min(first + this.#pageRows, this.rows);
      yield range(first, end);
      this.#onProgress?.({ done: end, total: this.rows });
    }
  }

  /** The lists of these rows, in their order. `more` gives a request's own options, from its first row. */
  async *lists(
    queries: readonly number[],
    k: number,
    more?: (first: number) => SearchOptions,
  ): AsyncGenerator<List> {
    for (let done = 0; done < queries.length; ) {
      const some = queries.slice(done, done + (Math.floor(this.#entries / Math.max(k, 1)) || 1));
      const found = await this.search(some, { k, ...more?.(some[0] as number) });
      if (!found) continue;
      for (const [at, query] of some.entries())
        yield {
          query,
          rows: found.rows[at] ?? [],
          scores: found.scores[at] ?? [],
          labels: found.labels?.[at],
        };
      done += some.length;
    }
  }

  /** Gives nothing where the request was too large, and `entries` is then less. */
  async search(queries: number[], options: SearchOptions): Promise<SearchResult | undefined> {
    if (this.#signal?.aborted) throw aborted(this.#signal.reason);
    try {
      const found = await this.#collection.search(queries, { ...this.settings, ...options, byRow: true });
      if (found.backend !== 'cpu') this.backend = found.backend;
      return found;
    } catch (error) {
      if (!(error instanceof QdotError)) throw error;
      if (error.code === 'overflow') {
        const index = queries[error.place.index ?? 0];
        throw new QdotError('overflow', error.message.replace(/query \d+/, `row ${index}`), { index });
      }
      if ((error.code !== 'body_too_large' && error.status !== 413) || this.#entries === 1) throw error;
      this.#entries /= 2;
      return undefined;
    }
  }
}
