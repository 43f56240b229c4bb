import type { ResidualReply } from '../api/products.ts';
import { QdotError } from '../common/errors.ts';
import type { ArrayName } from '../common/problems.ts';
import { lengthOf, type Vector } from '../common/vector.ts';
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
import { roundUp } from '../qdot/dyadic.ts';
import { normAbove } from './norm.ts';
import type { WorkScope } from './scope.ts';

export interface Residual extends Omit<ResidualReply, 'values'> {
  values: Float64Array;
}

/** b − A·x with every element correctly rounded, and a bound on its exact norm. */
export async function residual(
  matrix: Matrix,
  { x, b }: { x: Vector; b: Vector },
  { backend }: { backend?: BackendChoice | undefined },
  scope: WorkScope,
): Promise<Residual> {
  requireRowLength(matrix, lengthOf(x));
  requireElementForEachRow(matrix.rows, b, 'b');
  const placement = placeRows(matrix, backend);
  const values = await scope.allocateNumbers(matrix.rows);
  await scope.reserve(widenedBytes(x) + widenedBytes(b));
  for (const form of formsToBuild(matrix)) await matrix.require(form);
  const { norm, firstOverflowingRow } = await scope.inTurn(matrix.storedElements + matrix.rows, () =>
    roundRows(matrix, { x, b, placement }, values),
  );
  if (!norm) throw rowOverflow(firstOverflowingRow as number);
  const normBound = roundUp(normAbove(norm));
  if (Number.isFinite(normBound)) return { values, normBound, backend: placement.backend };
  throw new QdotError('overflow', "the residual's norm overflows float64. Scale x and b down");
}

export function requireElementForEachRow(rows: number, vector: Vector, name: ArrayName): void {
  if (lengthOf(vector) === rows) return;
  const detail = `${name} has ${lengthOf(vector)} elements and the matrix has ${rows} rows`;
  throw new QdotError('length_mismatch', detail, { vector: name });
}
