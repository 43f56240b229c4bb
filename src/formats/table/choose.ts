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
  refuseSibling,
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
const MAX_UNNAMED_LABELS = 16;

export async function chooseColumns<Each extends Column>(
  demand: Demand,
  table: Table<Each>,
  request: ArrayRequest,
): Promise<Choice<Each>> {
  if (request.kind === 'vector' && request.sibling && table.hasNames)
    refuseSibling(
      table.columns.map(({ name }) => name),
      [request],
    );
  const chooser = new Chooser(demand, table);
  const named = chooser.byName(request);
  const lender = named ? undefined : lenderOf(demand, request);
  if (lender) return chooseColumns(demand, table, lender);
  const data = named ? [named] : await chooser.byRules(request);
  const chosen = new Set(data);
  const others = table.columns.filter((column) => !chosen.has(column));
  return { data, labels: labelColumn(others), isByName: named !== undefined };
}

class Chooser<Each extends Column> {
  readonly #demand: Demand;
  readonly #table: Table<Each>;
  /** The option of that name. */
  readonly #index: boolean | undefined;

  constructor(demand: Demand, table: Table<Each>) {
    [this.#demand, this.#table, this.#index] = [demand, table, demand.options.index];
  }

  /** By its name, then its name in any letter case, then its number from 1. */
  byName({ name, member }: ArrayRequest): Each | undefined {
    const { columns, format, hasNames, width } = this.#table;
    const names = hasNames ? columns.map((column) => column.name) : [];
    const named = columns[findName(this.#demand, names, member)];
    // A caller who wants all rows must not get only the column x of a table of points.
    if (format === 'Parquet' && named?.kind !== 'list' && wantsAllRows(this.#demand)) return undefined;
    if (named || !/^\d+$/.test(member) || names.some((other) => /^\d+$/.test(other))) return named;
    const beginsWithIndex = width > 1 && (this.#index ?? (hasNames && NO_NAME.test(names[0] as string)));
    if (!beginsWithIndex || Number(member) !== 1) return columns.find(({ at }) => at + 1 === Number(member));
    const fault = `option ${name} picks column 1, which is the index; the others count from 2`;
    const details = { option: name, remedies: [{ index: false }] };
    throw refusal(this.#demand, undefined, fault, details, 'invalid_option');
  }

  async byRules(request: ArrayRequest): Promise<Each[]> {
    const { columns, format, hasNames, width, height, mayBeTransposed } = this.#table;
    const hasLists = columns.some(({ kind }) => kind === 'list');
    let choices = hasLists ? this.#besideLists(request) : this.#withoutLabels();
    const isUnseen = hasLists && columns.length < width;
    if (isPicked(this.#demand, request) || isUnseen) throw this.#noSuchColumn(request, choices);
    if (!hasLists) choices = this.#requireData(await this.#withoutIndex(choices, request.kind === 'rows'));
    const [rival] = rivalsOf(this.#demand, request);
    const isRivalPicked = rival !== undefined && isPicked(this.#demand, rival);
    if (choices.length === 1 && (!rival || (isRivalPicked && this.byName(rival) !== choices[0])))
      return choices;
    if (hasLists || mayBeTransposed || isRivalPicked) throw this.#noSuchColumn(request, choices);
    const isUnnamed = !hasNames || choices.every(({ name }) => AUTOMATIC_NAME.test(name));
    if (rival && isUnnamed && choices.length === 2)
      return [choices[this.#demand.requests.indexOf(request)] as Each];
    const isOneRow = height === 1 && format === 'text';
    if (!rival && (isUnnamed || request.kind === 'rows' || isOneRow)) return choices;
    // With no header, ids would be data too.
    throw this.#noSuchColumn(request, choices, format === 'text' && !rival && !columns.some(holdsIds));
  }

  /** Whether the file or the caller says so. The keys of JSON have no order, so there the first means nothing. */
  #isIndex(column: Column): boolean {
    const { format, columns } = this.#table;
    const isFirst = column.at === 0 && columns.some(({ at, kind }) => at > 0 && kind !== 'empty');
    if (this.#index && (format === 'JSON' ? mayBeIndex(column) : isFirst)) return true;
    return this.#index !== false && (column.isIndex === true || isIndexReadBack(column));
  }

  /** Integers beside a list are ids or counts. A column such as a score could be the data too. */
  #besideLists(request: ArrayRequest): Each[] {
    const { columns, format, hasNames } = this.#table;
    const isCounter = ({ name, kind }: Column): boolean =>
      kind === 'integer' && hasNames && (NO_NAME.test(name) || COUNTER_NAME.test(name));
    const isPlain = (each: Column): boolean =>
      isNumberKind(each.kind) && !isIdName(each.name) && !isCounter(each) && !this.#isIndex(each);
    const plain = columns.filter(isPlain);
    const hasScore = plain.length === 1 && plain[0]?.kind === 'fraction';
    if (hasScore && format === 'text' && request.kind === 'vector') return plain;
    return columns.filter((each) => each.kind === 'list' || (each.kind !== 'integer' && isPlain(each)));
  }

  #withoutLabels(): Each[] {
    const { columns, format, width, height, hasNames } = this.#table;
    // In a table of one row, an empty cell is more likely a missing value, unless it only ends a line.
    const isUnfilled = ({ name, kind, at }: Column): boolean =>
      kind === 'empty'
        ? height > 1 || NO_NAME.test(name) || isTextName(name) || (format === 'text' && at === width - 1)
        : kind === 'missing' && isTextName(name);
    const isLabels = (column: Column): boolean =>
      this.#isIndex(column) ||
      (this.#index !== false && holdsIds(column)) ||
      ((hasNames || height > 1) && (column.kind === 'word' || column.kind === 'other' || isUnfilled(column)));
    if (columns.length === 1 && !columns[0]?.isIndex) return [...columns];
    if (hasNames) return columns.filter((column) => !isLabels(column));
    // With no names, a word or a gap among the numbers is a fault, which reading them will show.
    const countLabels = (side: readonly Each[]): number =>
      side.findIndex(
        (each, place) => !isLabels(each) || place === Math.min(side.length - 1, MAX_UNNAMED_LABELS),
      );
    const rest = columns.slice(countLabels(columns));
    return rest.slice(0, rest.length - countLabels(rest.toReversed()));
  }

  /** Leaves out the first of the columns if it is an index that nothing marks, and refuses one that may be. */
  async #withoutIndex(choices: Each[], wantsRows: boolean): Promise<Each[]> {
    const { columns, format, hasNames, height } = this.#table;
    const [first, ...rest] = choices;
    if (!first || rest.length === 0 || this.#index === false) return choices;
    if (this.#index && mayBeIndex(first)) return rest;
    const inDoubt = (fault: string): Error =>
      ambiguity(this.#demand, undefined, fault, [{ index: true }, { index: false }]);
    const followsIndex = this.#index || columns.slice(0, first.at).some(isIndexReadBack);
    const isUnnamed = hasNames && NO_NAME.test(first.name) && !followsIndex;
    const indexes = columns.filter((each) => each.isIndex || (each.kind !== 'word' && this.#isIndex(each)));
    const hasIndex = isUnnamed || indexes.some(({ at }) => at < first.at);
    const hasIndexApart = this.#table.hasIndexApart || indexes.length > 0;

    const isCounter = COUNTER_NAME.test(first.name);
    const standsOut = first.kind === 'integer' && !(hasIndexApart && areIntegers(rest));
    const mayCount = !hasIndex && standsOut && (!hasNames || isCounter || wantsRows);
    const start = mayCount ? await this.#countingStart(first) : undefined;
    if (start !== undefined && isCounter && !hasIndexApart) return rest;
    if (start !== undefined && height > start + 1) {
      if (this.#index) return rest;
      throw inDoubt(`the first column of numbers counts the rows from ${start}, so it may be an index`);
    }
    // pandas writes a new index in front of that of each earlier time that the table was saved.
    const left = isUnnamed ? rest : choices;
    const next = left[0] as Each;
    if (wantsRows && left.length > 1 && mayBeIndex(next) && (next.at === 0 || hasIndex || format === 'JSON'))
      throw inDoubt(`the column ${describe(next.name)} may be an index, or data`);
    return left;
  }

  /** Gives 0 or 1 if the column counts the rows from there. */
  async #countingStart(column: Each): Promise<number | undefined> {
    let [start, row] = [0, 0];
    for await (const cells of this.#table.cellsOf(column)) {
      if (row === 0 && cells[0] === '1') start = 1;
      if (!cells.every((cell) => cell !== '' && Number(cell) === start + row++)) return undefined;
      await this.#demand.context.pause();
    }
    return start;
  }

  /** Where a file holds no data that can be read, its ids or counts must not pass for the data. */
  #requireData(choices: Each[]): Each[] {
    const { columns, format, hasNames } = this.#table;
    const isUnread = columns.some(holdsUnreadVectors);
    const isLikeIndex = (each: Column): boolean =>
      format === 'JSON' ? mayBeIndex(each) : hasNames && each.at === 0 && NO_NAME.test(each.name);
    const isLoneIndex = choices.length === 1 && choices.every(isLikeIndex);
    const isInDoubt = areIntegers(choices) ? isLoneIndex || isUnread : isUnread && format === 'JSON';
    if (choices.length > 0 && (columns.length === 1 || this.#index === false || !isInDoubt)) return choices;
    const hasIds = this.#index !== false && columns.some(({ kind }) => isNumberKind(kind));
    const advice = isUnread ? '; write vectors as lists of floats, not as bytes or base64' : '';
    const fault = `expected numbers or lists of them${hasIds ? ' beside what looks like ids' : ''}, received ${listOf(this.#table)}${advice}`;
    throw ambiguity(this.#demand, undefined, fault, hasIds ? [{ index: false }] : []);
  }

  #noSuchColumn(request: ArrayRequest, choices: readonly Column[], mayBeGrid: boolean = false): Error {
    const { format, hasNames, width } = this.#table;
    const isWrongPick = isPicked(this.#demand, request);
    const refuse = (advice: string, remedies: Remedy[]): Error => {
      const fault = `expected ${format === 'JSON' ? 'the JSON key' : 'a column named'} ${describe(request.member)}, received ${listOf(this.#table)}${advice}`;
      const code = isWrongPick && format !== 'JSON' ? 'invalid_option' : 'invalid_input';
      return refusal(this.#demand, undefined, fault, { option: request.name, remedies }, code);
    };
    if (choices.length === 1 && this.#demand.requests.length > 1 && !isWrongPick)
      return refuse('; give a file for each vector, unless x·x is meant', [{ y: 'x' }]);
    const picks = choices.map(({ name, at }) => (hasNames ? name : String(at + 1))).filter(Boolean);
    const { advice, remedies } = adviceToPick(this.#demand, request, picks);
    const how = advice && (hasNames ? advice : `${advice}, by its number from 1 to ${width}`);
    if (!mayBeGrid) return refuse(how, remedies);
    return refuse(how && `${how}, unless they are all one grid`, [...remedies, { header: false }]);
  }
}

function listOf({ columns, hasNames, width, format }: Table): string {
  const names = describeNames(columns.map(({ name }) => name).filter(Boolean));
  return hasNames ? `the ${format === 'JSON' ? 'keys' : 'columns'} ${names}` : `${width} with no names`;
}

function areIntegers(columns: readonly Column[]): boolean {
  return columns.every(({ kind }) => kind === 'integer');
}

/** Whether this was meant to hold the vectors, in a form that is not read, such as base64. */
function holdsUnreadVectors({ name, kind, isOpaque = false }: Column): boolean {
  return isOpaque || (!isNumberKind(kind) && /embedding|^vec(?:tor)?s?$/i.test(name));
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
  const filled = others.filter(({ kind, isOpaque }) => !isOpaque && kind !== 'list' && kind !== 'empty');
  const words = filled.filter(({ kind }) => kind === 'word' || kind === 'spoilt');
  return (
    filled.find(({ isIndex, kind }) => kind !== 'other' && isIndex) ??
    filled.find(({ name, kind }) => kind !== 'other' && isIdName(name)) ??
    filled.find(mayBeIndex) ??
    words.find(({ name }) => !NOTES_NAME.test(name)) ??
    words[0] ??
    filled.find(({ kind }) => kind === 'integer')
  );
}
