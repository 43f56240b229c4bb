// What scipy.sparse.save_npz writes, read as the array that toarray gives.

import { formatShape, type ShapedArray } from '../../common/array.ts';
import { describe } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import type { ArrayName } from '../../common/problems.ts';
import { elementAt, lengthOf } from '../../common/vector.ts';
import type { DecodeContext } from '../context.ts';
import { denseZeros } from '../expansion.ts';

/** The members of the archive, each read when it is asked for. */
export interface SparseMembers {
  has(member: string): boolean;
  numbers(member: string): Promise<ShapedArray>;
  word(member: string): Promise<string>;
}

interface Numbers {
  length: number;
  at(index: number): number;
}

/** An entry's row and column, and where its value lies in the member `data`. */
type Add = (row: number, column: number, entry: number) => void;

const SLICE_ENTRIES = 16384;

export function isSparse(members: { has(member: string): boolean }): boolean {
  const hasPlaces = ['indptr', 'row', 'coords', 'offsets'].some((member) => members.has(member));
  return hasPlaces && ['format', 'shape', 'data'].every((member) => members.has(member));
}

export async function readSparse(
  members: SparseMembers,
  name: ArrayName,
  context: DecodeContext,
): Promise<ShapedArray> {
  const reader = new SparseReader(members, name, context);
  const format = await members.word('format');
  return { ...(await reader.read(format)), readAs: `a SciPy sparse matrix (${format})` };
}

class SparseReader {
  readonly #members: SparseMembers;
  readonly #name: ArrayName;
  readonly #context: DecodeContext;
  #steps: number = 0;

  constructor(members: SparseMembers, name: ArrayName, context: DecodeContext) {
    this.#members = members;
    this.#name = name;
    this.#context = context;
  }

  async read(format: string): Promise<ShapedArray> {
    if (!['csr', 'csc', 'bsr', 'coo', 'dia'].includes(format))
      throw this.#invalid(`expected the format csr, csc, bsr, coo or dia, received ${describe(format)}`);
    const shape = await this.#shape();
    const [rows, columns] = shape.length === 1 ? [1, shape[0]] : shape;
    const data = await this.#members.numbers('data');
    const dtype = (data.storedType ?? data.dtype) === 'float32' ? 'float32' : 'float64';
    const { array, elements } = await denseZeros(shape, dtype, this.#name, this.#context);
    const valueAt = numbersOf(data).at;
    const isBoolean = data.storedType === 'bool';
    const add: Add = (row, column, entry) => {
      if (!(row >= 0 && row < rows && column >= 0 && column < columns)) {
        const received = `one at (${row}, ${column})`;
        throw this.#invalid(`expected entries within the shape ${formatShape(shape)}, received ${received}`);
      }
      // Entries at one place add up, in the file's order and type.
      const sum = (elements[row * columns + column] as number) + valueAt(entry);
      elements[row * columns + column] = isBoolean ? Math.min(sum, 1) : sum;
    };
    if (format === 'coo') await this.#addCoordinates(data, shape.length, add);
    else if (format === 'dia') await this.#addDiagonals(data, rows, columns, add);
    else if (format !== 'csc') await this.#addCompressed(data, format === 'bsr', rows, add);
    else await this.#addCompressed(data, false, columns, (column, row, entry) => add(row, column, entry));
    return { ...array, storedType: data.storedType ?? data.dtype };
  }

  async #shape(): Promise<[number] | [number, number]> {
    const sizes = await this.#integers('shape');
    if (sizes.length === 1 && sizes.at(0) >= 0) return [sizes.at(0)];
    if (sizes.length === 2 && sizes.at(0) >= 0 && sizes.at(1) >= 0) return [sizes.at(0), sizes.at(1)];
    throw this.#invalid('expected one or two sizes for its shape');
  }

