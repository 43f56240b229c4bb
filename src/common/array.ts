// Arrays with a shape, and the checks of shapes.

import { QdotError } from './errors.ts';
import type { ArrayName } from './problems.ts';
import type { SparseElements } from './sparse.ts';
import { lengthOf, type Vector } from './vector.ts';

/** Elements in row-major order. */
export interface ShapedArray extends Vector {
  shape: readonly number[];
  /** Set where an element may be missing: the error to give, unless another array bears out the length. */
  doubt?: Error;
  /** The file's own type, where the elements were converted. */
  storedType?: string;
  /** The format and the choices made in reading it, in a few words. `describeReading` makes a line of it. */
  readAs?: string;
  /** Set for raw bytes, which say nothing of their shape. */
  isRaw?: true;
  /** Set where `staysSparse` asked for it. `bytes` then holds only its values. */
  sparse?: SparseElements;
  /** Gives each row's id or word, where the file has them. It reads the input, so call it while that is valid. */
  readLabels?: (() => Promise<string[]>) | undefined;
}

/** The elements in either layout, and what is kept with them. */
export type MatrixToStore<Dense = ShapedArray> = (Dense | SparseElements) & {
  name?: string | undefined;
  labels?: readonly string[] | undefined;
};

export function countOf(shape: readonly number[]): number {
  return shape.reduce((product, size) => product * size, 1);
}

/** Writes a shape as NumPy prints it. */
export function formatShape(shape: readonly number[]): string {
  return `(${shape.join(', ')}${shape.length === 1 ? ',' : ''})`;
}

/** A flat vector pairs with any shape. Two that differ otherwise were probably transposed by mistake. */
export function requireLikeShapes(x: Pick<ShapedArray, 'shape'>, y: Pick<ShapedArray, 'shape'>): void {
  const xAxes = x.shape.filter((size) => size !== 1);
  const yAxes = y.shape.filter((size) => size !== 1);
  if (xAxes.length < 2 || yAxes.length < 2 || xAxes.join() === yAxes.join()) return;
  throw new QdotError(
    'shape_mismatch',
    `x has shape ${formatShape(x.shape)} and y has shape ${formatShape(y.shape)}; expected the same shape, or a flat vector`,
  );
}

export interface MatrixArray extends ShapedArray {
  shape: readonly [rows: number, columns: number];
}

/** Each row costs memory and time, and a file of a few bytes can claim any number of empty ones. */
const MAX_EMPTY_ROWS = 65_536;

/** A flat array is cut into rows of `columns`, and is one row without it. Any other keeps its shape. */
export function asRows(array: ShapedArray, columns: number | undefined, name: ArrayName): MatrixArray {
  const { shape } = array;
  const length = lengthOf(array);
  const subject = name === 'matrix' ? 'the matrix' : name;
  if (shape.length > 2) {
    const detail = `expected one or two axes for ${subject}, received shape ${formatShape(shape)}`;
    throw new QdotError('invalid_input', detail, { vector: name });
  }
  const width = shape[1] ?? columns ?? length;
  if (columns !== undefined && columns !== width) {
    const detail = `option columns is ${columns}, but ${subject} has shape ${formatShape(shape)}; only flat data needs columns`;
    throw new QdotError('invalid_option', detail, { option: 'columns' });
  }
  if (length === 0) {
    const rows = shape.length === 2 ? (shape[0] as number) : 0;
    if (rows <= MAX_EMPTY_ROWS) return { ...array, shape: [rows, width] };
    const detail = `expected at most ${MAX_EMPTY_ROWS} rows with no elements for ${subject}, received shape ${formatShape(shape)}`;
    throw new QdotError('body_too_large', detail, { vector: name });
  }
  if (length % width !== 0) {
    const detail = `expected whole rows of ${width} columns, received ${length} elements`;
    throw new QdotError('invalid_input', detail, { vector: name, option: 'columns' });
  }
  return { ...array, shape: [length / width, width] };
}

/** As `asRows`, for a matrix to keep, which cannot be empty. */
export function asMatrix(array: ShapedArray, columns: number | undefined): MatrixArray {
  if (lengthOf(array) > 0) return asRows(array, columns, 'matrix');
  const detail = `expected a matrix with at least one element, received shape ${formatShape(array.shape)}`;
  throw new QdotError('invalid_input', detail, { vector: 'matrix' });
}

export function requireSameRows(x: MatrixArray, y: MatrixArray): void {
  if (x.shape.join() === y.shape.join()) return;
  const detail = `x has shape ${formatShape(x.shape)} and y has shape ${formatShape(y.shape)}; expected the same shape`;
  throw new QdotError('shape_mismatch', detail);
}

/** Several vectors, flattened, could have a row's length by chance. */
export function requireOneVector({ shape }: ShapedArray, name: ArrayName = 'x'): void {
  if (shape.filter((size) => size !== 1).length < 2) return;
  const detail = `expected one vector for ${name}, received shape ${formatShape(shape)}`;
  throw new QdotError('shape_mismatch', detail, { vector: name });
}
