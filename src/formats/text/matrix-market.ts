// Matrix Market: a banner, a line of sizes, and then the entries, either all of them by columns or each with its place.

import type { ShapedArray } from '../../common/array.ts';
import { describe } from '../../common/describe.ts';
import { refusal, requireOneArray } from '../demand.ts';
import type { EntrySink } from '../sparse/compress.ts';
import { arrayOf } from '../sparse/entries.ts';
import { Scanner, type Syntax, sampleRow } from './scanner.ts';
import type { Source } from './source.ts';

export interface MatrixMarket {
  rows: number;
  columns: number;
  /** Whether the object is a vector. It is then one column, which its entries need not name. */
  isVector: boolean;
  /** The words of the banner, such as `coordinate real symmetric`. */
  format: 'array' | 'coordinate';
  field: string;
  symmetry: string;
  /** The count of the lines of entries, and the line that says so. */
  entries: number;
  sizesLine: number;
}

const BANNER =
  /^[ \t"]*(?:%%MatrixMarket|%+ ?MatrixMarket\s+matrix\s|.{0,16}MatrixMarket +\w+ +(?:array|coordinate) )[^\r\n]*/im;
const SYNTAX: Syntax = { separator: ' ', comment: /^%/ };
const FIELDS = ['real', 'double', 'integer', 'unsigned-integer', 'pattern'];
const SYMMETRIES = ['general', 'symmetric', 'skew-symmetric', 'hermitian'];
const COMMA = 0x2c;

export function isMatrixMarket({ opening }: Source): boolean {
  return BANNER.test(opening);
}

export async function readMatrixMarket(source: Source): Promise<ShapedArray> {
  const request = requireOneArray(source, 'a Matrix Market file');
  const header = await readMatrixMarketHeader(source);
  const { rows, columns, isVector, format, field, symmetry } = header;
  // A vector is one row here, though the file has it as a column.
  const walk = (take: EntrySink): Promise<void> =>
    readMatrixMarketEntries(source, header, isVector ? (row, _, value) => take(0, row, value) : take);
  const size = isVector ? { rows: 1, columns: rows } : { rows, columns };
  const shape = isVector ? [rows] : [rows, columns];
  const array = await arrayOf({ ...size, dtype: 'float64', walk }, shape, request, source.context);
  return { ...array, readAs: `Matrix Market (${format} ${field} ${symmetry})` };
}

export async function readMatrixMarketHeader(source: Source): Promise<MatrixMarket> {
  const { isVector, format, field, symmetry } = readBanner(source);
  const sizes = await sampleRow(source, SYNTAX, 0, 4);
  if (!sizes) throw refusal(source, undefined, "expected the matrix's size, received the end of the text");
  const texts = sizes.cells.map(({ text }) => text);
  const refuse = (expected: string): Error =>
    refusal(source, sizes.line, `expected ${expected}, received ${describe(texts.join(' '))}`);
  const numbers = texts.map(Number);
  // Writers of vectors differ: some give the one column as a size, and some list every element without a count.
  const isColumnStated = numbers[1] === 1 && numbers.length === (format === 'array' ? 2 : 3);
  if (isVector && !isColumnStated) numbers.splice(1, 0, 1);
  if (isVector && format === 'coordinate') numbers[2] ??= numbers[0] as number;
  if (numbers.length !== (format === 'array' ? 2 : 3) || !texts.every((text) => /^\d{1,15}$/.test(text)))
    throw refuse(`"${isVector ? 'length' : 'rows columns'}${format === 'array' ? '' : ' entries'}"`);
  const [rows, columns, listed] = numbers as [number, number, number?];
  if (rows * columns === 0) throw refuse('a matrix that is not empty');
  if (symmetry !== 'general' && rows !== columns) throw refuse(`a square matrix, since it is ${symmetry}`);
  const triangle = (rows * (symmetry === 'skew-symmetric' ? rows - 1 : rows + 1)) / 2;
  const entries = listed ?? (symmetry === 'general' ? rows * columns : triangle);
  return { rows, columns, isVector, format, field, symmetry, entries, sizesLine: sizes.line };
}

function readBanner(source: Source): Pick<MatrixMarket, 'isVector' | 'format' | 'field' | 'symmetry'> {
  const { 0: banner = '', index = 0 } = BANNER.exec(source.opening) ?? {};
  const line = source.opening.slice(0, index).split(/\r\n?|\n/).length;
  const refuse = (expected: string): Error =>
    refusal(
      source,
      line,
      `expected ${expected} in the Matrix Market banner, received ${describe(banner)}`,
      {},
      'unsupported_format',
    );
  const words = banner
    .toLowerCase()
    .replace(/^.*?matrixmarket/, '')
    .trim()
    .split(/\s+/);
  const [object, format, field = '', symmetry = 'general'] = words;
  const isVector = object === 'vector' && symmetry === 'general' && words.length <= 4;
  if (!isVector && (object !== 'matrix' || words.length !== 4))
    throw refuse('"matrix" or a general "vector", a format, a field and a symmetry');
  if (format !== 'array' && format !== 'coordinate') throw refuse('the format coordinate or array');
  if (!FIELDS.includes(field) || (field === 'pattern' && format === 'array')) {
    throw refuse('real or integer values, or a pattern of coordinates,');
  }
  if (!SYMMETRIES.includes(symmetry)) throw refuse(`one of ${SYMMETRIES.join(', ')}`);
  return { isVector, format, field, symmetry };
}

/** Hands every entry to `take`, and its mirror image too where the file holds one triangle. */
export async function readMatrixMarketEntries(
  source: Source,
  header: MatrixMarket,
  take: EntrySink,
): Promise<void> {
  const { rows, columns, format, field, symmetry, entries, sizesLine } = header;
  const isSkew = symmetry === 'skew-symmetric';
  const values = field === 'pattern' ? [] : ['value'];
  const lacksColumn = header.isVector && (await sampleRow(source, SYNTAX, 1, 0))?.width !== 2 + values.length;
  const layout = format === 'array' ? values : ['row', ...(lacksColumn ? [] : ['column']), ...values];
  const scanner = new Scanner(source, SYNTAX, 1);
  const refuse = (expected: string, code?: 'non_finite_input'): Error => {
    const [text] = source.bytes.toString('utf8', scanner.lineStart, scanner.lineStart + 200).split(/[\r\n]/);
    const fault = `expected ${expected}, received ${describe(text?.trim())}`;
    return refusal(source, scanner.line, fault, {}, code);
  };
  const readIndex = (size: number): number => {
    const index = scanner.plainNumber();
    if (Number.isInteger(index) && index >= 1 && index <= size) return index - 1;
    throw refuse(`a row from 1 to ${rows} and a column from 1 to ${columns}`);
  };
  const readValue = (): number => {
    const plain = scanner.plainNumber();
    // The format has no thousands separators, so 1,500 could only be a decimal comma.
    const value = Number.isNaN(plain) && !scanner.has(COMMA) ? scanner.number() : plain;
    if (Number.isFinite(value)) return value;
    const isNonFinite = !Number.isNaN(value) || /^[-+]?nan/i.test(scanner.text());
    throw refuse('a finite value such as -1.5e3', isNonFinite ? 'non_finite_input' : undefined);
  };
  // An array lists its columns in turn: each from the top, from the diagonal, or from just below it.
  const topOf = (at: number): number => (symmetry === 'general' ? 0 : isSkew ? at + 1 : at);

  let [row, column, value, count] = [topOf(0), 0, 1, 0];
  let isLower: boolean | undefined;
  await scanner.scan({
    cell(at) {
      if (layout[at] === 'row') row = readIndex(rows);
      else if (layout[at] === 'column') column = readIndex(columns);
      else if (layout[at] === 'value') value = readValue();
    },
    row(width): undefined {
      if (width !== layout.length) throw refuse(`"${layout.join(' ')}"`);
      if (++count > entries) return;
      if (isSkew && row === column && value !== 0)
        throw refuse('zeros on the diagonal of a skew-symmetric matrix');
      take(row, column, value);
      if (symmetry !== 'general' && row !== column) {
        // A file with both triangles would count each entry twice.
        isLower ??= row > column;
        if (isLower !== row > column)
          throw refuse(`entries in one triangle only, since the matrix is ${symmetry}`);
        take(column, row, isSkew ? -value : value);
      }
      if (format === 'array' && ++row === rows) row = topOf(++column);
    },
  });
  if (count === entries) return;
  const hint = count < entries ? '; the file may be incomplete' : '';
  const fault = `expected ${entries} entries, as line ${sizesLine} says, received ${count}${hint}`;
  throw refusal(source, undefined, fault);
}