  /** `indptr` cuts the entries into rows. In the format bsr each entry is a block, and so is each row. */
  async #addCompressed(data: ShapedArray, hasBlocks: boolean, rows: number, add: Add): Promise<void> {
    const [count = 0, height = 1, width = 1] = data.shape;
    if (data.shape.length !== (hasBlocks ? 3 : 1) || height * width === 0) throw this.#misshapen(data);
    const starts = await this.#integers('indptr', rows / height + 1);
    const indices = await this.#integers('indices', count);
    if (starts.at(0) !== 0) throw this.#invalid(`expected indptr to begin with 0, received ${starts.at(0)}`);
    for (let line = 0; line < rows / height; line++) {
      const [start, end] = [starts.at(line), starts.at(line + 1)];
      if (end < start || end > count)
        throw this.#invalid(`expected indptr to rise to at most ${count}, received ${end} after ${start}`);
      for (let entry = start * height * width; entry < end * height * width; entry++) {
        const [block, within] = [Math.floor(entry / (height * width)), entry % (height * width)];
        add(line * height + Math.floor(within / width), indices.at(block) * width + (within % width), entry);
        if (this.#isDue()) await this.#context.pause();
      }
      if (this.#isDue()) await this.#context.pause();
    }
  }

  /** SciPy writes `row` and `col` for two axes, and otherwise `coords`, with a row for each axis. */
  async #addCoordinates(data: ShapedArray, axes: number, add: Add): Promise<void> {
    const [count = 0] = data.shape;
    if (data.shape.length !== 1) throw this.#misshapen(data);
    const isJoined = this.#members.has('coords');
    const columns = await (isJoined ? this.#integers('coords', axes * count) : this.#integers('col', count));
    const rows = isJoined ? columns : await this.#integers('row', count);
    const firstColumn = columns.length - count;
    for (let entry = 0; entry < count; entry++) {
      add(isJoined && axes === 1 ? 0 : rows.at(entry), columns.at(firstColumn + entry), entry);
      if (this.#isDue()) await this.#context.pause();
    }
  }

  /** Each row of `data` is a diagonal, in line with the columns. What falls outside the matrix is padding. */
  async #addDiagonals(data: ShapedArray, rows: number, columns: number, add: Add): Promise<void> {
    const [count = 0, length = 0] = data.shape;
    if (data.shape.length !== 2) throw this.#misshapen(data);
    const offsets = await this.#integers('offsets', count);
    for (let entry = 0; entry < count * length; entry++) {
      const column = entry % length;
      const row = column - offsets.at(Math.floor(entry / length));
      if (row >= 0 && row < rows && column < columns) add(row, column, entry);
      if (this.#isDue()) await this.#context.pause();
    }
  }

  async #integers(member: string, length?: number): Promise<Numbers> {
    if (!this.#members.has(member)) throw this.#invalid(`expected the member ${member}, received none`);
    const array = await this.#members.numbers(member);
    const type = array.storedType ?? array.dtype;
    if (!/^u?int/.test(type)) throw this.#invalid(`expected integers in ${member}, received ${type}`);
    if (length === undefined || length === lengthOf(array)) return numbersOf(array);
    throw this.#invalid(`expected ${length} elements in ${member}, received ${lengthOf(array)}`);
  }

  #isDue(): boolean {
    return ++this.#steps % SLICE_ENTRIES === 0;
  }

  #misshapen({ shape }: ShapedArray): QdotError {
    return this.#invalid(`expected data of a shape that suits its format, received ${formatShape(shape)}`);
  }

  #invalid(fault: string): QdotError {
    const message = `${this.#name} is not a valid SciPy sparse matrix: ${fault}`;
    return new QdotError('invalid_input', message, { vector: this.#name });
  }
}

function numbersOf(array: ShapedArray): Numbers {
  const { bytes, dtype } = array;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const length = lengthOf(array);
  if (dtype === 'float64') return { length, at: (index) => view.getFloat64(8 * index, true) };
  if (dtype === 'float32') return { length, at: (index) => view.getFloat32(4 * index, true) };
  return { length, at: (index) => elementAt(array, index) };
}
