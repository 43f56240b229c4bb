// Parquet, loaded when the first such file comes. hyparquet reads the footer and the page headers. It would also
// read a column, but in one step, into an array for each row, and trusting every count in the file: one damaged
// byte can take gigabytes. So the pages are unpacked here, in slices, straight into their room.

import type { ShapedArray } from '../../common/array.ts';
import { describe, describeNames } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import type { ArrayName } from '../../common/problems.ts';
import { DTYPE_BYTES, type Dtype, elementAt } from '../../common/vector.ts';
import type { ElementType } from '../binary/element-types.ts';
import { allocateArray } from '../binary/elements.ts';
import type { DecodeContext } from '../context.ts';
import { blaming } from '../damage.ts';
import { requireWithinBodyLimit } from '../expansion.ts';
import { chooseColumns } from '../table/choose.ts';
import type { Table } from '../table/columns.ts';
import { labelReader } from '../table/labels.ts';
import { type ArrayRequests, requireStatedDtype } from '../wanted.ts';
import { cellsOf } from './cells.ts';
import { type NumberColumn, readColumn } from './column.ts';
import { type ParquetColumn, type ParquetFile, readFooter } from './footer.ts';
import { type Page, PageReader } from './pages.ts';

export async function readParquet(
  bytes: Uint8Array,
  requests: ArrayRequests,
  context: DecodeContext,
): Promise<ShapedArray[]> {
  const demand = { requests, options: requests[0].text ?? {}, context, title: 'the Parquet file' };
  const blamingFile = <Result>(work: () => Promise<Result>): Promise<Result> =>
    blaming(requests[0].name, 'in a valid Parquet file', work);
  return blamingFile(async () => {
    const file = await readFooter(bytes, context);
    const { columns, rows, hasIndexApart } = file;
    const table: Table<ParquetColumn> = {
      format: 'Parquet',
      columns,
      width: columns.length,
      height: rows,
      hasNames: true,
      hasIndexApart,
      cellsOf: (column) => cellsOf(file, column, context),
    };
    const choices = [];
    for (const request of requests) {
      const { data, labels } = await chooseColumns(demand, table, request);
      choices.push({ request, labels, data: data.map((column) => requireNumbers(column, request.name)) });
    }
    const total = choices.reduce((sum, { data }) => sum + decodedBytes(data), 0);
    requireWithinBodyLimit(total, 'Parquet columns', context);
    const pages = new PageReader(bytes, context);
    const arrays: ShapedArray[] = [];
    for (const { request, labels, data } of choices) {
      const array = await readColumns(file, data, pages, request.name, context);
      if (labels && array.shape.length === 2)
        array.readLabels = () => blamingFile(labelReader(() => table.cellsOf(labels), context));
      arrays.push(requireStatedDtype({ ...array, readAs: readingOf(file, data) }, request, 'Parquet'));
    }
    return arrays;
  });
}

function requireNumbers(column: ParquetColumn, vector: ArrayName): NumberColumn {
  if (column.type) return column as NumberColumn;
  const { type, logical_type: logical, converted_type: converted } = column.element;
  const stored = column.isTime ? 'periods or time spans' : (logical?.type ?? converted ?? type);
  const received = column.kind === 'list' && type !== 'BYTE_ARRAY' ? `nested lists of ${stored}` : stored;
  const message = `expected numbers or lists of numbers in the Parquet column ${describe(column.name)}, received ${received}; cast it to floats or lists of them`;
  throw new QdotError('unsupported_format', message, { vector });
}

function readingOf({ columns }: ParquetFile, data: readonly ParquetColumn[]): string {
  const listOf = (some: readonly ParquetColumn[]): string => describeNames(some.map(({ name }) => name));
  const chosen = new Set(data);
  const others = columns.filter((column) => !chosen.has(column));
  const kind = data[0]?.kind === 'list' ? 'list column' : 'column';
  const read =
    data.length === 1 ? `the Parquet ${kind} ${describe(data[0]?.name)}` : `${data.length} Parquet columns`;
  return others.length > 0 ? `${read}, leaving out ${listOf(others)}` : read;
}

/** Columns of several dtypes are joined in float64, which holds them all. */
function commonDtype(columns: readonly NumberColumn[]): Dtype {
  const [dtype = 'float64', another] = new Set(columns.map(({ type }) => type.dtype));
  return another ? 'float64' : dtype;
}

function decodedBytes(columns: readonly NumberColumn[]): number {
  return columns.reduce((sum, { count }) => sum + count, 0) * DTYPE_BYTES[commonDtype(columns)];
}

/** One list column, or any number of plain ones side by side. */
async function readColumns(
  { rows }: ParquetFile,
  columns: readonly NumberColumn[],
  pages: PageReader,
  name: ArrayName,
  context: DecodeContext,
): Promise<ShapedArray> {
  const dtype = commonDtype(columns);
  const found: Page[][] = [];
  for (const column of columns) found.push(await pages.find(column));
  await pages.makeRoom();
  const bytes = await allocateArray(decodedBytes(columns), name, context);
  let width = columns.length;
  for (const [at, column] of columns.entries()) {
    const write = writerOf(bytes, dtype, column.type, { at, of: columns.length }, name);
    const rowLength = await readColumn(
      column,
      pages.read(column, found[at] ?? []),
      rows,
      write,
      name,
      context,
    );
    if (column.kind === 'list') width = rowLength;
  }
  const [storedType = dtype, another] = new Set(columns.map(({ type }) => type.name));
  const isFlat = columns.length === 1 && columns[0]?.kind !== 'list';
  return { bytes, dtype, shape: isFlat ? [rows] : [rows, width], storedType: another ? dtype : storedType };
}

/** Gives a function that takes a column's stored elements, a slice at a time, and puts them in their places. */
function writerOf(
  target: Uint8Array,
  dtype: Dtype,
  type: ElementType,
  column: { at: number; of: number },
  name: ArrayName,
): (stored: Uint8Array) => void {
  const size = DTYPE_BYTES[dtype];
  const view = new DataView(target.buffer, target.byteOffset, target.length);
  let next = column.at;
  return (stored) => {
    const count = stored.length / type.size;
    const bytes = converted(stored, type, name, next, column.of);
    const source = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    if (column.of === 1) target.set(bytes, next * size);
    else
      for (let at = 0, to = next * size; at < count; at++, to += column.of * size) {
        if (type.dtype !== dtype) view.setFloat64(to, elementAt({ bytes, dtype: type.dtype }, at), true);
        else if (size === 8) view.setFloat64(to, source.getFloat64(8 * at, true), true);
        else if (size === 4) view.setInt32(to, source.getInt32(4 * at));
        else view.setInt16(to, source.getInt16(2 * at));
      }
    next += count * column.of;
  };
}

/** The elements have the indices `first`, `first + step` and so on. */
function converted(
  stored: Uint8Array,
  type: ElementType,
  name: ArrayName,
  first: number,
  step: number,
): Uint8Array {
  if (!type.convert) return stored;
  // The copy aligns them.
  const elements = new Uint8Array(stored);
  try {
    return type.convert(elements, name, 0);
  } catch (error) {
    // Converting the element at fault alone gives the same refusal with its true index.
    const at = (error as QdotError).place.index as number;
    return type.convert(elements.slice(at * type.size, (at + 1) * type.size), name, first + at * step);
  }
}
