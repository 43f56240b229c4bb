// From what a program passes as a matrix to keep, and its options, to copies that it cannot change.

import { describe } from './describe.ts';
import { QdotError } from './errors.ts';
import { invalidOption } from './given-options.ts';
import type { DenseMatrix, MatrixInput, SparseMatrix } from './inputs.ts';
import type { StoredDtype } from './matrix-file.ts';
import { owned, readOperand } from './operands.ts';
import { requireSparseShape } from './sparse.ts';
import { elementAt, lengthOf, type Vector } from './vector.ts';

/** Compressed rows as they were given. Their indices are still to be checked. */
export interface SparseOperand {
  rows: number;
  columns: number;
  indptr: Int32Array;
  indices: Int32Array;
  values: Vector;
}

export function isSparseInput(input: MatrixInput | SparseMatrix): input is SparseMatrix {
  return typeof input === 'object' && input !== null && ('indptr' in input || 'indices' in input);
}

export function readSparseOperand(input: SparseMatrix, statedColumns: number | undefined): SparseOperand {
  const { rows, columns } = input;
  for (const [field, size] of Object.entries({ rows, columns })) {
    if (!(Number.isSafeInteger(size) && size >= 1))
      throw invalid(`an integer from 1 up for matrix.${field}`, size);
  }
  requireSparseShape({ rows, columns });
  if (statedColumns !== undefined && statedColumns !== columns)
    throw invalidOption('columns', `none, or the ${columns} of the sparse matrix`, statedColumns);
  const [indptr, indices] = [indicesOf(input.indptr, 'indptr'), indicesOf(input.indices, 'indices')];
  return { rows, columns, indptr, indices, values: valuesOf(input.data) };
}

function indicesOf(given: SparseMatrix['indptr'], field: string): Int32Array {
  if (!Array.isArray(given) && !(ArrayBuffer.isView(given) && 'length' in given))
    throw invalid(`an array of integers for matrix.${field}`, given);
  const copy = new Int32Array(given.length);
  for (let at = 0; at < copy.length; at++) {
    const index: unknown = given[at];
    const value = typeof index === 'bigint' ? Number(index) : index;
    if (typeof value !== 'number' || value !== (value & 0x7fffffff))
      throw invalid(`an integer from 0 to below 2^31 for matrix.${field}[${at}]`, index);
    copy[at] = value;
  }
  return copy;
}

/** As in SciPy's files, any type but float32 becomes float64. */
function valuesOf(data: SparseMatrix['data']): Vector {
  const operand = readOperand(data, 'matrix');
  if (operand.dtype === 'float64' || (operand.dtype === 'float32' && operand.borrowed)) return owned(operand);
  const wide = Float64Array.from({ length: lengthOf(operand) }, (_, at) => elementAt(operand, at));
  return { bytes: new Uint8Array(wide.buffer), dtype: 'float64' };
}

function invalid(expected: string, received: unknown): QdotError {
  return new QdotError('invalid_input', `expected ${expected}, received ${describe(received)}`, {
    vector: 'matrix',
  });
}

/** A program's arrays have no labels of their own, so giving labels is asking to keep them. */
export function readLabelsOption(labels: unknown, keepLabels: unknown): string[] | undefined {
  if (keepLabels !== undefined && typeof keepLabels !== 'boolean')
    throw invalidOption('keepLabels', 'true or false', keepLabels);
  if (!(keepLabels ?? labels !== undefined)) return undefined;
  if (!Array.isArray(labels)) throw invalidOption('labels', 'an array with a string for each row', labels);
  return Array.from(labels, (label: unknown, row) => {
    if (typeof label === 'string') return label;
    throw invalidOption('labels', `a string for row ${row}`, label);
  });
}

export function readRowsOption(rows: unknown): number[] | undefined {
  if (rows === undefined) return undefined;
  const list: unknown[] =
    Array.isArray(rows) || ArrayBuffer.isView(rows) ? Array.from(rows as unknown[]) : [];
  if (list.length === 0) throw invalidOption('rows', 'an array of one or more row numbers', rows);
  const stray = list.findIndex((row) => !Number.isSafeInteger(row) || (row as number) < 0);
  if (stray >= 0) throw invalidOption('rows', 'integers from 0 up', list[stray]);
  return list as number[];
}

/** What `download` gives. A sparse matrix has three buffers, the values last, and a dense one only those. */
export function downloaded(
  { rows, columns, dtype }: { rows: number; columns: number; dtype: StoredDtype },
  buffers: readonly ArrayBuffer[],
): DenseMatrix | SparseMatrix {
  const values = buffers.at(-1) as ArrayBuffer;
  if (dtype === 'float16') return { rows, columns, data: { data: new Uint16Array(values), dtype } };
  const data = dtype === 'float64' ? new Float64Array(values) : new Float32Array(values);
  const [indptr, indices] = buffers.slice(0, -1).map((buffer) => new Int32Array(buffer));
  return indptr && indices ? { rows, columns, indptr, indices, data } : { rows, columns, data };
}
