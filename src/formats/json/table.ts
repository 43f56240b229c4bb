// A table in JSON: a list of records, or any of the orients of pandas.

import type { ShapedArray } from '../../common/array.ts';
import { describe, describeNames } from '../../common/describe.ts';
import {
  type Batches,
  batchesOf,
  isJsonArray,
  isJsonObject,
  type JsonArray,
  piecesOf,
} from '../../common/long-array.ts';
import {
  type CellKind,
  type Column,
  ColumnSurvey,
  candidatesBesideLists,
  holdsIds,
  holdsUnreadVectors,
  isIdName,
  isIndexReadBack,
  labelColumn,
  mayBeIndex,
} from '../table/columns.ts';
import { kindOf } from '../text/cell.ts';
import {
  adviceToPick,
  ambiguity,
  type Demand,
  findName,
  isPicked,
  isRequested,
  lenderOf,
  refusal,
  SAMPLE_ROWS,
} from '../text/source.ts';
import { type ArrayRequest, refuseSibling } from '../wanted.ts';
import { readJsonRows } from './arrays.ts';
import { keysAsWritten } from './parse.ts';

export interface JsonTable {
  /** What to call the table when saying how it was read. */
  title: string;
  rows: Batches;
  fields: Field[];
  /** Whether the rows can be told from the columns, so that all the columns together may be read. */
  hasGrid: boolean;
  /** Refuses a row that has more in it than the fields, which a grid would lose. */
  requireWhole?(row: unknown): void;
  /** Gives a row's label where the table keeps that apart from its fields. */
  labelOf?: ((row: number) => string) | undefined;
}

interface Field {
  readonly name: string;
  /** Gives undefined where the row lacks the field. */
  of(row: unknown): unknown;
}

type Path = (string | 0)[];
interface JsonColumn extends Column, Field {}

const MAX_FIELD_DEPTH = 6;
const LEAST_VOCABULARY = 16;
const CELLS_IN_BATCH = 2 ** 14;

/** The fields are those of the first records. A field inside an object has a name like `embedding.values`. */
export async function recordsTable(
  demand: Demand,
  rows: Batches,
  indexes: readonly unknown[] = [],
): Promise<JsonTable> {
  const requireRecord = (row: unknown): Record<string, unknown> => {
    if (isJsonObject(row)) return row;
    throw refusal(demand, undefined, `expected records, received ${describe(row)}`);
  };
  const paths = new Map<string, Path>();
  const addPaths = (value: unknown, path: Path): void => {
    const mayDescend = path.length < MAX_FIELD_DEPTH;
    if (mayDescend && isJsonObject(value))
      for (const key of Object.keys(value)) addPaths(value[key], [...path, key]);
    // A batch of API replies has a list of one record in each.
    else if (mayDescend && isSoleRecord(value)) addPaths(value[0], [...path, 0]);
    else paths.set(path.filter((step) => step !== 0).join('.'), path);
  };
  for await (const batch of rows.read()) {
    for (const row of batch.slice(0, SAMPLE_ROWS)) addPaths(requireRecord(row), []);
    break;
  }
  const keys = new Set([...indexes, ...[...paths.values()].map(([key]) => key)]);
  const fields = [...paths].map(([name, path]) => ({
    name,
    of: (row: unknown) => follow(requireRecord(row), path),
  }));
  const index = fields.find(({ name }) => indexes.includes(name));
  return {
    title: 'JSON records',
    rows,
    fields: fields.filter(({ name }) => !indexes.includes(name)),
    hasGrid: true,
    requireWhole(row) {
      const stranger = Object.keys(requireRecord(row)).find((key) => !keys.has(key));
      if (stranger !== undefined) throw notInEveryRecord(demand, stranger);
    },
    labelOf: index && ((row) => labelText(index.of(rows.at(row)))),
  };
}

function isSoleRecord(value: unknown): value is [object] {
  return Array.isArray(value) && value.length === 1 && isJsonObject(value[0]);
}

function follow(record: unknown, path: Path): unknown {
  let value = record;
  for (const step of path) {
    if (step === 0) value = isSoleRecord(value) ? value[0] : undefined;
    else value = isJsonObject(value) && Object.hasOwn(value, step) ? value[step] : undefined;
  }
  return value;
}

