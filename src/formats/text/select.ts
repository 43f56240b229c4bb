// Decides which cells of a table are the array that a request wants, and which column labels its rows.

import { describe, describeNames } from '../../common/describe.ts';
import type { Remedy } from '../../common/problems.ts';
import {
  candidatesBesideLists,
  holdsIds,
  holdsUnreadVectors,
  isIdName,
  isIndexReadBack,
  labelColumn,
  mayBeIndex,
} from '../table/columns.ts';
import type { ArrayRequest } from '../wanted.ts';
import { isNumberKind, isWord } from './cell.ts';
import { cellAt, Scanner } from './scanner.ts';
import { adviceToPick, ambiguity, findName, isPicked, lenderOf, refusal, type Source } from './source.ts';
import type { Table, TableColumn } from './survey.ts';

/** The cells of one array: `columns` neighbours from each of `rows` rows. Rows count from the first of data. */
export interface Block {
  firstRow: number;
  rows: number;
  firstColumn: number;
  columns: number;
  /** Whether each cell is a list. There is then one column. */
  isList: boolean;
  labels: TableColumn | undefined;
}

/** Under these names, a column that counts the rows is an index. */
const COUNTER_NAME = /^(?:#|i|id|idx|index|no\.?|nr\.?|row)$/i;
const NO_NAME = /^(?:|unnamed: \d+)$/i;
/** This is what pandas, R and MATLAB call the columns of a matrix. */
const AUTOMATIC_NAME = /^(?:v|x|var)?\d+$/i;
const NUMBER_AFTER_LABEL = /[\s:=][-+]?\d{1,40}(?:\.\d{0,40})?(?:e[-+]?\d{1,4})?$/i;
const MAX_LABEL_COLUMNS = 16;

export async function selectBlock(source: Source, table: Table, request: ArrayRequest): Promise<Block> {
  const named = findName(source, table.names ?? [], request.member);
  if (named >= 0) return columnBlock(table, named, 1);
  const row = namedRow(source, table, request);
  if (row !== undefined) return { ...columnBlock(table, 1, table.width - 1), firstRow: row, rows: 1 };
  const lender = lenderOf(source, request);
  if (lender) return selectBlock(source, table, lender);
  if (isPicked(source, request)) return numberedColumn(source, table, request);

  // With y=x, only x is held by the file.
  const held = source.requests.filter(({ name }) => source.requests.some(({ member }) => member === name));
  const candidates = candidatesBesideLists(table.columns);
  if (candidates.length > 0) return besideLists(source, table, request, candidates, held.length);
  const [first, count] = await dataColumns(source, table, request);
  const { names, height, wrappedLength } = table;
  const isUnnamed = !names || names.slice(first, first + count).every((name) => AUTOMATIC_NAME.test(name));
  const choices = table.columns.filter(({ index }) => index >= first && index < first + count);
  if (held.length > 1) {
    // Two rows of two could be read either way.
    const isPair = isUnnamed && count === 2 && height !== 2 && !wrappedLength;
    if (isPair && !source.requests.some((other) => isPicked(source, other))) {
      return columnBlock(table, first + held.indexOf(request), 1);
    }
    throw noSuchColumn(source, table, request, choices);
  }
  if (wrappedLength) return columnBlock(table, 0, table.width);
  if (count === 1 || height === 1 || isUnnamed || request.kind === 'rows')
    return columnBlock(table, first, count);
  throw noSuchColumn(source, table, request, choices, [{ header: false }]);
}

function columnBlock({ columns: all, height, words }: Table, firstColumn: number, columns: number): Block {
  const isList = columns === 1 && all.some(({ index, kind }) => index === firstColumn && kind === 'list');
  const others = all.filter(({ index }) => index < firstColumn || index >= firstColumn + columns);
  return {
    firstRow: 0,
    rows: height,
    firstColumn,
    columns,
    isList,
    labels: words ? others[0] : labelColumn(others),
  };
}

function namedRow(
  source: Source,
  { namedRows, words, width }: Table,
  request: ArrayRequest,
): number | undefined {
  // A caller who names nothing and wants all rows must not get the row of the word "matrix" or "x".
  const wantsAll = source.requests.length === 1 && (request.kind === 'rows' || words?.isVocabulary);
  if (wantsAll && !isPicked(source, request)) return undefined;
  const mayBeColumn =
    words?.statedCount === undefined && /^\d+$/.test(request.member) && Number(request.member) <= width;
  if (words ? mayBeColumn : !isWord(request.member)) return undefined;
  const names = namedRows.map(({ name }) => name);
  return namedRows[findName(source, names, request.member)]?.row;
}

function numberedColumn(source: Source, table: Table, request: ArrayRequest): Block {
  const { names, width, wrappedLength } = table;
  const { name, member } = request;
  const isByNumber = /^\d+$/.test(member) && !names?.some((other) => /^\d+$/.test(other));
  const number = isByNumber ? Number(member) : 0;
  const hasIndex =
    width > 1 && (source.options.index ?? (names?.[0] !== undefined && NO_NAME.test(names[0])));
  if (number === 1 && hasIndex) {
    const fault = `option ${name} picks column 1, which is the index; the others count from 2`;
    throw refusal(source, undefined, fault, { option: name, remedies: [{ index: false }] }, 'invalid_option');
  }
  if (number >= 1 && number <= width && !wrappedLength) return columnBlock(table, number - 1, 1);
  throw noSuchColumn(source, table, request, []);
}

/** A list is the data unless a column such as a score could be. That one is the vector, but not the rows. */
function besideLists(
  source: Source,
  table: Table,
  request: ArrayRequest,
  candidates: readonly TableColumn[],
  heldCount: number,
): Block {
  const isIndex = ({ name, kind, index }: TableColumn): boolean =>
    (index === 0 && source.options.index === true) ||
    isIdName(name) ||
    (kind === 'integer' && table.names !== undefined && (NO_NAME.test(name) || COUNTER_NAME.test(name)));
  const choices = candidates.filter((column) => column.kind === 'list' || !isIndex(column));
  const plain = table.columns.filter((column) => isNumberKind(column.kind) && !isIndex(column));
  const isScore = request.kind === 'vector' && plain.length === 1 && plain[0]?.kind === 'fraction';
  const [only, another] = isScore ? plain : choices;
  const hasUnseenColumns = table.columns.length < table.width;
  if (only && !another && heldCount === 1 && !hasUnseenColumns) return columnBlock(table, only.index, 1);
  throw noSuchColumn(source, table, request, choices);
}

/** Gives the first and the count of the columns that lie between any labels. */
async function dataColumns(source: Source, table: Table, request: ArrayRequest): Promise<[number, number]> {
  const { names, height, width, words } = table;
  const { index } = source.options;
  const columnAt = (at: number): TableColumn =>
    table.columns.find((each) => each.index === at) as TableColumn;
  const isLabels = (column: TableColumn): boolean =>
    (height > 1 || names !== undefined) &&
    (column.kind === 'word' ||
      (column.kind === 'empty' && !column.name) ||
      (index !== false && holdsIds(column)));
  let first = (index || words) && width > 1 ? 1 : 0;
  let end = width;
  const passLabels = (): void => {
    while (first < Math.min(end - 1, MAX_LABEL_COLUMNS) && isLabels(columnAt(first))) first++;
  };
  passLabels();
  while (end > Math.max(first + 1, width - MAX_LABEL_COLUMNS) && isLabels(columnAt(end - 1))) end--;
  if (index === false || words?.isVocabulary || table.wrappedLength) return [first, end - first];
  const isUnnamed = ({ name }: TableColumn): boolean => names !== undefined && NO_NAME.test(name);
  const hasIndex = index ?? (end - first > 1 && isUnnamed(columnAt(first)));
  if (hasIndex && !index) first++;
  // After the index may come labels, and the index of each earlier time that the table was saved.
  for (passLabels(); hasIndex && first < Math.min(end - 1, MAX_LABEL_COLUMNS); passLabels()) {
    const next = columnAt(first);
    if (!isIndexReadBack(next) && !(index && mayBeIndex(next))) break;
    first++;
  }
  if (index) return [first, end - first];

  if (first === 1 && !names) refuseNumberInLabels(source, table);
  const column = columnAt(first);
  const line = table.sample[table.firstRow]?.line;
  if (end - first === 1) {
    refuseStrayNumber(source, table, column);
    return [first, 1];
  }
  if (hasIndex && !mayBeIndex(column)) return [first, end - first];
  const wantsRows = request.kind === 'rows';
  const isCounterName = COUNTER_NAME.test(column.name);
  const mayCount = !hasIndex && column.kind === 'integer' && (!names || isCounterName || wantsRows);
  const start = mayCount ? await countingStart(source, table, first) : undefined;
  if (start !== undefined && isCounterName) {
    first++;
    passLabels();
    return [first, end - first];
  }
  const eitherIndex = [{ index: true }, { index: false }];
  if (start !== undefined && height > start + 1) {
    const fault = `the first column counts the rows from ${start}, so it may be an index`;
    throw ambiguity(source, line, fault, eitherIndex);
  }
  if (wantsRows && (first === 0 || hasIndex) && mayBeIndex(column)) {
    throw ambiguity(
      source,
      line,
      `the column ${describe(column.name)} may be an index, or data`,
      eitherIndex,
    );
  }
  return [first, end - first];
}

/** In `cat 0.5,1.5,2.5` the first number would be lost with the label. */
function refuseNumberInLabels(source: Source, { sample, firstRow, syntax }: Table): void {
  const rows = sample.slice(firstRow);
  const cells = rows.map((row) => cellAt(row, 0));
  const ends = cells.map(({ text, isQuoted }) => (isQuoted ? undefined : NUMBER_AFTER_LABEL.exec(text)?.[0]));
  if (syntax.separator !== ',' || ends.includes(undefined) || !ends.some((end) => end?.includes('.'))) return;
  const fault = `${describe(cells[0]?.text)} may be a label and the first number; put a comma after each label, unless all of it is one`;
  throw ambiguity(source, rows[0]?.line, fault, [{ index: true }]);
}

/** Where a file holds no data that can be read, its ids or a number in its prose must not pass for the data. */
function refuseStrayNumber(source: Source, table: Table, column: TableColumn): void {
  const { names, width, height, firstRow, sample } = table;
  if (width === 1 || !isNumberKind(column.kind)) return;
  const line = sample[firstRow]?.line;
  const isUnnamedIndex =
    names && column.index === 0 && column.kind === 'integer' && NO_NAME.test(column.name);
  const isBesideVectors = column.kind === 'integer' && table.columns.some(holdsUnreadVectors);
  if (holdsIds(column) || isUnnamedIndex || isBesideVectors) {
    const fault = `the only numbers are in column ${column.index + 1}, which looks like ids, and no column holds lists of numbers`;
    throw ambiguity(source, line, fault, [{ index: false }]);
  }
  if (height === 1 && firstRow > 1 && source.options.header === undefined) {
    const fault = 'this line has the only number among lines of words, so the file may be no table';
    throw ambiguity(source, line, fault, [{ header: true }]);
  }
}

/** Gives 0 or 1 if the column counts the rows from there. */
async function countingStart(source: Source, table: Table, column: number): Promise<number | undefined> {
  const scanner = new Scanner(source, table.syntax, table.firstRow);
  let start: number | undefined;
  let counted = 0;
  await scanner.scan({
    cell(at) {
      if (at !== column) return;
      const value = scanner.plainNumber();
      if (counted === 0 && /^[01]$/.test(scanner.text())) start = value;
      if (start !== undefined && value === start + counted) counted++;
    },
    row: () => counted <= scanner.row - table.firstRow,
  });
  return counted === table.height ? start : undefined;
}

function noSuchColumn(
  source: Source,
  { names, width, words }: Table,
  request: ArrayRequest,
  choices: readonly TableColumn[],
  otherRemedies: Remedy[] = [],
): Error {
  const { name, member } = request;
  const code = isPicked(source, request) ? 'invalid_option' : 'invalid_input';
  if (words?.isVocabulary) {
    const fault = `expected the word ${describe(member)}, received only others; pick one with the option ${name}`;
    return refusal(source, undefined, fault, { option: name }, code);
  }
  const received = names ? `the columns ${describeNames(names.filter(Boolean))}` : `${width} with no names`;
  const fault = `expected a column named ${describe(member)}, received ${received}`;
  if (choices.length === 1 && source.requests.length > 1) {
    const details = { option: name, remedies: [{ y: 'x' }] };
    return refusal(
      source,
      undefined,
      `${fault}; give a file for each vector, unless x·x is meant`,
      details,
      code,
    );
  }
  const picks = choices.map((column) => column.name || String(column.index + 1));
  const { advice, remedies } = adviceToPick(source, request, picks);
  const byNumber = advice && !names ? `, by its number from 1 to ${width}` : '';
  const asGrid = otherRemedies.length > 0 && advice ? ', unless they are all one grid' : '';
  const details = { option: name, remedies: [...remedies, ...otherRemedies] };
  return refusal(source, undefined, fault + advice + byNumber + asGrid, details, code);
}
