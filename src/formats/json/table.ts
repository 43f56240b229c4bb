// The layouts of a table in JSON: a list of records, or any of the orients of pandas.

import { describe, describeNames } from '../../common/describe.ts';
import {
  type Batches,
  batchesOf,
  isJsonArray,
  isJsonObject,
  type JsonArray,
  piecesOf,
  type RecordList,
} from '../../common/long-array.ts';
import { adviceToPick, ambiguity, type Demand, isRequested, refusal, wantsAllRows } from '../demand.ts';
import type { Cells } from '../table/columns.ts';
import { SAMPLE_ROWS } from '../text/source.ts';
import type { ArrayRequest } from '../wanted.ts';
import { keysAsWritten } from './parse.ts';

export interface JsonTable {
  /** What to call the table when saying how it was read. */
  title: string;
  rows: Batches;
  fields: Field[];
  /** Set where the rows cannot be told from the columns, so that only single columns may be read. */
  mayBeTransposed?: boolean;
  /** Refuses a row that has more in it than the fields, which a grid would lose. */
  requireWhole?(row: unknown): void;
  /** The rows' labels, where the table keeps them apart from its fields. */
  index?: (() => Cells) | undefined;
}

export interface Field {
  readonly name: string;
  /** Gives undefined where the row lacks the field. */
  of(row: unknown): unknown;
}

type Path = (string | 0)[];

const MAX_FIELD_DEPTH = 6;
const LEAST_VOCABULARY = 16;
const CELLS_IN_BATCH = 2 ** 14;

/** The fields are those of the first records. A field inside an object has a name like `embedding.values`. */
export async function recordsTable(
  demand: Demand,
  list: JsonArray | RecordList,
  indexes: readonly unknown[] = [],
): Promise<JsonTable> {
  const rows = batchesOf(list);
  const requireRecord = (row: unknown): Record<string, unknown> => {
    if (isJsonObject(row)) return row;
    throw refusal(demand, undefined, `expected records, received ${describe(row)}`);
  };
  const paths = new Map<string, Path>();
  const addPaths = (value: unknown, path: Path): void => {
    const isFirstRecord = path.length === 0 && paths.size === 0;
    const mayDescend = path.length < MAX_FIELD_DEPTH;
    if (mayDescend && isJsonObject(value))
      for (const key of keysAsWritten(value, isFirstRecord ? list : value))
        addPaths(value[key], [...path, key]);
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
    requireWhole(row) {
      const stranger = Object.keys(requireRecord(row)).find((key) => !keys.has(key));
      if (stranger !== undefined) throw notInEveryRecord(demand, stranger);
    },
    index: index && (() => textsOf(rows, index.of)),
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
    index: index?.length === rows.length ? () => textsOf(index) : undefined,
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
    return { ...(await recordsTable(demand, columns)), index: () => [names] };
  }
  if (columns.some((column) => keysAsWritten(column).join() !== labels.join()))
    throw refusal(demand, undefined, 'expected the same labels in the same order in every column');
  return {
    title: 'a JSON table',
    rows: batchesOf(labels),
    fields: names.map((name) => ({ name, of: (label) => object[name]?.[label as string] })),
    // With numbers on both axes, the two orients look alike.
    mayBeTransposed: areNumbers(names) && header !== true,
    index: () => [labels],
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
  if (header) return splitTable(demand, names, sideBySide(arrays, length));
  return {
    title: 'a JSON object with a row under each key',
    rows: batchesOf(arrays),
    fields: [{ name: '', of: (row) => row }],
    index: () => [names],
  };
}

/** Columns are seldom more than the rows, unless their names count, as d0 and d1 do. */
function isVocabulary(keys: readonly string[], otherAxis: number): boolean {
  const words = keys.filter((key) => !/\d$/.test(key)).length;
  return words >= LEAST_VOCABULARY && words > otherAxis;
}

/** Gives the rows of equally long columns. */
function sideBySide(columns: readonly JsonArray[], length: number): Batches {
  const step = Math.ceil(CELLS_IN_BATCH / columns.length);
  function* itemsOf(column: JsonArray): Generator<unknown> {
    for (const piece of piecesOf(column)) yield* piece;
  }
  function* read(): Generator<unknown[]> {
    const items = columns.map(itemsOf);
    for (let left = length; left > 0; left -= step)
      yield Array.from({ length: Math.min(step, left) }, () => items.map((each) => each.next().value));
  }
  return { length, read };
}

function rowsOrColumns(demand: Demand, names: readonly string[]): Error {
  const { advice, remedies } = adviceToPick(demand, demand.requests[0] as ArrayRequest, names);
  const fault = `the JSON keys ${describeNames(names)} may be a header of columns, or labels of rows${advice && `${advice}, unless they are all one grid`}`;
  return ambiguity(demand, undefined, fault, [...remedies, { header: true }, { header: false }]);
}

export function notInEveryRecord(demand: Demand, key: string): Error {
  const fault = `expected the key ${describe(key)} in every record, received one without it`;
  return refusal(demand, undefined, fault);
}

export function labelText(value: unknown): string {
  return typeof value === 'string' ? value : value === null ? '' : (JSON.stringify(value) ?? '');
}

/** Gives the items, or a field of each, as text. */
export async function* textsOf(
  items: Batches,
  of = (item: unknown): unknown => item,
): AsyncGenerator<string[]> {
  for await (const batch of items.read()) yield batch.map((item) => labelText(of(item)));
}
