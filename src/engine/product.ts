// row·x for every row of a dense matrix, from the narrowest forms that the tolerance allows.

import type { ProductOptions } from '../api/matrices.ts';
import { DTYPES } from '../common/names.ts';
import { DTYPE_BYTES, lengthOf, nonFinite, type Vector } from '../common/vector.ts';
import { type Form, loadAddon, type NativeProduct, type NativeProductCall } from './addon.ts';
import type { Matrix } from './matrix.ts';
import type { Backend, Placement } from './placement.ts';
import { requireRowLength, rowOverflow } from './rounded-rows.ts';

/** A product never goes without it, since the values would then have other bits. */
export const PRODUCT_FORM: Form = 'digits';

export interface Product {
  values: Float64Array;
  errorBounds: Float64Array;
  toleranceMet: boolean;
  /** The rows by the widest form that was read. The stored elements count at their own width. */
  rowsByBits: { 16: number; 32: number; 64: number };
  backend: Backend;
}

/** Computes off the event loop. `results` gets the values, then the bounds, and the product holds views of it. */
export async function multiply(
  matrix: Matrix,
  x: Vector,
  options: ProductOptions,
  results: Float64Array = new Float64Array(2 * matrix.rows),
): Promise<Product> {
  const placement = place(matrix, x, options);
  const building = matrix.require(PRODUCT_FORM);
  if (building) await building;
  const call = callOf(matrix, x, options, results);
  const summary = await placement.run((backend) => loadAddon().multiply(backend, ...call));
  return productOf(summary, matrix, x, results, placement.backend);
}

export function multiplySync(
  matrix: Matrix,
  x: Vector,
  options: ProductOptions,
  results: Float64Array = new Float64Array(2 * matrix.rows),
): Product {
  const placement = place(matrix, x, options);
  matrix.requireSync(PRODUCT_FORM);
  const call = callOf(matrix, x, options, results);
  const summary = placement.runSync((backend) => loadAddon().multiplySync(backend, ...call));
  return productOf(summary, matrix, x, results, placement.backend);
}

function place(matrix: Matrix, x: Vector, options: ProductOptions): Placement {
  const { engine, dtype, rows, columns } = matrix;
  requireRowLength(matrix, lengthOf(x));
  const placement = engine.place(rows * columns, options.backend);
  // With no narrow form there is no work for a device, and the reply names what really ran.
  return loadAddon().hasNarrowForms(DTYPES.indexOf(dtype), rows, columns) ? placement : engine.onCpu;
}

function callOf(
  matrix: Matrix,
  x: Vector,
  options: ProductOptions,
  results: Float64Array,
): NativeProductCall {
  const room = new Uint8Array(results.buffer, results.byteOffset, results.byteLength);
  return [matrix.handle, x.bytes, DTYPES.indexOf(x.dtype), options, room];
}

function productOf(
  summary: NativeProduct,
  { rows, dtype }: Matrix,
  x: Vector,
  results: Float64Array,
  backend: Backend,
): Product {
  const { nonFiniteInX: index, firstOverflowingRow: row, toleranceMet } = summary;
  if (index !== undefined) throw nonFinite(x, 'x', index);
  if (row !== undefined) throw rowOverflow(row);
  const rowsByBits = { 16: summary.rowsAt16Bits, 32: summary.rowsAt32Bits, 64: 0 };
  rowsByBits[(8 * DTYPE_BYTES[dtype]) as keyof typeof rowsByBits] += summary.rowsExact;
  const [values, errorBounds] = [results.subarray(0, rows), results.subarray(rows)];
  return { values, errorBounds, toleranceMet, rowsByBits, backend };
}
