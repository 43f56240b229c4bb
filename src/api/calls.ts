// The contract in TypeScript, which the library and the client share. Nothing here may need Node's types.

import type { DenseMatrix, MatrixInput, SparseMatrix, VectorInput } from '../common/inputs.ts';
import type {
  holdFields,
  ProductReply,
  pageFields,
  productFields,
  StoredMatrix,
  storeFields,
} from './matrices.ts';
import type { columnsField, Given, optionFields } from './options.ts';
import type { matrixDotsFields, ResidualReply, residualFields } from './products.ts';
import type { SearchResult, searchFields } from './search.ts';
import type { Eigenpair, eigenvalueFields, Solution, SolverProgress, solveFields } from './solvers.ts';

/** Milliseconds over all rounds. */
export interface Timings {
  /** Profiling the vectors, planning and certifying. */
  select: number;
  /** Summing the products. */
  compute: number;
}

export interface DotOptions extends Given<typeof optionFields> {
  /** Called once the result is known. */
  onTimings?: ((timings: Timings) => void) | undefined;
}

export interface MatrixOptions extends Given<{ columns: typeof columnsField }> {}

export interface DotsOptions extends DotOptions, MatrixOptions {}

export interface HoldOptions extends Given<typeof holdFields> {}

export interface StoreOptions extends Given<typeof storeFields> {
  /** A string for each row. */
  labels?: readonly string[] | undefined;
  /** True by default where there are `labels`. */
  keepLabels?: boolean | undefined;
}

export interface DownloadOptions {
  /** The rows to give, in this order. All of them by default. */
  rows?: ArrayLike<number> | undefined;
}

export type ListOptions = Given<typeof pageFields>;

export type MatrixDotOptions = Given<typeof productFields>;

export interface MatrixDotResult extends Omit<ProductReply, 'values' | 'errorBounds'> {
  values: Float64Array;
  /** For each row, |value − row·x| is at most this. */
  errorBounds: Float64Array;
}

export type MatrixDotsOptions = Given<typeof matrixDotsFields>;

export interface MatrixDotsResult extends Pick<MatrixDotResult, 'backend'> {
  /** For each vector, A·x with every element correctly rounded. */
  values: Float64Array[];
}

export type ResidualOptions = Given<typeof residualFields>;

export interface ResidualResult extends Omit<ResidualReply, 'values'> {
  values: Float64Array;
}

/** What both solvers take beside the options of their routes. */
export interface SolverOptions {
  /** The start. */
  x0?: VectorInput | undefined;
  /** It does not hear of every iteration; `history` records those. If it throws, the call ends with that error. */
  onProgress?: ((progress: SolverProgress) => void) | undefined;
  /** Ends the call with the code `aborted`. */
  signal?: AbortSignal | undefined;
}

export interface SolveOptions extends Given<typeof solveFields>, SolverOptions {}

export interface EigenvalueOptions extends Given<typeof eigenvalueFields>, SolverOptions {}

export interface SearchOptions extends Given<typeof searchFields> {
  /** The row numbers to choose from, in any order. All rows by default. */
  only?: VectorInput | undefined;
  /** The row numbers to leave out. */
  except?: VectorInput | undefined;
}

export interface NeighborsOptions extends Pick<SearchOptions, 'k' | 'metric' | 'threshold' | 'backend'> {
  /** Hears how many rows are done. If it throws, the call ends with that error. */
  onProgress?: ((progress: { done: number; total: number }) => void) | undefined;
  /** Ends the call with the code `aborted`. */
  signal?: AbortSignal | undefined;
}

export interface PairsOptions extends Omit<NeighborsOptions, 'k'> {
  /** The least score of a pair, or under `l2` the greatest. */
  threshold: number;
}

/** Rows `first[i]` < `second[i]` have the score `scores[i]`. They are in order of first, then second. */
export interface PairsResult extends Pick<SearchResult, 'backend'> {
  first: number[];
  second: number[];
  scores: number[];
}

/** Each call copies its array before it returns, so that may change at once. */
export interface Matrices {
  /** Settles once the matrix is durable. A repeat gives the same id. */
  store(matrix: MatrixInput | SparseMatrix, options?: StoreOptions): Promise<StoredMatrix>;
  /** In order of id. A page that is shorter than `limit` is the last, and the next begins `after` its last id. */
  list(options?: ListOptions): Promise<StoredMatrix[]>;
  describe(id: string): Promise<StoredMatrix>;
  delete(id: string): Promise<void>;
  /** The elements, bit for bit. A sparse matrix has `indptr`. */
  download(id: string, options?: DownloadOptions): Promise<DenseMatrix | SparseMatrix>;
  labels(id: string, options?: DownloadOptions): Promise<string[]>;
  /** row·x for every row, each with a proven bound. */
  dot(id: string, x: VectorInput, options?: MatrixDotOptions): Promise<MatrixDotResult>;
  /** A·x for the vector in each row of x, correctly rounded. */
  dots(id: string, x: MatrixInput, options?: MatrixDotsOptions): Promise<MatrixDotsResult>;
  /** b − A·x, correctly rounded, and a proven bound on its norm. */
  residual(id: string, x: VectorInput, b: VectorInput, options?: ResidualOptions): Promise<ResidualResult>;
  /** A·x = b by conjugate gradient. Not converging is no error, so look at `converged`. */
  solve(id: string, b: VectorInput, options?: SolveOptions): Promise<Solution>;
  /** The eigenvalue of greatest magnitude, by the power method. Look at `converged`. */
  eigenvalue(id: string, options?: EigenvalueOptions): Promise<Eigenpair>;
  /** The true best rows for each query. Several matrices are one collection, whose rows are numbered on. */
  search(
    ids: string | readonly string[],
    queries: MatrixInput,
    options?: SearchOptions,
  ): Promise<SearchResult>;
  /** The best other rows for every row, in as many searches as that takes. */
  neighbors(ids: string | readonly string[], options?: NeighborsOptions): Promise<SearchResult>;
  /** Every pair of rows that reaches the threshold, each once. None is cut off. */
  pairs(ids: string | readonly string[], options: PairsOptions): Promise<PairsResult>;
}