/** This is the orient "split" of pandas: the names of the columns, and a list of rows. */
export function splitTable(
  demand: Demand,
  names: readonly unknown[],
  rows: Batches,
  index?: Batches,
): JsonTable {
  const cellOf = (row: unknown, at: number): unknown => {
    if (Array.isArray(row) && row.length === names.length) return row[at];
    throw refusal(demand, undefined, `expected rows of ${names.length}, received ${describe(row)}`);
  };
  return {
    title: 'a JSON table',
    rows,
    fields: names.map((name, at) => ({ name: labelText(name), of: (row) => cellOf(row, at) })),
    hasGrid: true,
    labelOf: index && ((row) => labelText(index.at(row))),
  };
}

/** An object of objects is the orient "columns" of pandas, or "index" if only its outer keys are numbers. */
export async function nestedTable(
  demand: Demand,
  object: Record<string, Record<string, unknown>>,
): Promise<JsonTable> {
  const areNumbers = (keys: readonly string[]): boolean => keys.every((key) => /^\d+$/.test(key));
  const { header } = demand.options;
  const names = keysAsWritten(object);
  const columns = names.map((name) => object[name] as Record<string, unknown>);
  const labels = keysAsWritten(columns[0] ?? {});
  if (labels.length === 0)
    throw refusal(demand, undefined, 'expected numbers, received an empty JSON object');
  const hasCells = columns.every((column) => typeof column[labels[0] as string] === 'number');
  // The numbered axis is taken for the rows. That is in doubt where both are numbered, or the other has many words.
  const [numbered, other] = areNumbers(names) ? [names, labels] : [labels, names];
  const isInDoubt =
    wantsAllRows(demand) &&
    areNumbers(numbered) &&
    (areNumbers(other) || isVocabulary(other, numbered.length));
  if (isInDoubt && header === undefined && hasCells && names.length > 1) throw rowsOrColumns(demand, names);
  const isSettledByHeader = isInDoubt && header !== undefined;
  const keysAreRows = isSettledByHeader ? !header : areNumbers(names) && !areNumbers(labels);
  if (keysAreRows) {
    return { ...(await recordsTable(demand, batchesOf(columns))), labelOf: (row) => names[row] ?? '' };
  }
  if (columns.some((column) => keysAsWritten(column).join() !== labels.join())) {
    throw refusal(
      demand,
      undefined,
      'expected the same labels in the same order in every column, received others',
    );
  }
  // With numbers on both axes, the two orients look alike.
  const hasGrid = !areNumbers(names) || header === true;
  return {
    title: 'a JSON table',
    rows: batchesOf(labels),
    fields: names.map((name) => ({ name, of: (label) => object[name]?.[label as string] })),
    hasGrid,
    labelOf: (row) => labels[row] ?? '',
  };
}

/** An object of equally long arrays has a word's vector under each key, or else a column. `header` tells which. */
export function keyedTable(
  demand: Demand,
  object: Record<string, unknown>,
  hasEmbedding: boolean,
): JsonTable | undefined {
  const names = keysAsWritten(object);
  const arrays = names.map((name) => object[name]);
  if (!wantsAllRows(demand) || names.length < 2 || !arrays.every(isJsonArray)) return undefined;
  const length = arrays[0]?.length ?? 0;
  const isRow = (array: JsonArray): boolean =>
    array.length === length && typeof piecesOf(array)[0]?.[0] === 'number';
  if (!arrays.every(isRow)) return undefined;
  // In a vocabulary, "x" and "matrix" are words like any other.
  const isNamed = names.some((name) => isRequested(demand, name) || name === demand.requests[0]?.sibling);
  if ((isNamed || hasEmbedding) && names.length < LEAST_VOCABULARY) return undefined;
  const { header } = demand.options;
  if (header === undefined) throw rowsOrColumns(demand, names);
  if (header) {
    const fields = arrays.map(batchesOf).map((column, at) => ({
      name: names[at] as string,
      of: (row: unknown) => column.at(row as number),
    }));
    return { title: 'a JSON table', rows: rowNumbers(length, names.length), fields, hasGrid: true };
  }
  return {
    title: 'a JSON object with a row under each key',
    rows: batchesOf(arrays),
    fields: [{ name: '', of: (row) => row }],
    hasGrid: false,
    labelOf: (row) => names[row] ?? '',
  };
}

