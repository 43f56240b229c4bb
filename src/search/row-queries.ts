import { DTYPE_BYTES, elementAt, lengthOf, type Vector } from '../common/vector.ts';
import type { Dimensions, Matrix } from '../engine/matrix.ts';
import { notARow } from './inputs.ts';

/** Copying this many takes a few milliseconds at most. */
const PIECE_ELEMENTS = 2 ** 16;

/** The queries of a search by row, which are copies of the collection's rows. Generators yield between pieces. */
export class RowQueries {
  /** The row that each query is. */
  readonly numbers: Float64Array;
  readonly queries: Vector;
  readonly #shape: Dimensions;

  static bytesFor(count: number, { columns, dtype }: Dimensions): number {
    return count * (8 + columns * DTYPE_BYTES[dtype]);
  }

  /** The collection's dtype is that of all its matrices, or else float64. `room` is aligned. */
  constructor(count: number, shape: Dimensions, room?: Uint8Array) {
    const size = RowQueries.bytesFor(count, shape);
    const bytes = room ?? new Uint8Array(size);
    this.numbers = new Float64Array(bytes.buffer, bytes.byteOffset, count);
    this.queries = { bytes: bytes.subarray(8 * count, size), dtype: shape.dtype };
    this.#shape = shape;
  }

  *readNumbers(given: Vector): Generator<void, void> {
    const { rows } = this.#shape;
    for (let index = 0; index < this.numbers.length; index++) {
      const row = elementAt(given, index);
      if (!(Number.isInteger(row) && row >= 0 && row < rows)) throw notARow('x', given, index, rows);
      this.numbers[index] = row;
      if ((index + 1) % PIECE_ELEMENTS === 0) yield;
    }
  }

  wants(firstRow: number, rows: number): boolean {
    return this.numbers.some((row) => row >= firstRow && row < firstRow + rows);
  }

  *copyFrom(matrix: Matrix, firstRow: number): Generator<void, void> {
    const { bytes, dtype } = this.queries;
    const rowBytes = matrix.columns * DTYPE_BYTES[dtype];
    const { numbers } = this;
    const [endRow, longestRun] = [firstRow + matrix.rows, PIECE_ELEMENTS / matrix.columns];
    for (let query = 0, work = 0; query < numbers.length; ) {
      const row = numbers[query] as number;
      // A whole job asks for consecutive rows, which are copied as one.
      let run = 1;
      if (row >= firstRow && row < endRow) {
        while (run < longestRun && row + run < endRow && numbers[query + run] === row + run) run++;
        const elements = matrix.elementsOf(row - firstRow, row - firstRow + run);
        bytes.set(matrix.dtype === dtype ? elements.bytes : widened(elements), query * rowBytes);
        work += run * (matrix.dtype === dtype ? rowBytes / 64 : matrix.columns);
      }
      query += run;
      if (++work < PIECE_ELEMENTS) continue;
      work = 0;
      yield;
    }
  }
}

function widened(elements: Vector): Uint8Array {
  const floats = Float64Array.from({ length: lengthOf(elements) }, (_, at) => elementAt(elements, at));
  return new Uint8Array(floats.buffer);
}
