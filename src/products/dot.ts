// row·x for every row, within a tolerance. A dense matrix may read its narrow forms. A sparse one always rounds
// correctly, which costs no more than reading it does.

import type { ProductOptions } from '../api/matrices.ts';
import { DTYPE_BYTES, lengthOf, type Vector } from '../common/vector.ts';
import type { Form } from '../engine/addon.ts';
import type { Matrix } from '../engine/matrix.ts';
import * as narrow from '../engine/product.ts';
import {
  FOR_ROWS,
  formsToBuild,
  placeRows,
  type RoundedRows,
  type RowsOperands,
  requireRowLength,
  roundRows,
  roundRowsSync,
  rowOverflow,
} from '../engine/rounded-rows.ts';
import { powerOfTwo } from '../qdot/dyadic.ts';
import { halfUlpMeets } from '../qdot/exact-selection.ts';

export type Product = narrow.Product;

/** From here up, half an ulp meets the tolerance in every row that is not near underflow. */
const LOOSE_TOLERANCE = powerOfTwo(-50);

/** What a lease needs. */
export function forProduct(options: ProductOptions): typeof FOR_ROWS {
  const forms = (matrix: Matrix): readonly Form[] =>
    readsNarrowForms(matrix, options) ? [narrow.PRODUCT_FORM] : FOR_ROWS.forms(matrix);
  return { forms, areFormsOptional: (matrix) => !readsNarrowForms(matrix, options) };
}

/** Computes off the event loop. `results` gets the values, then the bounds, and the product holds views of it. */
export async function multiply(
  matrix: Matrix,
  x: Vector,
  options: ProductOptions,
  results: Float64Array = new Float64Array(2 * matrix.rows),
): Promise<Product> {
  if (readsNarrowForms(matrix, options)) return narrow.multiply(matrix, x, options, results);
  const passes = roundingPasses(matrix, x, options, results);
  let step = passes.next();
  for (const form of formsToBuild(matrix)) await matrix.require(form);
  while (!step.done) step = passes.next(await roundRows(matrix, step.value, ...halvesOf(results)));
  return step.value;
}

export function multiplySync(
  matrix: Matrix,
  x: Vector,
  options: ProductOptions,
  results: Float64Array = new Float64Array(2 * matrix.rows),
): Product {
  if (readsNarrowForms(matrix, options)) return narrow.multiplySync(matrix, x, options, results);
  const passes = roundingPasses(matrix, x, options, results);
  let step = passes.next();
  for (const form of formsToBuild(matrix)) matrix.requireSync(form);
  while (!step.done) step = passes.next(roundRowsSync(matrix, step.value, ...halvesOf(results)));
  return step.value;
}

function readsNarrowForms({ layout }: Matrix, { selection }: ProductOptions): boolean {
  return layout === 'dense' && selection !== 'exact';
}

/** Yields the operands of each pass, with no tolerances where half an ulp will do. */
function* roundingPasses(
  matrix: Matrix,
  x: Vector,
  options: ProductOptions,
  results: Float64Array,
): Generator<RowsOperands, Product, RoundedRows> {
  requireRowLength(matrix, lengthOf(x));
  const placement = placeRows(matrix, options.backend);
  const [values, errorBounds] = halvesOf(results);
  const [isExact, isLoose] = [options.selection === 'exact', options.tolerance >= LOOSE_TOLERANCE];
  let rows = yield { x, placement, tolerances: isExact || isLoose ? undefined : options };
  if (rows.firstOverflowingRow !== undefined) throw rowOverflow(rows.firstOverflowingRow);
  if (!isExact && isLoose && rows.isAnyTiny) rows = yield { x, placement, tolerances: options };
  const toleranceMet = isExact
    ? (isLoose && !rows.isAnyTiny) ||
      values.every((value, row) => halfUlpMeets(value, errorBounds[row] as number, options))
    : !rows.isAnyMissed;
  const rowsByBits = { 16: 0, 32: 0, 64: 0, [8 * DTYPE_BYTES[matrix.dtype]]: matrix.rows };
  return { values, errorBounds, toleranceMet, rowsByBits, backend: placement.backend };
}

function halvesOf(results: Float64Array): [values: Float64Array, errorBounds: Float64Array] {
  return [results.subarray(0, results.length / 2), results.subarray(results.length / 2)];
}
