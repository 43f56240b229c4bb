// What a solver asks of its matrix.

import { formatNumber } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { type Form, loadAddon, type Survey } from '../engine/addon.ts';
import type { Matrix } from '../engine/matrix.ts';

interface Shape {
  rows: number;
  columns: number;
}

/** For a square matrix. */
export const SOLVER_FORMS: readonly Form[] = ['survey', 'slices'];

export function requireSquare({ rows, columns }: Shape): void {
  if (rows === columns) return;
  throw new QdotError('not_square', `expected a square matrix, received ${rows} rows of ${columns} columns`);
}

export async function surveyOf(matrix: Matrix): Promise<Survey> {
  requireSquare(matrix);
  for (const form of SOLVER_FORMS) await matrix.require(form);
  return loadAddon().surveyOf(matrix.handle);
}

/** Refuses what can be seen at once. Conjugate gradient itself finds any other matrix that is not definite. */
export function requireSymmetricWithPositiveDiagonal({ nonPositiveDiagonal, asymmetry }: Survey): void {
  if (asymmetry) {
    const { row, column, value, mirror } = asymmetry;
    const advice =
      value === 0 || mirror === 0 ? '. If the file holds one triangle, store both, or mark it symmetric' : '';
    const detail = `expected a symmetric matrix, received ${formatNumber(value)} at [${row}][${column}] and ${formatNumber(mirror)} at [${column}][${row}]`;
    throw new QdotError('not_symmetric', detail + advice);
  }
  if (nonPositiveDiagonal) {
    const { row, value } = nonPositiveDiagonal;
    const advice = value < 0 ? '. If the whole diagonal is negative, negate the matrix and b' : '';
    const detail = `expected a positive definite matrix, whose diagonal is above 0, received ${formatNumber(value)} at [${row}][${row}]`;
    throw new QdotError('not_positive_definite', detail + advice);
  }
}
