// Step two of reading a table: the cells are read by the dialect, and one that does not fit it is refused.

import type { ShapedArray } from '../../common/array.ts';
import { describe } from '../../common/describe.ts';
import type { ArrayName, Remedy } from '../../common/problems.ts';
import { refusal } from '../demand.ts';
import { labelReader } from '../table/labels.ts';
import type { ArrayRequest } from '../wanted.ts';
import { BracketReader } from './brackets.ts';
import { adviceFor, badElement, isWord } from './cell.ts';
import { type Dialect, describeDialect, findDialect } from './dialect.ts';
import { isData } from './header.ts';
import { cellAt, Scanner, type Span, type Visitor } from './scanner.ts';
import { type Block, cellsOf, hasColumn } from './select.ts';
import { commaAmbiguity } from './separator.ts';
import { allocateNumbers, bytesOf, type Source, sourceOf } from './source.ts';

/** Excel reads and writes this above a table whose separator is not the usual one. */
const SEPARATOR_LINE = /^"?sep=([\t -~])"?[,;\t]*(?:\r\n?|\n)/i;
const COMMA = 0x2c;

export async function readTable(file: Source): Promise<ShapedArray[]> {
  const stated = SEPARATOR_LINE.exec(file.opening);
  const source = stated ? sourceOf(file, file.bytes.subarray(stated[0].length), file.firstLine + 1) : file;
  const dialect = await findDialect(source, stated?.[1]);
  const scanner = new Scanner(source, dialect.syntax, dialect.firstRow);
  const readers: BlockReader[] = [];
  for (const [at, block] of dialect.blocks.entries()) {
    const { name } = source.requests[at] as ArrayRequest;
    const shape = await shapeOf(source, dialect, block);
    // A shape that the text is too short to fill will be refused on the way, and needs no room.
    const length = Math.min(
      shape.reduce((product, size) => product * size),
      source.bytes.length,
    );
    const numbers = await allocateNumbers(source.context, length);
    readers.push(new BlockReader(source, dialect, scanner, { block, name, shape, numbers }));
  }
  await scanner.scan({
    cell(column) {
      for (const reader of readers) reader.cell(column);
    },
    row(): undefined {
      for (const reader of readers) reader.row();
    },
  });
  if (dialect.summaryFault && readers.every((reader) => reader.endsWithSummary())) throw dialect.summaryFault;
  return readers.map((reader) => reader.array());
}

async function shapeOf(source: Source, dialect: Dialect, block: Block): Promise<number[]> {
  const { rows, columns, firstColumn, firstRow } = block;
  if (dialect.wrappedLength && columns === dialect.width) return [dialect.wrappedLength];
  if (!block.isList) return rows > 1 && columns > 1 ? [rows, columns] : [rows * columns];
  const scanner = new Scanner(source, dialect.syntax, dialect.firstRow + firstRow);
  let length = 0;
  await scanner.scan({
    cell(column) {
      if (column === firstColumn) length = readList(source, scanner, () => {});
    },
    row: () => true,
  });
  return [rows, length];
}

