// The client uses this too, so no Node.

import { lengthOf } from '../engine/vector.ts';
import { QdotError } from '../errors.ts';
import { formatShape, type ShapedArray } from './array.ts';

export interface MatrixArray extends ShapedArray {
  shape: readonly [rows: number, columns: number];
}

/** A flat array is cut into rows of `columns`, and is one row without it. Any other keeps its shape. */
export function asMatrix(array: ShapedArray, columns: number | undefined): MatrixArray {
  const { shape } = array;
  const length = lengthOf(array);
  if (length === 0 || shape.length > 2) {
    const expected = length === 0 ? 'at least one element' : 'one or two axes';
    const detail = `expected a matrix with ${expected}, received shape ${formatShape(shape)}`;
    throw new QdotError('invalid_input', detail, { vector: 'matrix' });
  }
  const width = shape[1] ?? columns ?? length;
  if (columns !== undefined && columns !== width) {
    const detail = `option columns is ${columns}, but the matrix has shape ${formatShape(shape)}; only flat data needs columns`;
    throw new QdotError('invalid_option', detail, { option: 'columns' });
  }
  if (length % width !== 0) {
    const detail = `expected whole rows of ${width} columns, received ${length} elements`;
    throw new QdotError('invalid_input', detail, { vector: 'matrix', option: 'columns' });
  }
  return { ...array, shape: [length / width, width] };
}

/** Several vectors, flattened, could have a row's length by chance. */
export function requireOneVector({ shape }: ShapedArray): void {
  if (shape.filter((size) => size !== 1).length < 2) return;
  const detail = `expected one vector for x, received shape ${formatShape(shape)}`;
  throw new QdotError('shape_mismatch', detail, { vector: 'x' });
}
