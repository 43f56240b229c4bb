import { z } from 'zod';
import type {
  Matrices,
  MatrixDotOptions,
  MatrixDotResult,
  MatrixOptions,
  SearchOptions,
} from '../api/calls.ts';
import { listRequestSchema, productFields } from '../api/matrices.ts';
import { columnsField } from '../api/options.ts';
import type { SearchResult } from '../api/search.ts';
import { invalidOption } from '../common/given-options.ts';
import type { MatrixInput, VectorInput } from '../common/inputs.ts';
import { owned, readMatrix, readOperand } from '../common/operands.ts';
import { Matrix } from '../engine/matrix.ts';
import { freeNow } from '../engine/memory.ts';
import { multiply, multiplySync } from '../engine/product.ts';
import { MatrixStore } from '../matrices/store.ts';
import { OptionReader } from '../requests/option-reader.ts';
import { searchMatrix, searchMatrixSync } from '../search/in-memory.ts';
import { searchStored } from '../search/stored.ts';
import { readSettings } from '../settings.ts';
import { sharedEngine } from './engine.ts';
import { readIds, readSearch, resultOf } from './search.ts';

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
  /** The true best rows for each query. */
  search(queries: MatrixInput, options?: SearchOptions): Promise<SearchResult>;
  /** As `search`, but it blocks. */
  searchSync(queries: MatrixInput, options?: SearchOptions): SearchResult;
}

const size = z.int().min(1).optional();
const openReader = new OptionReader(z.strictObject({ maxMatrixMemoryBytes: size, maxDataBytes: size }));
const matrixReader = new OptionReader(z.strictObject({ columns: columnsField }));
const listReader = new OptionReader(listRequestSchema);
const productReader = new OptionReader(z.strictObject(productFields));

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
  return {
    async store(input, given = {}) {
      const { shape, ...operand } = readMatrix(input, matrixReader.check(given).columns);
      const copy = owned(operand);
      try {
        return await store.store({ ...copy, shape });
      } finally {
        freeNow(copy.bytes.buffer as ArrayBuffer);
      }
    },
    list: async (given = {}) => store.list(listReader.check(given)),
    describe: (id) => store.describe(id),
    delete: (id) => store.delete(id),
    async dot(id, x, given = {}) {
      const [checked, copy] = [productReader.check(given), owned(readOperand(x, 'x'))];
      return store.multiply(id, copy, checked);
    },
    search: async (ids, queries, given = {}) =>
      resultOf(await searchStored(store, readIds(ids), readSearch(queries, given))),
  };
}

/** Copies a matrix into memory, with no folder. The garbage collector frees it. */
export async function holdMatrix(input: MatrixInput, options: MatrixOptions = {}): Promise<MemoryMatrix> {
  const {
    shape: [rows, columns],
    ...operand
  } = readMatrix(input, matrixReader.check(options).columns);
  const matrix = await Matrix.of(sharedEngine(), owned(operand), columns);
  return {
    rows,
    columns,
    dot: async (x, given = {}) => multiply(matrix, owned(readOperand(x, 'x')), productReader.check(given)),
    search: async (queries, given = {}) => resultOf(await searchMatrix(matrix, readSearch(queries, given))),
    searchSync: (queries, given = {}) => resultOf(searchMatrixSync(matrix, readSearch(queries, given))),
    dotSync: (x, given = {}) => multiplySync(matrix, owned(readOperand(x, 'x')), productReader.check(given)),
  };
}
