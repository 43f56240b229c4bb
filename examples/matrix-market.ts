import { readFile } from 'node:fs/promises';
import { gunzipSync } from 'node:zlib';
import type { DecodeContext } from '../src/formats/context.ts';
import { openText } from '../src/formats/text/index.ts';
import {
  isMatrixMarket,
  readMatrixMarketEntries,
  readMatrixMarketHeader,
} from '../src/formats/text/matrix-market.ts';
import { type Entries, type Matrix, sparseMatrix } from './matrix.ts';

const NO_LIMITS: DecodeContext = {
  maxTextBytes: Number.POSITIVE_INFINITY,
  allocate: async (bytes) => new Uint8Array(bytes),
  reserveHeap: async () => {},
  pause: async () => {},
};

/** Reads a .mtx or .mtx.gz file that conjugate gradient can solve, and says why where it cannot. */
export async function readMatrixMarket(path: string): Promise<Matrix> {
  try {
    return await parseMatrixMarket(await readFile(path));
  } catch (cause) {
    throw new Error(`${path}: ${cause instanceof Error ? cause.message : cause}`, { cause });
  }
}

/** Takes the entries from qdot's reader one by one, since a solver's matrix would not fit in memory when dense. */
export async function parseMatrixMarket(file: Uint8Array): Promise<Matrix> {
  const bytes = file[0] === 0x1f && file[1] === 0x8b ? gunzipSync(file) : file;
  const request = { name: 'matrix', kind: 'rows', member: 'matrix', dtype: undefined } as const;
  const { source } = await openText({ bytes }, [request], NO_LIMITS);
  if (!isMatrixMarket(source))
    throw new Error('expected the banner "%%MatrixMarket matrix …", received none');
  const header = await readMatrixMarketHeader(source);
  const { rows: size, columns } = header;
  if (columns !== size) throw new Error(`expected a square matrix, received ${size} by ${columns}`);
  const entries = new Map<number, number>();
  await readMatrixMarketEntries(source, header, (row, column, value) => {
    const key = row * size + column;
    entries.set(key, (entries.get(key) ?? 0) + value);
  });
  return sparseMatrix(size, checkedEntries(size, entries));
}

/** Checks what shows without solving: symmetry and a positive diagonal. Keys are row·size + column. */
function checkedEntries(size: number, entries: Map<number, number>): Entries {
  const at = (row: number, column: number): number => entries.get(row * size + column) ?? 0;
  const show = (row: number, column: number): string => `A(${row + 1}, ${column + 1}) = ${at(row, column)}`;
  for (let i = 0; i < size; i++) {
    if (at(i, i) <= 0) throw new Error(`expected a positive definite matrix, received ${show(i, i)}`);
  }
  const list: Entries = { rows: [], columns: [], values: [] };
  // In order, so that the rounding of A·x does not depend on the order of the file's lines.
  for (const key of Float64Array.from(entries.keys()).sort()) {
    const [row, column] = [Math.floor(key / size), key % size];
    // Assembling a symmetric matrix in floating point leaves its triangles a few roundings apart.
    const slack = 1e-12 * Math.sqrt(at(row, row)) * Math.sqrt(at(column, column));
    if (Math.abs(at(row, column) - at(column, row)) > slack) {
      throw new Error(`expected a symmetric matrix, received ${show(row, column)} and ${show(column, row)}`);
    }
    list.rows.push(row);
    list.columns.push(column);
    list.values.push(at(row, column));
  }
  return list;
}
