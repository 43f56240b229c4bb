// Checks of a search's queries and its filter. Each generator yields between pieces of a long input.

import { QdotError } from '../common/errors.ts';
import { DTYPES } from '../common/names.ts';
import type { ArrayName } from '../common/problems.ts';
import { DTYPE_BYTES, elementAt, lengthOf, type Vector } from '../common/vector.ts';
import { loadAddon } from '../engine/addon.ts';
import type { SearchRequest } from './request.ts';

/** A piece takes a few milliseconds at most. */
const PIECE_ELEMENTS = 2 ** 20;

export function countQueries({ queries, columns, byRow }: SearchRequest, rowColumns: number): number {
  if (byRow) return lengthOf(queries);
  if (columns !== rowColumns) {
    const detail = `a query has ${columns} elements and each row has ${rowColumns}`;
    const isSeveral = columns > 0 && columns === lengthOf(queries) && columns % rowColumns === 0;
    const remedies = isSeveral ? [{ columns: rowColumns }] : undefined;
    throw new QdotError('length_mismatch', detail, { vector: 'x', remedies });
  }
  if (lengthOf(queries) % columns === 0) return lengthOf(queries) / columns;
  const detail = `expected whole queries of ${columns} elements, received ${lengthOf(queries)} elements`;
  throw new QdotError('shape_mismatch', detail, { vector: 'x' });
}

export function* checkQueries({ queries, columns, metric }: SearchRequest): Generator<void, void> {
  const perPiece = Math.ceil(PIECE_ELEMENTS / columns) * columns;
  for (let first = 0; first < lengthOf(queries); first += perPiece) {
    if (first > 0) yield;
    const at = loadAddon().firstQueryFault(
      ...pieceOf(queries, first, perPiece),
      columns,
      metric !== 'cosine',
    );
    if (at === undefined) continue;
    const index = first + at;
    const [query, element] = [Math.floor(index / columns), elementAt(queries, index)];
    if (element === 0) {
      const detail = `query ${query} is zero, and a zero vector has no cosine`;
      throw new QdotError('invalid_input', detail, { vector: 'x', index });
    }
    const detail = `element ${index % columns} of query ${query} is ${element}; expected a finite number`;
    throw new QdotError('non_finite_input', detail, { vector: 'x', index });
  }
}

/** The addon reads a little past the last row's bit, and holds the array as pairs of bytes. */
export function filterBytes(rows: number): number {
  return 2 * Math.floor(rows / 16) + 4;
}

/** Gives a bit for each of the collection's rows. */
export function* filterOf(request: SearchRequest, rows: number): Generator<void, Uint8Array> {
  const allowed = new Uint8Array(filterBytes(rows));
  if (!request.only) allowed.fill(0xff);
  for (const name of ['only', 'except'] as const) {
    const numbers = request[name];
    for (let first = 0; numbers && first < lengthOf(numbers); first += PIECE_ELEMENTS) {
      if (first > 0) yield;
      const at = loadAddon().markRows(
        ...pieceOf(numbers, first, PIECE_ELEMENTS),
        rows,
        allowed,
        name === 'only',
      );
      if (at !== undefined) throw notARow(name, numbers, first + at, rows);
    }
  }
  return allowed;
}

export function notARow(name: ArrayName, numbers: Vector, index: number, rows: number): QdotError {
  const detail = `expected a row number from 0 to ${rows - 1} for ${name}[${index}], received ${elementAt(numbers, index)}`;
  return new QdotError('invalid_input', detail, { vector: name, index });
}

function pieceOf({ bytes, dtype }: Vector, first: number, count: number): [bytes: Uint8Array, dtype: number] {
  const width = DTYPE_BYTES[dtype];
  return [bytes.subarray(first * width, (first + count) * width), DTYPES.indexOf(dtype)];
}
