// What a search takes and gives.

import type { SearchSettings } from '../api/search.ts';
import type { MatrixArray } from '../common/array.ts';
import type { Vector } from '../common/vector.ts';
import type { Backend } from '../engine/placement.ts';

/** No array may change until the search has settled. */
export interface SearchRequest extends SearchSettings {
  /** One after another. With `byRow`, row numbers. */
  queries: Vector;
  /** The length of one query. */
  columns: number;
  /** The row numbers to choose from, in any order. All rows by default. */
  only?: Vector | undefined;
  /** The row numbers to leave out. */
  except?: Vector | undefined;
}

export function searchRequestOf(
  { queries, only, except }: { queries: MatrixArray } & Pick<SearchRequest, 'only' | 'except'>,
  settings: SearchSettings,
): SearchRequest {
  return { ...settings, queries, columns: queries.shape[1], only, except };
}

/** The most memory that a search takes, beside its request and the matrices. */
export interface SearchNeeds {
  /** Its working memory. */
  bytes: number;
  /** The rows in all lists together. */
  entries: number;
}

/** What a search may ask of the request that it works for. */
export interface SearchScope {
  /** It is read only between the slices of a long search. */
  readonly signal?: AbortSignal | undefined;
  /** Runs one slice of a search over this many pairs of elements. */
  inTurn?<Result>(pairs: number, work: () => Promise<Result>): Promise<Result>;
  /**
   * It is called once, before the search takes any memory, and may throw to refuse it. It gives room for two
   * numbers to an entry, which may hold anything. That becomes the table of the result.
   */
  reserve?(needs: SearchNeeds): Promise<Float64Array>;
  /** Aligned room for the queries of a search by row. */
  allocate?(bytes: number): Promise<Uint8Array>;
  /** Counts labels, and may throw to refuse them. */
  reserveHeap?(bytes: number): Promise<void>;
}

export type LabelOf = (row: number) => string | null;

export interface Found {
  queries: number;
  /** Of each query's list: k, or fewer where there are fewer rows to choose from. Spare places hold −1 and NaN. */
  length: number;
  /** An array of shape (2, queries, length), whose halves are `rows` and `scores`. */
  table: Float64Array;
  rows: Float64Array;
  scores: Float64Array;
  /** The pairs of a query and a row, by the widest form that was read. */
  rowsByBits: { 8: number; 16: number; 32: number; 64: number };
  backend: Backend;
  /** Set where a matrix has labels. It reads those of the rows found. */
  readLabels?: () => Promise<LabelOf>;
}
