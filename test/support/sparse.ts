// Small sparse matrices as plain lists, and their products in exact arithmetic.

import { expect } from 'vitest';
import type { SparseElements } from '../../src/common/sparse.ts';
import type { Dtype } from '../../src/common/vector.ts';
import type { Engine } from '../../src/engine/engine.ts';
import { Matrix } from '../../src/engine/matrix.ts';
import { type Exact, exactOf } from './oracle.ts';
import { times, vectorOf } from './vectors.ts';

export type Row = [column: number, value: number][];
export interface Model {
  rows: Row[];
  columns: number;
}

const ONE = exactOf(1);

/** a·b, which the oracle's unit always holds. */
export const exactProduct = (a: number, b: number): Exact => (exactOf(a) * exactOf(b)) / ONE;

export function modelOf(dense: readonly (readonly number[])[]): Model {
  const rows = dense.map((row) => row.flatMap((value, column): Row => (value ? [[column, value]] : [])));
  return { rows, columns: dense[0].length };
}

export function denseOf({ rows, columns }: Model): number[][] {
  return rows.map((row) => {
    const dense = times(columns, () => 0);
    for (const [column, value] of row) dense[column] = value;
    return dense;
  });
}

export function elementsOf({ rows, columns }: Model, dtype: Dtype = 'float64'): SparseElements {
  const entries = rows.flatMap((row) => row.filter(([, value]) => value).toSorted(([a], [b]) => a - b));
  const rowStarts = new Uint32Array(rows.length + 1);
  rows.forEach((row, at) => {
    rowStarts[at + 1] = rowStarts[at] + row.filter(([, value]) => value).length;
  });
  const columnIndices = Uint32Array.from(entries, ([column]) => column);
  const values = vectorOf(
    entries.map(([, value]) => value),
    dtype,
  );
  return { rows: rows.length, columns, rowStarts, columnIndices, values };
}

export function matrixOf(
  engine: Engine,
  model: Model,
  layout = 'sparse',
  dtype: Dtype = 'float64',
): Promise<Matrix> {
  if (layout === 'sparse') return Matrix.of(engine, elementsOf(model, dtype));
  return Matrix.of(engine, vectorOf(denseOf(model).flat(), dtype), model.columns);
}

export function exactRows({ rows }: Model, x: ArrayLike<number>): Exact[] {
  return rows.map((row) => row.reduce((sum, [column, value]) => sum + exactProduct(value, x[column]), 0n));
}

export function exactResidual(model: Model, x: ArrayLike<number>, b: ArrayLike<number>): Exact[] {
  return exactRows(model, x).map((product, row) => exactOf(b[row]) - product);
}

export const sumOfSquares = (elements: readonly Exact[]): bigint =>
  elements.reduce((sum, each) => sum + each * each, 0n);

/** The bound is at least the norm, and above it by at most 1e-14 of it and the least float64. */
export function expectNormBound(bound: number, elements: readonly Exact[]): void {
  const [squares, least] = [sumOfSquares(elements), bound && exactOf(bound) - exactOf(Number.MIN_VALUE)];
  expect(squares <= exactOf(bound) ** 2n, `${bound} is below the norm`).toBe(true);
  expect(BigInt(least) ** 2n <= squares + squares / 10n ** 14n, `${bound} is loose`).toBe(true);
  expect(bound === 0).toBe(squares === 0n);
}

/** The 5-point Laplacian of a square grid. */
export function poisson(side: number): Model {
  const rows = times(side * side, (at): Row => {
    const [i, j] = [Math.floor(at / side), at % side];
    const neighbours = [
      i > 0 && at - side,
      j > 0 && at - 1,
      j < side - 1 && at + 1,
      i < side - 1 && at + side,
    ];
    return [[at, 4], ...neighbours.flatMap((column): Row => (column === false ? [] : [[column, -1]]))];
  });
  return { rows, columns: side * side };
}
