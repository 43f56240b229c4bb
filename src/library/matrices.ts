import { z } from 'zod';
import type {
  EigenvalueOptions,
  HoldOptions,
  Matrices,
  MatrixDotOptions,
  MatrixDotResult,
  MatrixDotsOptions,
  MatrixDotsResult,
  NeighborsOptions,
  PairsOptions,
  PairsResult,
  ResidualOptions,
  ResidualResult,
  SearchOptions,
  SolveOptions,
} from '../api/calls.ts';
import { holdFields, listRequestSchema, storeFields } from '../api/matrices.ts';
import type { SearchResult } from '../api/search.ts';
import type { Eigenpair, Solution } from '../api/solvers.ts';
import { invalidOption } from '../common/given-options.ts';
import type { MatrixInput, SparseMatrix, VectorInput } from '../common/inputs.ts';
import { readLabelsOption, readRowsOption } from '../common/matrix-operands.ts';
import { isSparseMatrix, notSearchable } from '../common/sparse.ts';
import { Matrix } from '../engine/matrix.ts';
import { freeNow } from '../engine/memory.ts';
import { type Collection, collectionOf } from '../jobs/job.ts';
import { neighbors } from '../jobs/neighbors.ts';
import { pairs } from '../jobs/pairs.ts';
import { MatrixStore } from '../matrices/store.ts';
import { multiplySync } from '../products/dot.ts';
import { OptionReader } from '../requests/option-reader.ts';
import { searchMatrix, searchMatrixSync } from '../search/in-memory.ts';
import { searchStored } from '../search/stored.ts';
import { readSettings } from '../settings.ts';
import { elementsOf, gather } from './elements.ts';
import { sharedEngine } from './engine.ts';
import { copyOf, operationsIn, productReader, storeOf } from './operations.ts';
import { labelledResultOf, readIds, readSearch, resultOf } from './search.ts';

export interface OpenMatricesOptions {
  /** The memory for loaded matrices. A quarter of the container's or the machine's by default. */
  maxMatrixMemoryBytes?: number | undefined;
  /** The most that the folder may hold. 64 GiB by default. */
  maxDataBytes?: number | undefined;
}

/** A matrix in this process's memory alone. */
export interface MemoryMatrix {
  readonly rows: number;
  readonly columns: number;
  dot(x: VectorInput, options?: MatrixDotOptions): Promise<MatrixDotResult>;
  /** As `dot`, but it blocks. */
  dotSync(x: VectorInput, options?: MatrixDotOptions): MatrixDotResult;
  /** A·x for the vector in each row of x, correctly rounded. */
  dots(x: MatrixInput, options?: MatrixDotsOptions): Promise<MatrixDotsResult>;
  /** b − A·x, correctly rounded, and a proven bound on its norm. */
  residual(x: VectorInput, b: VectorInput, options?: ResidualOptions): Promise<ResidualResult>;
  /** A·x = b by conjugate gradient. Not converging is no error, so look at `converged`. */
  solve(b: VectorInput, options?: SolveOptions): Promise<Solution>;
  /** The eigenvalue of greatest magnitude, by the power method. Look at `converged`. */
  eigenvalue(options?: EigenvalueOptions): Promise<Eigenpair>;
  /** The true best rows for each query. */
  search(queries: MatrixInput, options?: SearchOptions): Promise<SearchResult>;
  /** As `search`, but it blocks. */
  searchSync(queries: MatrixInput, options?: SearchOptions): SearchResult;
  /** The best other rows for every row. */
  neighbors(options?: NeighborsOptions): Promise<SearchResult>;
  /** Every pair of rows that reaches the threshold, each once. */
  pairs(options: PairsOptions): Promise<PairsResult>;
}

