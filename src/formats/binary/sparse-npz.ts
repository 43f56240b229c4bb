// What scipy.sparse.save_npz writes, as the entries of the array that toarray gives.

import { formatShape, type ShapedArray } from '../../common/array.ts';
import { describe } from '../../common/describe.ts';
import type { QdotError } from '../../common/errors.ts';
import type { ArrayName } from '../../common/problems.ts';
import { invalidSparse } from '../../common/sparse.ts';
import type { DecodeContext } from '../context.ts';
import { type Entries, type EntrySink, inSlices, newIndices } from '../sparse/compress.ts';
import { arrayOf, type Numbers, numbersOf } from '../sparse/entries.ts';
import type { ArrayRequest } from '../wanted.ts';
import { SLICE_ELEMENTS } from './elements.ts';

/** The members of the archive, each read when it is asked for. */
export interface SparseMembers {
  has(member: string): boolean;
  numbers(member: string): Promise<ShapedArray>;
  integers(member: string): Promise<Numbers & { type: string }>;
  word(member: string): Promise<string>;
}

type Walk = Pick<Entries, 'walk' | 'asCompressed'>;

export function isSparse(members: { has(member: string): boolean }): boolean {
  const hasPlaces = ['indptr', 'row', 'coords', 'offsets'].some((member) => members.has(member));
  return hasPlaces && ['format', 'shape', 'data'].every((member) => members.has(member));
}

export async function readSparse(
  members: SparseMembers,
  request: Pick<ArrayRequest, 'name' | 'staysSparse'>,
  context: DecodeContext,
): Promise<ShapedArray> {
  const { name } = request;
  const format = await members.word('format');
  if (!['csr', 'csc', 'bsr', 'coo', 'dia'].includes(format))
    throw invalidSparse(name, `expected the format csr, csc, bsr, coo or dia, received ${describe(format)}`);
  const sizes = await integersOf(members, 'shape', name);
  const shape = Array.from({ length: sizes.length > 2 ? 0 : sizes.length }, (_, axis) => sizes.at(axis));
  if (shape.length === 0 || shape.some((size) => size < 0))
    throw invalidSparse(name, 'expected one or two sizes for its shape');
  const data = await members.numbers('data');
  const storedType = data.storedType ?? data.dtype;
  const reader = new SparseReader(members, shape, data, name, context);
  const entries: Entries = {
    rows: reader.rows,
    columns: reader.columns,
    dtype: storedType === 'float32' ? 'float32' : 'float64',
    isBoolean: storedType === 'bool',
    ...(await reader.read(format)),
  };
  const array = await arrayOf(entries, shape, request, context);
  return { ...array, storedType, readAs: `a SciPy sparse matrix (${format})` };
}

async function integersOf(members: SparseMembers, member: string, name: ArrayName): Promise<Numbers> {
  if (!members.has(member)) throw invalidSparse(name, `expected the member ${member}, received none`);
  const numbers = await members.integers(member);
  if (/^u?int/.test(numbers.type)) return numbers;
  throw invalidSparse(name, `expected integers in ${member}, received ${numbers.type}`);
}

class SparseReader {
  readonly rows: number;
  readonly columns: number;
  readonly #members: SparseMembers;
  readonly #shape: number[];
  readonly #data: ShapedArray;
  readonly #valueAt: Numbers['at'];
  readonly #name: ArrayName;
  readonly #context: DecodeContext;

  constructor(
    members: SparseMembers,
    shape: number[],
    data: ShapedArray,
    name: ArrayName,
    context: DecodeContext,
  ) {
    this.rows = shape.at(-2) ?? 1;
    this.columns = shape.at(-1) as number;
    this.#members = members;
    this.#shape = shape;
    this.#data = data;
    this.#valueAt = numbersOf(data).at;
    this.#name = name;
    this.#context = context;
  }

  read(format: string): Promise<Walk> {
    const { shape } = this.#data;
    if (shape.length !== ({ bsr: 3, dia: 2 }[format] ?? 1) || (format === 'bsr' && shape.includes(0, 1)))
      throw this.#invalid(`expected data of a shape that suits its format, received ${formatShape(shape)}`);
    if (format === 'coo') return this.#coordinates();
    return format === 'dia' ? this.#diagonals() : this.#compressed(format);
  }

