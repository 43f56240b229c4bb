// Describes a JSON table to the chooser of columns, and reads those that it chooses.

import type { ShapedArray } from '../../common/array.ts';
import { describe } from '../../common/describe.ts';
import { isJsonArray, piecesOf } from '../../common/long-array.ts';
import { type Demand, findName, refuseSibling } from '../demand.ts';
import { chooseColumns } from '../table/choose.ts';
import {
  type CellKind,
  type Column,
  ColumnSurvey,
  INDEX_NAME,
  isIdName,
  type Table,
} from '../table/columns.ts';
import { labelReader } from '../table/labels.ts';
import { kindOf } from '../text/cell.ts';
import { SAMPLE_ROWS } from '../text/source.ts';
import type { ArrayRequest } from '../wanted.ts';
import { readJsonRows } from './arrays.ts';
import { type Field, type JsonTable, notInEveryRecord, textsOf } from './table.ts';

export async function readJsonTable(
  demand: Demand,
  json: JsonTable,
  request: ArrayRequest,
): Promise<ShapedArray> {
  const { rows, fields, title } = json;
  const names = fields.map(({ name }) => name);
  refuseSibling(names, [request]);
  const table: Table<Column & Field> = {
    format: 'JSON',
    columns: await surveyFields(json, findName(demand, names, request.member) < 0),
    width: fields.length,
    height: rows.length,
    hasNames: true,
    hasIndexApart: json.index !== undefined,
    mayBeTransposed: json.mayBeTransposed === true,
    cellsOf: ({ of }) => textsOf(rows, of),
  };
  const { data, labels, isByName } = await chooseColumns(demand, table, request);
  const [first] = data as [Column & Field];
  const cellOf = (row: unknown, { name, of }: Field): unknown => {
    const cell = of(row);
    if (cell === undefined) throw notInEveryRecord(demand, name);
    return typeof cell === 'string' ? parseListText(cell) : cell;
  };
  async function* cells(): AsyncIterable<unknown[]> {
    for await (const batch of rows.read()) {
      if (!isByName && first.kind !== 'list' && json.requireWhole) batch.forEach(json.requireWhole);
      yield batch.map((row) =>
        data.length === 1 ? cellOf(row, first) : data.map((field) => cellOf(row, field)),
      );
    }
  }
  const array = await readJsonRows(cells(), rows.length, request.name, demand.context);
  const keys = data.length > 1 ? `, ${data.length} keys` : first.name && `, the key ${describe(first.name)}`;
  if (array.shape.length !== 2) return { ...array, readAs: title + keys };
  const labelCells = labels ? () => table.cellsOf(labels) : json.index;
  const readAs = title + keys + (labels ? `, labels in ${describe(labels.name)}` : '');
  return { ...array, readAs, readLabels: labelCells && labelReader(labelCells, demand.context) };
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
async function surveyFields({ rows, fields }: JsonTable, isChoosing: boolean): Promise<(Column & Field)[]> {
  const surveys = fields.map(({ name }) => new ColumnSurvey(name));
  const isUndecided = ({ name, kind }: ColumnSurvey): boolean =>
    ['empty', 'missing', 'word'].includes(kind) ||
    (kind === 'integer' && !isIdName(name) && !INDEX_NAME.test(name));
  let isFirstBatch = true;
  for await (const batch of rows.read()) {
    for (const [at, survey] of surveys.entries()) {
      if (!isFirstBatch && !isUndecided(survey)) continue;
      for (const row of isFirstBatch && !isChoosing ? batch.slice(0, SAMPLE_ROWS) : batch) {
        const value = fields[at]?.of(row) ?? '';
        if (value !== '') survey.add(kindOfValue(value));
      }
    }
    const hasLists = surveys.some(({ kind }) => kind === 'list');
    // Beside a list, words are left out whatever follows. Beside numbers, integers are read whatever follows.
    const mayChange = (survey: ColumnSurvey): boolean =>
      isUndecided(survey) && survey.kind !== (hasLists ? 'word' : 'integer');
    if (!isChoosing || !surveys.some(mayChange)) break;
    isFirstBatch = false;
  }
  return surveys.map(({ kind }, at) => ({ ...(fields[at] as Field), kind, at }));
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