/** Columns are seldom more than the rows, unless their names count, as d0 and d1 do. */
function isVocabulary(keys: readonly string[], otherAxis: number): boolean {
  const words = keys.filter((key) => !/\d$/.test(key)).length;
  return words >= LEAST_VOCABULARY && words > otherAxis;
}

function rowNumbers(length: number, width: number): Batches<number> {
  const step = Math.ceil(CELLS_IN_BATCH / width);
  return {
    length,
    *read() {
      for (let first = 0; first < length; first += step)
        yield Array.from({ length: Math.min(step, length - first) }, (_, at) => first + at);
    },
    at: (row) => row,
  };
}

function wantsAllRows(demand: Demand): boolean {
  const [request, another] = demand.requests;
  return request?.kind === 'rows' && !another && !isPicked(demand, request);
}

function rowsOrColumns(demand: Demand, names: readonly string[]): Error {
  const { advice, remedies } = adviceToPick(demand, demand.requests[0] as ArrayRequest, names);
  const fault = `the JSON keys ${describeNames(names)} may be a header of columns, or labels of rows${advice && `${advice}, unless they are all one grid`}`;
  return ambiguity(demand, undefined, fault, [...remedies, { header: true }, { header: false }]);
}

export async function readJsonTable(
  demand: Demand,
  table: JsonTable,
  request: ArrayRequest,
): Promise<ShapedArray> {
  const names = table.fields.map(({ name }) => name);
  refuseSibling(names, [request]);
  const named = findName(demand, names, request.member);
  const lender = named < 0 ? lenderOf(demand, request) : undefined;
  if (lender) return readJsonTable(demand, table, lender);
  const columns = await surveyFields(table, named < 0);
  const data = named < 0 ? chooseColumns(demand, table, columns, request) : columns.slice(named, named + 1);
  const isWholeTable = named < 0 && data[0]?.kind !== 'list';
  const cellOf = (row: unknown, { name, of }: Field): unknown => {
    const cell = of(row);
    if (cell === undefined) throw notInEveryRecord(demand, name);
    return typeof cell === 'string' ? parseListText(cell) : cell;
  };
  async function* cells(): AsyncIterable<unknown[]> {
    for await (const batch of table.rows.read()) {
      if (isWholeTable && table.requireWhole) batch.forEach(table.requireWhole);
      yield batch.map((row) =>
        data.length === 1 ? cellOf(row, data[0] as Field) : data.map((field) => cellOf(row, field)),
      );
    }
  }
  const array = await readJsonRows(cells(), table.rows.length, request.name, demand.context);
  const chosen = new Set(data);
  const labels = labelColumn(columns.filter((column) => !chosen.has(column)));
  const labelOf = labels ? (row: number): string => labelText(labels.of(table.rows.at(row))) : table.labelOf;
  const hasRows = array.shape.length === 2;
  const readAs = [
    table.title,
    ...(data.length > 1
      ? [`${data.length} keys`]
      : data[0]?.name
        ? [`the key ${describe(data[0].name)}`]
        : []),
    ...(labels && hasRows ? [`labels in ${describe(labels.name)}`] : []),
  ].join(', ');
  return { ...array, readAs, labelOf: hasRows ? labelOf : undefined };
}

