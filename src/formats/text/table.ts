// Step two of reading a table: the cells are read by the dialect, and one that does not fit it is refused.

import { countOf, type ShapedArray } from '../../common/array.ts';
import { describe } from '../../common/describe.ts';
import type { ArrayName, Remedy } from '../../common/problems.ts';
import { refusal } from '../demand.ts';
import { labelReader } from '../table/labels.ts';
import type { ArrayRequest } from '../wanted.ts';
import { BracketReader } from './brackets.ts';
import { adviceFor, badElement, type DecimalMark, isWord } from './cell.ts';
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
  for (const [at, block] of dialect.blocks.entries())
    readers.push(
      await blockReader(source, dialect, scanner, block, (source.requests[at] as ArrayRequest).name),
    );
  await scanner.scan({
    cell(column) {
      for (const reader of readers) reader.cell(column);
    },
    row(width): undefined {
      for (const reader of readers) reader.row(width);
    },
  });
  if (dialect.summaryFault && readers.every(endsWithSummary)) throw dialect.summaryFault;
  return readers.map(({ block, shape, numbers }) => {
    const array: ShapedArray = { bytes: bytesOf(numbers), dtype: 'float64', shape };
    const labels = shape.length === 2 || block.rows === 1 ? block.labels : undefined;
    if (labels)
      array.readLabels = labelReader(() => cellsOf(source, dialect, labels.at, block), source.context);
    if (dialect.doubt) array.doubt = dialect.doubt;
    return { ...array, readAs: describeDialect(dialect, block) };
  });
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

/** Fills one array from the cells that the scanner passes. */
interface BlockReader extends Visitor {
  block: Block;
  shape: number[];
  numbers: Float64Array;
}

async function blockReader(
  source: Source,
  dialect: Dialect,
  scanner: Scanner,
  block: Block,
  vector: ArrayName,
): Promise<BlockReader> {
  const { decimal, commaInNumbers } = dialect;
  const shape = await shapeOf(source, dialect, block);
  // A shape that the text is too short to fill will be refused on the way, and needs no room.
  const numbers = await allocateNumbers(source.context, Math.min(countOf(shape), source.bytes.length));
  const firstRow = dialect.firstRow + block.firstRow;
  let [index, nextColumn] = [0, block.firstColumn];
  const isInBlock = (): boolean => scanner.row >= firstRow && scanner.row < firstRow + block.rows;
  const refuse = (cell: string, mark: DecimalMark, remedies?: Remedy[]): Error =>
    badElement(source, cell, mark, { line: scanner.line, vector, index }, remedies);
  const emptyCell = (): Error => (block.isList ? notAList(source, scanner.line, '') : refuse('', decimal));

  const takeNumber = (): void => {
    let value = scanner.plainNumber(decimal);
    const mayHaveComma = decimal === 'comma' || Number.isNaN(value);
    if (mayHaveComma && !commaInNumbers && !scanner.isQuoted && scanner.has(COMMA))
      throw commaAmbiguity(source, scanner.line, scanner.text());
    if (Number.isNaN(value)) value = scanner.number(decimal);
    if (!Number.isFinite(value))
      throw refuse(scanner.text(), decimal, remediesFor(source, dialect, scanner, block, nextColumn));
    numbers[index++] = value;
  };
  const takeList = (): void => {
    const length = readList(source, scanner, (item) => {
      const value = item.number();
      if (!Number.isFinite(value)) throw refuse(item.text(), 'point');
      numbers[index++] = value;
    });
    if (length === shape[1]) return;
    const fault = `expected a list of ${shape[1]} numbers, as in the first row, received ${length}`;
    throw refusal(source, scanner.line, fault);
  };
  const cell = (column: number): void => {
    if (!hasColumn(block, column) || !isInBlock()) return;
    if (column !== nextColumn) throw emptyCell();
    if (block.isList) takeList();
    else takeNumber();
    do nextColumn++;
    while (block.gaps.size > 0 && block.gaps.has(nextColumn));
  };
  const row = (): undefined => {
    if (isInBlock() && nextColumn <= block.lastColumn && index !== dialect.wrappedLength) throw emptyCell();
    nextColumn = block.firstColumn;
  };
  return { block, shape, numbers, cell, row };
}

/** A word where a number belongs may be a header, or one of a column of labels that has numbers too. */
function remediesFor(
  { options }: Source,
  dialect: Dialect,
  cell: Scanner,
  block: Block,
  at: number,
): Remedy[] {
  const { sample, firstRow, names, width } = dialect;
  // Leaving the row out is no help under a header, or where the next has no number there either.
  const next = sample[cell.row + 1];
  const below = next?.cells[at];
  const mayBeHeader = !(names && firstRow > 0 && width > 1) && (below ? isData(below) : next !== undefined);
  const isAtTop = cell.row === 0 || (cell.row === firstRow + block.firstRow && isWord(cell.text()));
  const labels = sample.slice(firstRow).filter((each) => /\p{L}{2}/u.test(cellAt(each, 0).text));
  const mayBeLabel = at === 0 && block.columns > 1 && labels.length > 1;
  if (mayBeLabel) return options.index === undefined ? [{ index: true }] : [];
  return mayBeHeader && isAtTop && !options.header ? [{ header: true }] : [];
}

/** Whether the last row begins and ends with the sum or the mean of the others, but for rounding. */
function endsWithSummary({ numbers, block: { rows, columns } }: BlockReader): boolean {
  const matches = (column: number): boolean => {
    let sum = 0;
    for (let row = 0; row < rows - 1; row++) sum += numbers[row * columns + column] as number;
    const last = numbers[(rows - 1) * columns + column] as number;
    return [sum, sum / (rows - 1)].some((value) => Math.abs(last - value) <= 0.05 * Math.abs(last) + 0.01);
  };
  return rows > 1 && matches(0) && matches(columns - 1);
}
