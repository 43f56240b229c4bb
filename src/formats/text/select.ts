// Describes a table of text to the chooser of columns, and finds the cells that a request wants.

import { describe } from '../../common/describe.ts';
import { ambiguity, findName, isPicked, lenderOf, refusal, requireOneArray } from '../demand.ts';
import { chooseColumns } from '../table/choose.ts';
import { type Column, isNumberKind } from '../table/columns.ts';
import type { ArrayRequest } from '../wanted.ts';
import { isWord } from './cell.ts';
import { cellAt, LONGEST_CELL_BYTES, Scanner, type Visitor } from './scanner.ts';
import { type Source, STEP_BYTES } from './source.ts';
import type { TextTable } from './survey.ts';

/** The cells of one array: `columns` of each of `rows` rows. Rows count from the first of data. */
export interface Block {
  firstRow: number;
  rows: number;
  firstColumn: number;
  lastColumn: number;
  /** The columns between those two that are no data. */
  gaps: ReadonlySet<number>;
  columns: number;
  /** Whether each cell is a list. There is then one column. */
  isList: boolean;
  labels: Column | undefined;
}

const NUMBER_AFTER_LABEL = /[\s:=][-+]?\d{1,40}(?:\.\d{0,40})?(?:e[-+]?\d{1,4})?$/i;

export async function selectBlock(source: Source, table: TextTable, request: ArrayRequest): Promise<Block> {
  const { columns, names, width, height, words } = table;
  const rowLabels = words ? columns[0] : undefined;
  const row = namedRow(source, table, lenderOf(source, request) ?? request);
  if (row !== undefined) return { ...blockOf(table, columns.slice(1), columns[0]), firstRow: row, rows: 1 };
  if (table.wrappedLength) {
    requireOneArray(source, 'one wrapped line of numbers');
    return blockOf(table, columns, undefined);
  }
  const { data, labels, isByName } = await chooseColumns(
    source,
    {
      format: 'text',
      columns,
      width,
      height,
      hasNames: names !== undefined,
      cellsOf: ({ at }) => cellsOf(source, table, at),
    },
    request,
  );
  if (!isByName && source.options.index === undefined && !words?.isVocabulary)
    refuseStrayNumbers(source, table, data);
  return blockOf(table, data, data[0] === rowLabels ? labels : (rowLabels ?? labels));
}

function blockOf(
  { columns: all, height }: TextTable,
  data: readonly Column[],
  labels: Column | undefined,
): Block {
  const [first, last] = [data[0], data.at(-1)] as [Column, Column];
  const chosen = new Set(data);
  const between = all.filter((column) => column.at > first.at && column.at < last.at && !chosen.has(column));
  return {
    firstRow: 0,
    rows: height,
    firstColumn: first.at,
    lastColumn: last.at,
    gaps: new Set(between.map(({ at }) => at)),
    columns: last.at + 1 - first.at - between.length,
    isList: first === last && first.kind === 'list',
    labels,
  };
}

export function hasColumn({ firstColumn, lastColumn, gaps }: Block, column: number): boolean {
  return column >= firstColumn && column <= lastColumn && (gaps.size === 0 || !gaps.has(column));
}

function namedRow(
  source: Source,
  { namedRows, words, width }: TextTable,
  request: ArrayRequest,
): number | undefined {
  const { name, member, kind } = request;
  // A caller who names nothing and wants all rows must not get the row of the word "matrix" or "x".
  const wantsAll = source.requests.length === 1 && (kind === 'rows' || words?.isVocabulary);
  if (wantsAll && !isPicked(source, request)) return undefined;
  const mayBeColumn = /^\d+$/.test(member) && Number(member) <= width;
  if (words ? mayBeColumn && words.statedCount === undefined : !isWord(member)) return undefined;
  const found =
    namedRows[
      findName(
        source,
        namedRows.map((row) => row.name),
        member,
      )
    ];
  if (found || !words?.isVocabulary || mayBeColumn || !isPicked(source, request)) return found?.row;
  const fault = `expected the word ${describe(member)}, received only others; pick one with the option ${name}`;
  throw refusal(source, undefined, fault, { option: name }, 'invalid_option');
}

/** A number in prose must not pass for the data, and in `cat 0.5,1.5,2.5` the first must not be lost with the label. */
function refuseStrayNumbers(source: Source, table: TextTable, [first, second]: readonly Column[]): void {
  const { names, width, height, firstRow, sample, syntax } = table;
  const rows = sample.slice(firstRow);
  const isLoneNumber = height === 1 && width > 1 && !second && first && isNumberKind(first.kind);
  if (isLoneNumber && firstRow > 1 && source.options.header === undefined) {
    const fault = 'this line has the only number among lines of words, so the file may be no table';
    throw ambiguity(source, rows[0]?.line, fault, [{ header: true }]);
  }
  if (names || first?.at !== 1 || first.kind === 'list' || syntax.separator !== ',') return;
  const cells = rows.map((row) => cellAt(row, 0));
  const ends = cells.map(({ text, isQuoted }) => (isQuoted ? undefined : NUMBER_AFTER_LABEL.exec(text)?.[0]));
  if (ends.includes(undefined) || !ends.some((end) => end?.includes('.'))) return;
  const fault = `${describe(cells[0]?.text)} may be a label and the first number; put a comma after each label, unless all of it is one`;
  throw ambiguity(source, rows[0]?.line, fault, [{ index: true }]);
}

/** Gives a column's cells as text, in the rows of a block or else in all. */
export function* cellsOf(source: Source, table: TextTable, at: number, block?: Block): Generator<string[]> {
  const { firstRow = 0, rows = table.height } = block ?? {};
  const scanner = new Scanner(source, table.syntax, table.firstRow + firstRow);
  const batch: string[] = [];
  let [cell, left] = ['', rows];
  const visitor: Visitor = {
    cell(column) {
      if (column !== at) return;
      cell = source.bytes.toString('utf8', scanner.start, scanner.end);
      // Among word vectors '' is a word, and not an empty one in quotes.
      if (scanner.isQuoted && (!table.words || /^".+"$/.test(cell)))
        cell = scanner.text(LONGEST_CELL_BYTES).replaceAll('""', '"');
    },
    row() {
      batch.push(cell);
      cell = '';
      return --left === 0;
    },
  };
  while (scanner.advance(visitor, STEP_BYTES)) yield batch.splice(0);
  yield batch;
}
