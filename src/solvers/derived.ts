// The matrices that a solve makes from A. They belong to its request, and not to the cache.

import type { Solution } from '../api/solvers.ts';
import { QdotError } from '../common/errors.ts';
import { MAX_SPARSE_ENTRIES } from '../common/sparse.ts';
import { loadAddon, type Survey } from '../engine/addon.ts';
import { Matrix } from '../engine/matrix.ts';
import { vectorOf } from '../engine/vectors.ts';
import type { WorkScope } from '../products/scope.ts';

/** About 20 ms of work. */
const PIECE_ELEMENTS = 2 ** 22;

export interface Derived {
  /** Close it after use. */
  matrix: Matrix;
  entries: NonNullable<Solution['entries']>;
}

/** Ã for a tolerance, and without one the comparison matrix. */
export async function derive(
  from: Matrix,
  { nonZeros }: Survey,
  tolerance: number | undefined,
  scope: WorkScope,
): Promise<Derived> {
  const { rows, columns, engine } = from;
  if (nonZeros > MAX_SPARSE_ENTRIES) {
    const detail = `expected at most ${MAX_SPARSE_ENTRIES} entries for matrixTolerance or verify, received ${nonZeros}`;
    throw new QdotError('invalid_option', detail, { option: tolerance ? 'matrixTolerance' : 'verify' });
  }
  const allocateIndices = async (count: number): Promise<Uint32Array> => {
    const { buffer, byteOffset } = await scope.allocateNumbers(Math.ceil(count / 2));
    return new Uint32Array(buffer, byteOffset, count);
  };
  const rowStarts = await allocateIndices(rows + 1);
  const columnIndices = await allocateIndices(nonZeros);
  const values = await scope.allocateNumbers(nonZeros);
  const entries = { perforated: 0, half: 0, single: 0, double: 0 };
  const pieceRows = Math.ceil((rows * PIECE_ELEMENTS) / from.storedElements);
  for (let first = 0; first < rows; first += pieceRows) {
    await scope.pause();
    const piece = { tolerance, first, end: Math.min(first + pieceRows, rows) };
    const counts = await loadAddon().deriveRows(piece, from.handle, rowStarts, columnIndices, values);
    for (const name of Object.keys(entries) as (keyof typeof entries)[]) entries[name] += counts[name];
  }
  const kept = rowStarts[rows] as number;
  const elements = {
    rows,
    columns,
    rowStarts,
    columnIndices: columnIndices.subarray(0, kept),
    values: vectorOf(values.subarray(0, kept)),
  };
  const matrix = new Matrix(engine, elements);
  try {
    await matrix.measure('slices');
    await scope.reserve(matrix.formBytes('slices'));
    await scope.pause();
    await matrix.build('slices');
    return { matrix, entries };
  } catch (error) {
    matrix.close();
    throw error;
  }
}