  /** `indptr` cuts the entries into lines, which are columns in csc. In bsr each entry is a block, and so is each line. */
  async #compressed(format: string): Promise<Walk> {
    const { rows, columns } = this;
    const [count = 0, height = 1, width = 1] = this.#data.shape;
    const isByColumns = format === 'csc';
    const lines = (isByColumns ? columns : rows) / height;
    const starts = await this.#integers('indptr', lines + 1);
    const indices = await this.#integers('indices', count);
    if (starts.at(0) !== 0) throw this.#invalid(`expected indptr to begin with 0, received ${starts.at(0)}`);
    const walk = async (take: EntrySink): Promise<void> => {
      for (let line = 0, entry = 0, steps = 0; line < lines; line++) {
        const start = starts.at(line);
        const end = starts.at(line + 1);
        if (end < start || end > count)
          throw this.#invalid(`expected indptr to rise to at most ${count}, received ${end} after ${start}`);
        for (let block = start; block < end; block++) {
          const first = indices.at(block) * width;
          for (let major = line * height; major < (line + 1) * height; major++) {
            for (let minor = 0; minor < width; minor++) {
              if (isByColumns) this.#give(take, first + minor, major, entry++);
              else this.#give(take, major, first + minor, entry++);
              if (++steps % SLICE_ELEMENTS === 0) await this.#context.pause();
            }
          }
        }
        if (++steps % SLICE_ELEMENTS === 0) await this.#context.pause();
      }
    };
    const { bytes, dtype, storedType = dtype } = this.#data;
    if (format !== 'csr' || !/^float(32|64)$/.test(storedType)) return { walk };
    return {
      walk,
      asCompressed: async () => ({
        rows,
        columns,
        rowStarts: await this.#aligned(starts),
        columnIndices: await this.#aligned(indices),
        values: { bytes, dtype },
      }),
    };
  }

  /** SciPy writes `row` and `col` for two axes, and otherwise `coords`, with a row for each axis. */
  async #coordinates(): Promise<Walk> {
    const [[count = 0], axes] = [this.#data.shape, this.#shape.length];
    const isJoined = this.#members.has('coords');
    const columns = await (isJoined ? this.#integers('coords', axes * count) : this.#integers('col', count));
    const rows = isJoined ? columns : await this.#integers('row', count);
    const firstColumn = columns.length - count;
    return this.#each(count, (take, entry) =>
      this.#give(take, isJoined && axes === 1 ? 0 : rows.at(entry), columns.at(firstColumn + entry), entry),
    );
  }

  /** Each row of `data` is a diagonal, in line with the columns. What falls outside the matrix is padding. */
  async #diagonals(): Promise<Walk> {
    const [count = 0, length = 0] = this.#data.shape;
    const offsets = await this.#integers('offsets', count);
    return this.#each(count * length, (take, entry) => {
      const column = entry % length;
      const row = column - offsets.at(Math.floor(entry / length));
      if (row >= 0 && row < this.rows && column < this.columns) this.#give(take, row, column, entry);
    });
  }

  #each(count: number, step: (take: EntrySink, entry: number) => void): Walk {
    return {
      walk: (take) =>
        inSlices(0, count, this.#context, (from, to) => {
          for (let entry = from; entry < to; entry++) step(take, entry);
        }),
    };
  }

  /** `entry` is where the value lies in the member `data`. */
  #give(take: EntrySink, row: number, column: number, entry: number): void {
    if (!(row >= 0 && row < this.rows && column >= 0 && column < this.columns)) {
      const shape = formatShape(this.#shape);
      throw this.#invalid(`expected entries within the shape ${shape}, received one at (${row}, ${column})`);
    }
    take(row, column, this.#valueAt(entry));
  }

  /** An index that does not fit comes out above any that a matrix may have. */
  async #aligned({ length, at, words }: Numbers): Promise<Uint32Array> {
    if (words && words.byteOffset % 4 === 0) return new Uint32Array(words.buffer, words.byteOffset, length);
    const copy = await newIndices(length, this.#context);
    await inSlices(0, length, this.#context, (from, to) => {
      for (let index = from; index < to; index++) {
        const value = at(index);
        copy[index] = value === value >>> 0 ? value : -1;
      }
    });
    return copy;
  }

  async #integers(member: string, length: number): Promise<Numbers> {
    const numbers = await integersOf(this.#members, member, this.#name);
    if (numbers.length === length) return numbers;
    throw this.#invalid(`expected ${length} elements in ${member}, received ${numbers.length}`);
  }

  #invalid(fault: string): QdotError {
    return invalidSparse(this.#name, fault);
  }
}
