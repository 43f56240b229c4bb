// A·x for many vectors, with every element correctly rounded.

import type { MatrixDotsReply } from '../api/products.ts';
import type { MatrixArray } from '../common/array.ts';
import { QdotError } from '../common/errors.ts';
import { DTYPE_BYTES, lengthOf, nonFinite, type Vector } from '../common/vector.ts';
import { BlockedProduct } from '../engine/blocked-product.ts';
import type { BackendChoice } from '../engine/engine.ts';
import type { Matrix } from '../engine/matrix.ts';
import {
  formsToBuild,
  placeRows,
  requireRowLength,
  roundRows,
  rowOverflow,
  widenedBytes,
} from '../engine/rounded-rows.ts';
import type { WorkScope } from './scope.ts';

/** About 20 ms of work. */
const PIECE_PAIRS = 2 ** 25;
/** Rounding a row, and starting on a vector, cost about as much as this many pairs. */
const PAIRS_PER_ROW = 16;
const PAIRS_PER_VECTOR = 1024;

export interface Products extends Omit<MatrixDotsReply, 'values'> {
  /** Of shape (vectors, rows). */
  values: Float64Array;
}

export async function multiplyMany(
  matrix: Matrix,
  x: MatrixArray,
  { backend }: { backend?: BackendChoice | undefined },
  scope: WorkScope,
): Promise<Products> {
  const { rows, columns } = matrix;
  const [vectors, length] = x.shape;
  if (vectors > 0) requireRowLength(matrix, length);
  const placement = placeRows(matrix, backend);
  const values = await scope.allocateNumbers(vectors * rows);
  if (matrix.layout === 'dense') {
    if (vectors > 0) await multiplyInBlocks(matrix, x, values, scope);
    return { values, backend: 'cpu' };
  }
  for (const form of formsToBuild(matrix)) await matrix.require(form);
  const pairs = matrix.storedElements + rows * PAIRS_PER_ROW + columns + PAIRS_PER_VECTOR;
  const count = Math.ceil(PIECE_PAIRS / pairs);
  const vectorBytes = columns * DTYPE_BYTES[x.dtype];
  for (let first = 0; first < vectors; first += count) {
    const piece: Vector = {
      bytes: x.bytes.subarray(first * vectorBytes, (first + count) * vectorBytes),
      dtype: x.dtype,
    };
    await (first === 0 ? scope.reserve(widenedBytes(piece)) : scope.pause());
    const into = values.subarray(first * rows, (first + count) * rows);
    const { firstOverflowingRow: at } = await scope
      .inTurn((pairs * lengthOf(piece)) / columns, () => roundRows(matrix, { x: piece, placement }, into))
      .catch((error: unknown) => {
        const isInX = error instanceof QdotError && error.code === 'non_finite_input';
        throw isInX ? nonFinite(x, 'x', first * columns + (error.place.index as number)) : error;
      });
    if (at !== undefined) throw overflowAt(first * rows + at, rows);
  }
  return { values, backend: placement.backend };
}

async function multiplyInBlocks(
  matrix: Matrix,
  x: Vector,
  values: Float64Array,
  scope: WorkScope,
): Promise<void> {
  await scope.reserve(BlockedProduct.bytesFor(matrix, x));
  const product = new BlockedProduct(matrix, x, values);
  try {
    for (;;) {
      const { isDone, firstOverflow } = await scope.inTurn(values.length * matrix.columns, () =>
        product.advance(),
      );
      if (isDone && firstOverflow !== undefined) throw overflowAt(firstOverflow, matrix.rows);
      if (isDone) return;
      await scope.pause();
    }
  } finally {
    product.close();
  }
}

function overflowAt(index: number, rows: number): QdotError {
  return rowOverflow(index % rows, ` for vector ${Math.floor(index / rows)}`);
}