/** Hands each item of the scanner's present cell to `take`, and gives their count. */
function readList(source: Source, scanner: Scanner, take: (item: Span) => void): number {
  const inset = scanner.isQuoted ? 1 : 0;
  const bytes = scanner.bytes.subarray(scanner.start + inset, scanner.end - inset);
  if (!/[[{(]/.test(bytes.toString('latin1', 0, 64))) throw notAList(source, scanner.line, scanner.text());
  const reader = new BracketReader(source, bytes, scanner.line, take);
  reader.advance(Number.POSITIVE_INFINITY);
  const [length = 1, ...others] = reader.shape.filter((size) => size !== 1);
  if (others.length === 0) return length;
  throw refusal(source, scanner.line, `expected one vector in each row, received a list of ${length} lists`);
}

function notAList(source: Source, line: number, cell: string): Error {
  const received = cell ? describe(cell) : 'an empty cell';
  return refusal(source, line, `expected a list of numbers, received ${received}${adviceFor(cell)}`);
}

interface Target {
  block: Block;
  name: ArrayName;
  shape: number[];
  numbers: Float64Array;
}

/** Fills one array from the cells that the scanner passes. */
class BlockReader implements Visitor {
  readonly #source: Source;
  readonly #dialect: Dialect;
  readonly #scanner: Scanner;
  readonly #target: Target;
  readonly #firstRow: number;
  /** The count of the numbers that are read so far. */
  #length: number = 0;
  #nextColumn: number;

  constructor(source: Source, dialect: Dialect, scanner: Scanner, target: Target) {
    this.#source = source;
    this.#dialect = dialect;
    this.#scanner = scanner;
    this.#target = target;
    this.#firstRow = dialect.firstRow + target.block.firstRow;
    this.#nextColumn = target.block.firstColumn;
  }

  cell(column: number): void {
    const { block, numbers } = this.#target;
    if (!hasColumn(block, column) || !this.#isInBlock()) return;
    if (column !== this.#nextColumn) throw this.#emptyCell();
    if (block.isList) this.#takeList();
    else {
      numbers[this.#length] = this.#number();
      this.#length++;
    }
    do this.#nextColumn++;
    while (block.gaps.size > 0 && block.gaps.has(this.#nextColumn));
  }

  row(): undefined {
    const { firstColumn, lastColumn } = this.#target.block;
    const isShort = this.#isInBlock() && this.#nextColumn <= lastColumn;
    if (isShort && this.#length !== this.#dialect.wrappedLength) throw this.#emptyCell();
    this.#nextColumn = firstColumn;
  }

  /** Whether the last row begins with the sum or the mean of the others, but for rounding. */
  endsWithSummary(): boolean {
    const { numbers, block } = this.#target;
    const { rows, columns } = block;
    const matches = (column: number): boolean => {
      let sum = 0;
      for (let row = 0; row < rows - 1; row++) sum += numbers[row * columns + column] as number;
      const last = numbers[(rows - 1) * columns + column] as number;
      return [sum, sum / (rows - 1)].some((value) => Math.abs(last - value) <= 0.05 * Math.abs(last) + 0.01);
    };
    return rows > 1 && matches(0) && matches(columns - 1);
  }

  array(): ShapedArray {
    const { block, shape, numbers } = this.#target;
    const { doubt } = this.#dialect;
    const labels = shape.length === 2 || block.rows === 1 ? block.labels : undefined;
    const source = this.#source;
    return {
      bytes: bytesOf(numbers),
      dtype: 'float64',
      shape,
      readAs: describeDialect(this.#dialect, block),
      readLabels:
        labels && labelReader(() => cellsOf(source, this.#dialect, labels.at, block), source.context),
      ...(doubt ? { doubt } : {}),
    };
  }

  #isInBlock(): boolean {
    const row = this.#scanner.row - this.#firstRow;
    return row >= 0 && row < this.#target.block.rows;
  }

  #number(): number {
    const scanner = this.#scanner;
    const { decimal, commaInNumbers } = this.#dialect;
    let value = scanner.plainNumber(decimal);
    const mayHaveComma = decimal === 'comma' || Number.isNaN(value);
    if (mayHaveComma && !commaInNumbers && !scanner.isQuoted && scanner.has(COMMA)) {
      throw commaAmbiguity(this.#source, scanner.line, scanner.text());
    }
    if (Number.isNaN(value)) value = scanner.number(decimal);
    if (Number.isFinite(value)) return value;
    throw badElement(this.#source, scanner.text(), decimal, this.#place(), this.#remediesFor(scanner.text()));
  }

  /** A word where a number belongs may be a header, or one of a column of labels that has numbers too. */
  #remediesFor(cell: string): Remedy[] {
    const { options } = this.#source;
    const { row } = this.#scanner;
    const { sample, firstRow, names, width } = this.#dialect;
    // Leaving the row out is no help under a header, or where the next has no number there either.
    const next = sample[row + 1];
    const below = next?.cells[this.#nextColumn];
    const mayBeHeader = !(names && firstRow > 0 && width > 1) && (below ? isData(below) : next !== undefined);
    const isAtTop = mayBeHeader && (row === 0 || (row === this.#firstRow && isWord(cell)));
    const labels = sample.slice(firstRow).filter((each) => /\p{L}{2}/u.test(cellAt(each, 0).text));
    const mayBeLabel = this.#nextColumn === 0 && this.#target.block.columns > 1 && labels.length > 1;
    if (mayBeLabel) return options.index === undefined ? [{ index: true }] : [];
    return isAtTop && !options.header ? [{ header: true }] : [];
  }

  #takeList(): void {
    const { numbers, shape } = this.#target;
    const length = readList(this.#source, this.#scanner, (item) => {
      const value = item.number();
      if (!Number.isFinite(value)) throw badElement(this.#source, item.text(), 'point', this.#place());
      numbers[this.#length++] = value;
    });
    if (length === shape[1]) return;
    const fault = `expected a list of ${shape[1]} numbers, as in the first row, received ${length}`;
    throw refusal(this.#source, this.#scanner.line, fault);
  }

  #emptyCell(): Error {
    if (this.#target.block.isList) return notAList(this.#source, this.#scanner.line, '');
    return badElement(this.#source, '', this.#dialect.decimal, this.#place());
  }

  #place(): { line: number; vector: ArrayName; index: number } {
    return { line: this.#scanner.line, vector: this.#target.name, index: this.#length };
  }
}
