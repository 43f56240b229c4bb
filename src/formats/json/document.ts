// JSON with names in it: an object of arrays, the reply of an embeddings API, or a table.

import { optionFields } from '../../api/options.ts';
import type { ShapedArray } from '../../common/array.ts';
import { describe, describeNames } from '../../common/describe.ts';
import {
  batchesOf,
  isJsonArray,
  isJsonList,
  isJsonObject,
  type JsonArray,
  piecesOf,
  RecordList,
} from '../../common/long-array.ts';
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
} from '../demand.ts';
import { isIdName } from '../table/columns.ts';
import { labelReader } from '../table/labels.ts';
import type { ArrayRequest } from '../wanted.ts';
import { isNumbered, readJsonArray } from './arrays.ts';
import { beginsWithNumber, readJsonTable } from './columns.ts';
import { keysAsWritten } from './parse.ts';
import {
  type JsonTable,
  keyedTable,
  labelText,
  nestedTable,
  recordsTable,
  splitTable,
  textsOf,
} from './table.ts';

type JsonObject = Record<string, unknown>;

const MAX_PATH_DEPTH = 4;
/** Under these keys, embeddings come with eight elements packed in each number. */
const PACKED_BITS = /\.u?binary$/;

export async function readJsonDocument(demand: Demand, document: unknown): Promise<ShapedArray[]> {
  const table = await tableOf(demand, document);
  const arrays: ShapedArray[] = [];
  for (const request of demand.requests) {
    if (table) arrays.push(await readJsonTable(demand, table, request));
    else arrays.push(await readMember(demand, document as JsonObject, request));
  }
  return arrays;
}

/** Reads a value that was itself picked: an array of numbers, or records or a reply that hold one. */
export async function readJsonValue(
  demand: Demand,
  value: unknown,
  request: ArrayRequest,
): Promise<ShapedArray> {
  if (!holdsVectors(value)) return readJsonArray(value, request.name, demand.context);
  const inner = { ...demand, isWholeBody: false, requests: [{ ...request, member: request.name }] };
  return (await readJsonDocument(inner, value))[0] as ShapedArray;
}

/** Whether this is a list of records, or an object like the reply of an embeddings API. */
export function holdsVectors(value: unknown): boolean {
  if (!isJsonObject(value)) return isRecords(value);
  return [...arraysIn(value)].some(([path, array]) => isRecords(array) || isEmbeddingPath(path));
}

function isRecords(value: unknown): value is JsonArray | RecordList {
  return value instanceof RecordList || (isJsonArray(value) && isJsonObject(piecesOf(value)[0]?.[0]));
}

function isEmbeddingPath(path: string): boolean {
  return /(?:^|\.)embeddings?(?:$|\.|_)/i.test(path) && !PACKED_BITS.test(path);
}

/** Finds the arrays of numbers and the lists of records in an object, under names like `embeddings.float`. */
function arraysIn(object: JsonObject, prefix: string = '', depth: number = 1): Map<string, unknown> {
  return new Map(
    Object.entries(object).flatMap(([key, value]): [string, unknown][] => {
      if (isRecords(value) || beginsWithNumber(value)) return [[prefix + key, value]];
      return isJsonObject(value) && depth < MAX_PATH_DEPTH
        ? [...arraysIn(value, `${prefix}${key}.`, depth + 1)]
        : [];
    }),
  );
}

