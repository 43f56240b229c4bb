// Decides which columns of a table are the array that a request wants, and which one labels its rows. Text, JSON
// and Parquet all come here. docs/formats.md lists the rules in this order, with the few that ask for the format.

import { describe, describeNames } from '../../common/describe.ts';
import type { Remedy } from '../../common/problems.ts';
import {
  adviceToPick,
  ambiguity,
  type Demand,
  findName,
  isPicked,
  lenderOf,
  refusal,
  rivalsOf,
  wantsAllRows,
} from '../demand.ts';
import type { ArrayRequest } from '../wanted.ts';
import {
  type Column,
  INDEX_NAME,
  isIdName,
  isNumberKind,
  isTextName,
  NO_NAME,
  NOTES_NAME,
  type Table,
} from './columns.ts';

export interface Choice<Each extends Column> {
  /** One list column, or plain ones in their order. */
  data: Each[];
  labels: Each | undefined;
  /** Whether the data was found by its name or number, and not by the rules. */
  isByName: boolean;
}

/** Under these names, a column that counts the rows is an index. */
const COUNTER_NAME = /^(?:#|i|id|idx|index|no\.?|nr\.?|row)$/i;
/** This is what pandas, R and MATLAB call the columns of a matrix. */
const AUTOMATIC_NAME = /^(?:v|x|var)?\d+$/i;
const VECTOR_NAME = /embedding|^vec(?:tor)?s?$/i;
const MAX_UNNAMED_LABELS = 16;
const EITHER_INDEX = [{ index: true }, { index: false }];

export async function chooseColumns<Each extends Column>(
  demand: Demand,
  table: Table<Each>,
  request: ArrayRequest,
): Promise<Choice<Each>> {
  const named = namedColumn(demand, table, request);
  const lender = named ? undefined : lenderOf(demand, request);
  if (lender) return chooseColumns(demand, table, lender);
  const data = named ? [named] : await unnamedColumns(demand, table, request);
  const chosen = new Set(data);
  const others = table.columns.filter((column) => !chosen.has(column));
  return { data, labels: labelColumn(others), isByName: named !== undefined };
}

/** By its name, then its name in any letter case, then its number from 1. */
function namedColumn<Each extends Column>(
  demand: Demand,
  table: Table<Each>,
  { name, member }: ArrayRequest,
): Each | undefined {
  const { columns, hasNames, width } = table;
  const names = hasNames ? columns.map((column) => column.name) : [];
  const named = columns[findName(demand, names, member)];
  // A caller who wants all rows must not get only the column x of a table of points.
  if (named)
    return table.format === 'Parquet' && named.kind !== 'list' && wantsAllRows(demand) ? undefined : named;
  if (!/^\d+$/.test(member) || names.some((other) => /^\d+$/.test(other))) return undefined;
  const numbered = columns.find(({ at }) => at + 1 === Number(member));
  if (
    numbered?.at === 0 &&
    width > 1 &&
    (demand.options.index ?? (hasNames && NO_NAME.test(numbered.name)))
  ) {
    const fault = `option ${name} picks column 1, which is the index; the others count from 2`;
    throw refusal(demand, undefined, fault, { option: name, remedies: [{ index: false }] }, 'invalid_option');
  }
  return numbered;
}

async function unnamedColumns<Each extends Column>(
  demand: Demand,
  table: Table<Each>,
  request: ArrayRequest,
): Promise<Each[]> {
  const { columns, format, hasNames, height } = table;
  const hasLists = columns.some(({ kind }) => kind === 'list');
  let choices = hasLists ? besideLists(demand, table, request) : withoutLabels(demand, table);
  if (isPicked(demand, request) || (hasLists && columns.length < table.width))
    throw noSuchColumn(demand, table, request, choices);
  if (!hasLists) {
    choices = await withoutIndex(demand, table, request, choices);
    requireData(demand, table, choices);
  }
  const isUnnamed = !hasLists && (!hasNames || choices.every(({ name }) => AUTOMATIC_NAME.test(name)));
  const [rival] = rivalsOf(demand, request);
  const isAlone = !rival || (isPicked(demand, rival) && namedColumn(demand, table, rival) !== choices[0]);
  if (choices.length === 1 && isAlone) return choices;
  if (!hasLists && !table.mayBeTransposed) {
    const isPair = rival && !isPicked(demand, rival) && isUnnamed && choices.length === 2;
    if (isPair) return [choices[demand.requests.indexOf(request)] as Each];
    if (!rival && (isUnnamed || request.kind === 'rows' || (height === 1 && format === 'text')))
      return choices;
  }
  // With no header, ids would be data too.
  const mayBeGrid = format === 'text' && !rival && !hasLists && !columns.some(holdsIds);
  throw noSuchColumn(demand, table, request, choices, mayBeGrid ? [{ header: false }] : []);
}

/** Integers beside a list are ids or counts. A column such as a score could be the data too. */
function besideLists<Each extends Column>(
  demand: Demand,
  table: Table<Each>,
  { kind: wanted }: ArrayRequest,
): Each[] {
  const { columns, format, hasNames } = table;
  const isCounter = ({ name, kind }: Column): boolean =>
    kind === 'integer' && hasNames && (NO_NAME.test(name) || COUNTER_NAME.test(name));
  const isPlain = (column: Column): boolean =>
    isNumberKind(column.kind) &&
    !isIdName(column.name) &&
    !isCounter(column) &&
    !isIndex(demand, table, column);
  const plain = columns.filter(isPlain);
  if (format === 'text' && wanted === 'vector' && plain.length === 1 && plain[0]?.kind === 'fraction')
    return plain;
  return columns.filter((column) => column.kind === 'list' || (column.kind !== 'integer' && isPlain(column)));
}

function withoutLabels<Each extends Column>(demand: Demand, table: Table<Each>): Each[] {
  const { columns, format, width, height, hasNames } = table;
  // In a table of one row, an empty cell is more likely a missing value, unless it only ends a line.
  const isUnfilled = ({ name, kind, at }: Column): boolean =>
    kind === 'empty'
      ? height > 1 || NO_NAME.test(name) || isTextName(name) || (format === 'text' && at === width - 1)
      : kind === 'missing' && isTextName(name);
  const isLabels = (column: Column): boolean =>
    isIndex(demand, table, column) ||
    (demand.options.index !== false && holdsIds(column)) ||
    ((hasNames || height > 1) && (column.kind === 'word' || column.kind === 'other' || isUnfilled(column)));
  if (columns.length === 1 && !columns[0]?.isIndex) return [...columns];
  if (hasNames) return columns.filter((column) => !isLabels(column));
  // With no names, a word or a gap among the numbers is a fault, which reading them will show.
  let [first, last] = [0, columns.length - 1];
  while (first < Math.min(last, MAX_UNNAMED_LABELS) && isLabels(columns[first] as Each)) first++;
  while (last > Math.max(first, columns.length - 1 - MAX_UNNAMED_LABELS) && isLabels(columns[last] as Each))
    last--;
  return columns.slice(first, last + 1);
}

/** Whether the file or the caller says so. The keys of JSON have no order, so there the first means nothing. */
function isIndex({ options: { index } }: Demand, { format, columns }: Table, column: Column): boolean {
  const isFirst = column.at === 0 && columns.some(({ at, kind }) => at > 0 && kind !== 'empty');
  if (index && (format === 'JSON' ? mayBeIndex(column) : isFirst)) return true;
  return index !== false && (column.isIndex === true || isIndexReadBack(column));
}

/** Leaves out the first of the columns if it is an index that nothing marks, and refuses one that may be. */
async function withoutIndex<Each extends Column>(
  demand: Demand,
  table: Table<Each>,
  request: ArrayRequest,
  choices: Each[],
): Promise<Each[]> {
  const { columns, hasNames, height } = table;
  const { index } = demand.options;
  const first = choices[0] as Each;
  if (choices.length < 2 || index === false) return choices;
  const inDoubt = (fault: string): Error => ambiguity(demand, undefined, fault, EITHER_INDEX);
  const rest = choices.slice(1);
  const isUnnamed =
    !index && hasNames && NO_NAME.test(first.name) && !columns.slice(0, first.at).some(isIndexReadBack);
  // pandas writes a new index in front of that of each earlier time that the table was saved.
  const [next, another] = isUnnamed ? rest : choices;
  const indexes = columns.filter(
    (each) => each.isIndex || (each.kind !== 'word' && isIndex(demand, table, each)),
  );
  const hasIndex = isUnnamed || indexes.some(({ at }) => at < first.at);
  const hasIndexApart = table.hasIndexApart || indexes.length > 0;
  if (index && mayBeIndex(first)) return rest;

  const wantsRows = request.kind === 'rows';
  const isCounter = COUNTER_NAME.test(first.name);
  const isLikeOthers = hasIndexApart && rest.every(({ kind }) => kind === 'integer');
  const mayCount =
    !hasIndex && !isLikeOthers && first.kind === 'integer' && (!hasNames || isCounter || wantsRows);
  const start = mayCount ? await countingStart(demand, table, first) : undefined;
  if (start !== undefined && isCounter && !hasIndexApart) return rest;
  if (start !== undefined && height > start + 1) {
    if (index) return rest;
    throw inDoubt(`the first column of numbers counts the rows from ${start}, so it may be an index`);
  }
  if (
    wantsRows &&
    next &&
    another &&
    mayBeIndex(next) &&
    (next.at === 0 || hasIndex || table.format === 'JSON')
  )
    throw inDoubt(`the column ${describe(next.name)} may be an index, or data`);
  return isUnnamed ? rest : choices;
}

/** Gives 0 or 1 if the column counts the rows from there. */
async function countingStart<Each extends Column>(
  { context }: Demand,
  table: Table<Each>,
  column: Each,
): Promise<number | undefined> {
  let [start, row] = [0, 0];
  for await (const cells of table.cellsOf(column)) {
    if (row === 0 && cells[0] === '1') start = 1;
    if (!cells.every((cell) => cell !== '' && Number(cell) === start + row++)) return undefined;
    await context.pause();
  }
  return start;
}

/** Where a file holds no data that can be read, its ids or counts must not pass for the data. */
function requireData(demand: Demand, table: Table, choices: readonly Column[]): void {
  const { columns, format, hasNames } = table;
  const { index } = demand.options;
  const [first, another] = choices;
  const hasUnreadVectors = columns.some(
    ({ name, kind, isOpaque }) => isOpaque || (!isNumberKind(kind) && VECTOR_NAME.test(name)),
  );
  const areIntegers = choices.every(({ kind }) => kind === 'integer');
  const isLoneIndex =
    first &&
    !another &&
    (format === 'JSON' ? mayBeIndex(first) : hasNames && first.at === 0 && NO_NAME.test(first.name));
  const isInDoubt = (areIntegers && isLoneIndex) || (hasUnreadVectors && (areIntegers || format === 'JSON'));
  if (first && (columns.length === 1 || index === false || !isInDoubt)) return;
  const hasIds = index !== false && columns.some(({ kind }) => isNumberKind(kind));
  const advice = hasUnreadVectors ? '; write vectors as lists of floats, not as bytes or base64' : '';
  const fault = `expected numbers or lists of them${hasIds ? ' beside what looks like ids' : ''}, received ${listOf(table)}${advice}`;
  throw ambiguity(demand, undefined, fault, hasIds ? [{ index: false }] : []);
}

function listOf({ columns, hasNames, width, format }: Table): string {
  if (!hasNames) return `${width} with no names`;
  const names = columns.map(({ name }) => name).filter(Boolean);
  return `the ${format === 'JSON' ? 'keys' : 'columns'} ${describeNames(names)}`;
}

function noSuchColumn(
  demand: Demand,
  table: Table,
  request: ArrayRequest,
  choices: readonly Column[],
  asGrid: Remedy[] = [],
): Error {
  const isWrongPick = isPicked(demand, request);
  const isJson = table.format === 'JSON';
  const refuse = (advice: string, remedies: Remedy[]): Error => {
    const fault = `expected ${isJson ? 'the JSON key' : 'a column named'} ${describe(request.member)}, received ${listOf(table)}${advice}`;
    const code = isWrongPick && !isJson ? 'invalid_option' : 'invalid_input';
    return refusal(demand, undefined, fault, { option: request.name, remedies }, code);
  };
  if (choices.length === 1 && demand.requests.length > 1 && !isWrongPick)
    return refuse('; give a file for each vector, unless x·x is meant', [{ y: 'x' }]);
  const { advice, remedies } = adviceToPick(
    demand,
    request,
    choices.flatMap(({ name, at }) => name || (table.hasNames ? [] : String(at + 1))),
  );
  const byNumber = table.hasNames ? '' : `, by its number from 1 to ${table.width}`;
  const unlessGrid = asGrid.length > 0 ? ', unless they are all one grid' : '';
  return refuse(advice && advice + byNumber + unlessGrid, [...remedies, ...asGrid]);
}

/** A column of fractions is data even under such a name, like the drain current Id. */
function holdsIds({ name, kind }: Column): boolean {
  return kind !== 'fraction' && kind !== 'list' && isIdName(name);
}

/** pandas calls an unnamed index `Unnamed: 0` once it has read that back, and `__index_level_0__` in Arrow. */
function isIndexReadBack({ name, kind }: Column): boolean {
  return /^__index_level_\d+__$/.test(name) || (kind !== 'fraction' && /^unnamed: 0(?:\.\d+)?$/i.test(name));
}

/** Whether this may be the index of a filtered table, which pandas writes under that name. */
function mayBeIndex({ name, kind }: Column): boolean {
  return kind === 'integer' && INDEX_NAME.test(name);
}

/** Chooses, among the columns that are not data, the one that names the rows best. */
function labelColumn<Each extends Column>(others: readonly Each[]): Each | undefined {
  const filled = others.filter(
    ({ kind, isOpaque }) => !isOpaque && !['list', 'empty', 'other'].includes(kind),
  );
  const words = filled.filter(({ kind }) => kind === 'word' || kind === 'spoilt');
  return (
    filled.find((column) => column.isIndex) ??
    filled.find(({ name }) => isIdName(name)) ??
    filled.find(mayBeIndex) ??
    words.find(({ name }) => !NOTES_NAME.test(name)) ??
    words[0] ??
    filled.find(({ kind }) => kind === 'integer')
  );
}
