// Products and residuals of a matrix in either layout, with every row correctly rounded.

import type { Tolerances } from '../api/options.ts';
import { QdotError } from '../common/errors.ts';
import { DTYPES } from '../common/names.ts';
import { lengthOf, nonFinite, type Vector } from '../common/vector.ts';
import { type Form, loadAddon, type NativeBackend, type NativeRows, type NativeRowsCall } from './addon.ts';
import type { BackendChoice } from './engine.ts';
import type { Matrix } from './matrix.ts';
import type { Placement } from './placement.ts';

export interface RowsOperands {
  /** One vector as long as a row, or with no b any number of them. */
  x: Vector;
  /** With this, a row's value is bScale·b − A·x, and otherwise A·x. */
  b?: Vector | undefined;
  /** 1 by default. */
  bScale?: number | undefined;
  /** With these, the bounds are those of a dense row that is read in full, and otherwise half an ulp. */
  tolerances?: Tolerances | undefined;
  /** From `placeRows`. By default the CPU computes. */
  placement?: Placement | undefined;
}

export type RoundedRows = Omit<NativeRows, 'nonFiniteInX' | 'nonFiniteInB'>;

/** What a lease needs. These forms only make a product quicker, so it can do without them. */
export const FOR_ROWS = {
  forms: ({ layout }: Matrix): readonly Form[] => [layout === 'sparse' ? 'slices' : 'scales'],
  areFormsOptional: (_matrix: Matrix): boolean => true,
};

/** The forms that work should build for itself. Those of a cached matrix come with its lease, or not at all. */
export function formsToBuild(matrix: Matrix): readonly Form[] {
  return matrix.isCached ? [] : FOR_ROWS.forms(matrix);
}

/** A device's copy goes with a sparse matrix's slices. Any other matrix stays on the CPU, and the reply says so. */
export function placeRows(matrix: Matrix, asked: BackendChoice | undefined): Placement {
  const placement = matrix.engine.place(matrix.storedElements, asked);
  const hasSlices = matrix.layout === 'sparse' && (!matrix.isCached || matrix.has('slices'));
  return hasSlices ? placement : matrix.engine.onCpu;
}

/** What a call takes for a float64 copy of this operand. */
export function widenedBytes(vector: Vector): number {
  return vector.dtype === 'float64' ? 0 : Float64Array.BYTES_PER_ELEMENT * lengthOf(vector);
}

/** Computes off the event loop. Where a row overflows, the values mean nothing, and there is no norm. */
export async function roundRows(
  matrix: Matrix,
  operands: RowsOperands,
  values: Float64Array,
  bounds?: Float64Array,
): Promise<RoundedRows> {
  const { placement = matrix.engine.onCpu } = operands;
  const rows = await placement.run((backend) =>
    loadAddon().roundRows(...callOf(backend, matrix, operands, values, bounds)),
  );
  return checked(rows, operands);
}

export function roundRowsSync(
  matrix: Matrix,
  operands: RowsOperands,
  values: Float64Array,
  bounds?: Float64Array,
): RoundedRows {
  const { placement = matrix.engine.onCpu } = operands;
  const rows = placement.runSync((backend) =>
    loadAddon().roundRowsSync(...callOf(backend, matrix, operands, values, bounds)),
  );
  return checked(rows, operands);
}

export function requireRowLength({ columns }: Matrix, length: number): void {
  if (length === columns) return;
  const detail = `x has ${length} elements and each row of the matrix has ${columns}`;
  throw new QdotError('length_mismatch', detail, { vector: 'x' });
}

export function rowOverflow(row: number, of: string = ''): QdotError {
  return new QdotError('overflow', `the value of row ${row}${of} overflows float64. Scale x down`, {
    index: row,
  });
}

function callOf(
  backend: NativeBackend,
  matrix: Matrix,
  { x, b, bScale, tolerances }: RowsOperands,
  values: Float64Array,
  bounds?: Float64Array,
): NativeRowsCall {
  return [
    { backend, bScale, tolerances },
    matrix.handle,
    values,
    bounds,
    x.bytes,
    DTYPES.indexOf(x.dtype),
    b?.bytes,
    b && DTYPES.indexOf(b.dtype),
  ];
}

function checked({ nonFiniteInX, nonFiniteInB, ...rows }: NativeRows, { x, b }: RowsOperands): RoundedRows {
  if (nonFiniteInX !== undefined) throw nonFinite(x, 'x', nonFiniteInX);
  if (nonFiniteInB !== undefined) throw nonFinite(b as Vector, 'b', nonFiniteInB);
  return rows;
}