async function tableOf(demand: Demand, document: unknown): Promise<JsonTable | undefined> {
  if (isJsonList(document)) return recordsTable(demand, document);
  const object = document as JsonObject;
  const { columns, data, index, schema } = object;
  if (isJsonList(data) && isJsonObject(schema)) {
    return recordsTable(demand, data, Array.isArray(schema.primaryKey) ? schema.primaryKey : []);
  }
  const labels = isJsonArray(index) ? batchesOf(index) : undefined;
  if (isJsonArray(data) && Array.isArray(columns))
    return splitTable(demand, columns, batchesOf(data), labels);
  if (isJsonArray(data) && !isRecords(data) && (labels || 'name' in object)) {
    // This is a Series in the orient "split".
    const fields = [{ name: labelText(object.name ?? 'data'), of: (row: unknown) => row }];
    return { ...splitTable(demand, [], batchesOf(data), labels), fields };
  }
  const values = keysAsWritten(object).map((key) => object[key]);
  const hasMatrixInside = (column: JsonObject): boolean =>
    Object.values(column).some(
      (cell) => isRecords(cell) || (isJsonArray(cell) && isJsonArray(piecesOf(cell as JsonArray)[0]?.[0])),
    );
  if (values.every(isJsonObject)) {
    const shapes = new Set(values.map((column) => Object.keys(column).join()));
    const isReply = values.some(hasMatrixInside) || (shapes.size > 1 && holdsVectors(object));
    return isReply ? undefined : nestedTable(demand, object as Record<string, JsonObject>);
  }
  if (values.some(isJsonList) || holdsVectors(object)) {
    if (demand.isWholeBody) refuseOptions(demand, object);
    return keyedTable(demand, object, Object.keys(object).filter(isEmbeddingPath).length === 1);
  }
  // What is left is one record if a request names a key of it, and otherwise a Series.
  const isRecord = demand.requests.some(
    ({ member }) => !/^\d+$/.test(member) && Object.hasOwn(object, member),
  );
  if (isRecord) return recordsTable(demand, [object]);
  return { title: 'a JSON object', rows: batchesOf(values), fields: [{ name: '', of: (row) => row }] };
}

/** fetch labels a string as text/plain, and a tolerance in it must not be dropped. A reply has other keys of its own. */
function refuseOptions(demand: Demand, object: JsonObject): void {
  const isReply = holdsVectors(object) && !demand.requests.some(({ name }) => Object.hasOwn(object, name));
  const key = Object.keys(object).find(
    (name) => typeof object[name] !== 'object' && (!isReply || Object.hasOwn(optionFields, name)),
  );
  if (key === undefined) return;
  const fault = `the JSON key ${describe(key)} holds no array, and options are read only from a body with Content-Type: application/json; add that header, or remove the key`;
  throw refusal(demand, undefined, fault, { option: key.slice(0, 100) }, 'invalid_option');
}

async function readMember(demand: Demand, object: JsonObject, request: ArrayRequest): Promise<ShapedArray> {
  const keys = Object.keys(object);
  refuseSibling(keys, [request]);
  const arrays = arraysIn(object);
  const read = async (path: string): Promise<ShapedArray> => {
    const array = await readJsonValue(demand, arrays.get(path) ?? object[path], request);
    const readLabels = array.readLabels ?? labelsBeside(demand, object, array);
    return { ...array, readLabels, readAs: `${array.readAs ?? 'JSON'}, under ${describe(path)}` };
  };
  const key = keys[findName(demand, keys, request.member)];
  if (key !== undefined || arrays.has(request.member)) return read(key ?? request.member);
  const lender = lenderOf(demand, request);
  if (lender) return readMember(demand, object, lender);

  const paths = [...arrays.keys()].filter((path) => !isIdName(path));
  const [only, another] = paths;
  const isAlone = !isPicked(demand, request) && rivalsOf(demand, request).length === 0;
  const records = paths.map((path) => arrays.get(path)).filter(isRecords);
  if (records[0] && records.length === 1 && (another === undefined || !isAlone)) {
    return readJsonTable(demand, await recordsTable(demand, records[0]), request);
  }
  const soleValue = keys.length === 1 ? Object.values(object)[0] : undefined;
  if (isAlone && (isJsonArray(soleValue) || isNumbered(soleValue))) return read(keys[0] as string);
  if (isAlone && only !== undefined && another === undefined && isEmbeddingPath(only)) return read(only);
  // JSON.stringify writes a typed array as an object, and the advice must not offer its sizes alone.
  const typed = keys.filter(
    (name) => isNumbered(object[name]) && typeof Object.values(object[name])[0] === 'number',
  );
  const { advice, remedies } = adviceToPick(demand, request, [...paths, ...typed]);
  const names = describeNames([...new Set([...keys, ...paths])]);
  const fault = `expected the JSON key ${describe(request.member)}, received ${names}${advice}`;
  throw ambiguity(demand, undefined, fault, remedies);
}

/** Vector databases give a list of ids beside the list of vectors. */
function labelsBeside(
  { context }: Demand,
  object: JsonObject,
  { shape }: ShapedArray,
): ShapedArray['readLabels'] {
  const ids = Object.entries(object).find(([key, value]) => isIdName(key) && isJsonArray(value))?.[1];
  if (!isJsonArray(ids) || shape.length !== 2 || ids.length !== shape[0]) return undefined;
  return labelReader(() => textsOf(batchesOf(ids)), context);
}