/** Postgres writes a pgvector as a string in JSON. Any other string is left as it is, to be refused. */
function parseListText(text: string): unknown {
  try {
    return /^\[[^[{"]*$/.test(text) ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

/** Looks at the first rows, and goes on only while later ones could change which column is the data. */
async function surveyFields({ rows, fields }: JsonTable, isChoosing: boolean): Promise<JsonColumn[]> {
  const surveys = fields.map(({ name }) => new ColumnSurvey(name));
  const isUndecided = (column: Column): boolean =>
    column.kind === 'missing' ||
    column.kind === 'word' ||
    (column.kind === 'integer' && !isIdName(column.name) && !mayBeIndex(column));
  let isFirstBatch = true;
  for await (const batch of rows.read()) {
    for (const [at, survey] of surveys.entries()) {
      if (!isFirstBatch && !isUndecided(survey)) continue;
      for (const row of isFirstBatch && !isChoosing ? batch.slice(0, SAMPLE_ROWS) : batch) {
        survey.add(kindOfValue(fields[at]?.of(row)));
      }
    }
    const hasLists = surveys.some(({ kind }) => kind === 'list');
    // Beside a list, words are left out whatever follows. Beside numbers, integers are read whatever follows.
    const mayChange = (survey: Column): boolean =>
      isUndecided(survey) && survey.kind !== (hasLists ? 'word' : 'integer');
    if (!isChoosing || !surveys.some(mayChange)) break;
    isFirstBatch = false;
  }
  return surveys.map(({ kind }, at) => ({ ...(fields[at] as Field), kind }));
}

function kindOfValue(value: unknown): CellKind {
  if (typeof value === 'number') return Number.isInteger(value) ? 'integer' : 'fraction';
  if (isJsonArray(value)) return value.length === 0 ? 'missing' : beginsWithNumber(value) ? 'list' : 'word';
  if (typeof value !== 'string') return 'missing';
  const kind = kindOf(value);
  return kind === 'word' || kind === 'missing' || kind === 'list' ? kind : 'spoilt';
}

/** Whether this is an array whose first item is a number, or such an array in turn. */
export function beginsWithNumber(value: unknown): boolean {
  if (!isJsonArray(value)) return false;
  const first = piecesOf(value)[0]?.[0];
  return typeof first === 'number' || first === 'NaN' || beginsWithNumber(first);
}

/** With no name to go by, the data is the only list or the only column of numbers, or else all columns of numbers. */
function chooseColumns(
  demand: Demand,
  table: JsonTable,
  columns: JsonColumn[],
  request: ArrayRequest,
): JsonColumn[] {
  const { index } = demand.options;
  const beside = candidatesBesideLists(columns);
  const isLabels = (column: Column): boolean =>
    column.kind === 'word' ||
    (index !== false && (holdsIds(column) || isIndexReadBack(column))) ||
    (index === true && mayBeIndex(column));
  const plain = columns.some(holdsUnreadVectors) ? [] : columns.filter((column) => !isLabels(column));
  const choices = columns.length === 1 ? columns : beside.length > 0 ? beside : plain;
  const isAlone =
    !isPicked(demand, request) &&
    demand.requests.every((other) => other === request || other.member === request.name);
  const isIndexInDoubt =
    index === undefined && columns.length > 1 && choices[0] !== undefined && mayBeIndex(choices[0]);
  if (isAlone && choices.length === 1 && !isIndexInDoubt) return choices;
  const isUnnamed = choices.every(({ name }, at) => name === String(at));
  const isGrid =
    table.hasGrid && beside.length === 0 && choices.length > 1 && (request.kind === 'rows' || isUnnamed);
  if (isAlone && isGrid && !isIndexInDoubt) return choices;
  if (isAlone && isGrid) {
    const fault = `the key ${describe(choices[0]?.name)} may be an index, or data`;
    throw ambiguity(demand, undefined, fault, [{ index: true }, { index: false }]);
  }
  const picks = choices.filter((column) => !mayBeIndex(column)).map(({ name }) => name);
  const received = describeNames(columns.map(({ name }) => name));
  if (picks.length === 0) {
    const fault = `expected a key that holds numbers or lists of them, received ${received}; ask an embeddings API for floats, not base64`;
    throw refusal(demand, undefined, fault);
  }
  const { advice, remedies } = adviceToPick(demand, request, picks);
  throw ambiguity(
    demand,
    undefined,
    `expected the JSON key ${describe(request.member)}, received ${received}${advice}`,
    remedies,
  );
}

function notInEveryRecord(demand: Demand, key: string): Error {
  return refusal(
    demand,
    undefined,
    `expected the key ${describe(key)} in every record, received one without it`,
  );
}

export function labelText(value: unknown): string {
  return typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
}
