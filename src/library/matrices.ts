import { z } from 'zod';
import { HeldMatrix, type ProductOptions } from '../engine/matrix.ts';
import { freeNow } from '../engine/memory.ts';
import { OptionReader } from '../http/options.ts';
import { columnsField, productFields } from '../http/schemas/matrices.ts';
import { readSettings } from '../http/settings.ts';
import { MatrixStore } from '../matrices/store.ts';
import { sharedEngine } from './engine.ts';
import { givenOptions, invalidOption } from './given-options.ts';
import { readMatrix } from './matrix-operand.ts';
import type {
  Matrices,
  MatrixDotOptions,
  MatrixDotResult,
  MatrixInput,
  MatrixOptions,
} from './matrix-types.ts';
import { owned, readOperand } from './operands.ts';
import type { VectorInput } from './types.ts';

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
}

const size = z.int().min(1).optional();
const readOpenOptions = checkerOf(z.strictObject({ maxMatrixMemoryBytes: size, maxDataBytes: size }));
const readMatrixOptions = checkerOf(z.strictObject({ columns: columnsField }));
const readDotOptions: (options: object) => ProductOptions = checkerOf(z.strictObject(productFields));

/** The matrices in a data folder, which services and other programs may share. */
export async function openMatrices(dataDir: string, options: OpenMatricesOptions = {}): Promise<Matrices> {
  if (typeof dataDir !== 'string' || dataDir === '')
    throw invalidOption('dataDir', "a folder's path", dataDir);
  const { maxMatrixMemoryBytes, maxDataBytes } = readOpenOptions(options);
  const { limits } = readSettings({});
  const store = await MatrixStore.open(sharedEngine(), {
    dataDir,
    maxMemoryBytes: maxMatrixMemoryBytes ?? limits.maxMatrixMemoryBytes,
    maxDiskBytes: maxDataBytes ?? limits.maxDataBytes,
  });
  return {
    async store(input, given = {}) {
      const { shape, ...operand } = readMatrix(input, readMatrixOptions(given).columns);
      const copy = owned(operand);
      try {
        return await store.store({ ...copy, shape });
      } finally {
        freeNow(copy.bytes.buffer as ArrayBuffer);
      }
    },
    list: () => store.list(),
    describe: (id) => store.describe(id),
    delete: (id) => store.delete(id),
    async dot(id, x, given = {}) {
      const [checked, copy] = [readDotOptions(given), owned(readOperand(x, 'x'))];
      return store.use(id, (matrix) => matrix.multiply(copy, checked));
    },
  };
}

/** Copies a matrix and derives its narrow forms, with no folder. The garbage collector frees it. */
export async function holdMatrix(input: MatrixInput, options: MatrixOptions = {}): Promise<MemoryMatrix> {
  const {
    shape: [rows, columns],
    ...operand
  } = readMatrix(input, readMatrixOptions(options).columns);
  const matrix = await HeldMatrix.of(sharedEngine(), owned(operand), columns);
  return {
    rows,
    columns,
    dot: async (x, given = {}) => matrix.multiply(owned(readOperand(x, 'x')), readDotOptions(given)),
    dotSync: (x, given = {}) => matrix.multiplySync(owned(readOperand(x, 'x')), readDotOptions(given)),
  };
}

function checkerOf<Schema extends z.ZodObject>(
  schema: Schema,
): (options: object) => Readonly<z.output<Schema>> {
  const reader = new OptionReader(schema);
  return (options) => reader.read(new Map(), new Map(Object.entries(givenOptions(options))));
}