const size = z.int().min(1).optional();
const openReader = new OptionReader(z.strictObject({ maxMatrixMemoryBytes: size, maxDataBytes: size }));
const unchecked = z.unknown().optional();
const holdReader = new OptionReader(z.strictObject(holdFields));
const storeReader = new OptionReader(
  z.strictObject({ ...storeFields, labels: unchecked, keepLabels: unchecked }),
);
const pickReader = new OptionReader(z.strictObject({ rows: unchecked }));
const listReader = new OptionReader(listRequestSchema);

/** The matrices in a data folder, which services and other programs may share. */
export async function openMatrices(dataDir: string, options: OpenMatricesOptions = {}): Promise<Matrices> {
  if (typeof dataDir !== 'string' || dataDir === '')
    throw invalidOption('dataDir', "a folder's path", dataDir);
  const { maxMatrixMemoryBytes, maxDataBytes } = openReader.check(options);
  const { limits } = readSettings({});
  const store = await MatrixStore.open(sharedEngine(), {
    dataDir,
    maxMemoryBytes: maxMatrixMemoryBytes ?? limits.maxMatrixMemoryBytes,
    maxDiskBytes: maxDataBytes ?? limits.maxDataBytes,
  });
  const search: Matrices['search'] = async (ids, queries, given = {}) =>
    labelledResultOf(await searchStored(store, readIds(ids), readSearch(queries, given)));
  const collection = (ids: readonly string[]): Promise<Collection> =>
    collectionOf(ids, (id) => store.describe(id), search.bind(undefined, ids));
  return {
    async store(input, given = {}) {
      const options = storeReader.check(given);
      const labels = readLabelsOption(options.labels, options.keepLabels);
      const copy = await elementsOf(input, options);
      try {
        return await store.store({ ...copy, name: options.name, labels });
      } finally {
        freeNow((isSparseMatrix(copy) ? copy.values : copy).bytes.buffer as ArrayBuffer);
      }
    },
    list: async (given = {}) => store.list(listReader.check(given)),
    describe: (id) => store.describe(id),
    delete: (id) => store.delete(id),
    download: async (id, given = {}) =>
      store.download(id, readRowsOption(pickReader.check(given).rows), gather),
    labels: async (id, given = {}) => store.labels(id, readRowsOption(pickReader.check(given).rows)),
    ...operationsIn(store),
    search,
    neighbors: async (ids, given = {}) => neighbors(await collection(readIds(ids)), given),
    pairs: async (ids, given) => pairs(await collection(readIds(ids)), given),
  };
}

/** Copies a matrix into memory, with no folder. The garbage collector frees it. */
export async function holdMatrix(
  input: MatrixInput | SparseMatrix,
  options: HoldOptions = {},
): Promise<MemoryMatrix> {
  const elements = await elementsOf(input, holdReader.check(options));
  const [rows, columns] = isSparseMatrix(elements) ? [elements.rows, elements.columns] : elements.shape;
  const matrix = await Matrix.of(sharedEngine(), elements, columns);
  const searchable = (): Matrix => {
    if (isSparseMatrix(elements)) throw notSearchable('the matrix');
    return matrix;
  };
  const search: MemoryMatrix['search'] = async (queries, given = {}) =>
    resultOf(await searchMatrix(searchable(), readSearch(queries, given)));
  const { dot, dots, residual, solve, eigenvalue } = operationsIn(storeOf(matrix));
  return {
    rows,
    columns,
    dot: dot.bind(undefined, ''),
    dots: dots.bind(undefined, ''),
    residual: residual.bind(undefined, ''),
    solve: solve.bind(undefined, ''),
    eigenvalue: eigenvalue.bind(undefined, ''),
    search,
    neighbors: (given = {}) => neighbors({ rows, columns, search }, given),
    pairs: (given) => pairs({ rows, columns, search }, given),
    searchSync: (queries, given = {}) => resultOf(searchMatrixSync(searchable(), readSearch(queries, given))),
    dotSync: (x, given = {}) => multiplySync(matrix, copyOf(x, 'x'), productReader.check(given)),
  };
}
