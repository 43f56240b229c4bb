// What a Parquet file says of itself: its columns, their types, and where their pages lie.

import { type ColumnMetaData, parquetMetadata, type SchemaElement } from 'hyparquet';
import { describe } from '../../common/describe.ts';
import type { ElementType } from '../binary/element-types.ts';
import { bufferOf, type DecodeContext } from '../context.ts';
import type { Column } from '../table/columns.ts';
import { checkThrift } from './checks.ts';
import { type Notes, readNotes } from './notes.ts';
import { elementTypeOf } from './types.ts';

/** A leaf of the schema. A field of a struct is named with dots. */
export interface ParquetColumn extends Column {
  element: SchemaElement;
  /** Undefined where the column holds no numbers that are read. */
  type: ElementType | undefined;
  /** Whether its integers stand for periods or time spans. */
  isTime: boolean;
  /** The level that marks a value as present. */
  definedLevel: number;
  /** One for each row group. */
  chunks: ColumnMetaData[];
  /** The values in all of them. */
  count: number;
}

export interface ParquetFile {
  bytes: Uint8Array;
  hasIndexApart: boolean;
  rows: number;
  columns: ParquetColumn[];
}

interface Leaf {
  element: SchemaElement;
  name: string;
  definedLevel: number;
  listDepth: number;
  isInMap: boolean;
}

const MAGIC = 'PAR1';
/** The footer's length, and the signature again. */
const END_BYTES = 8;
/** hyparquet parses the footer in one step. These are about 30,000 chunks of columns. */
const MAX_FOOTER_VALUES = 2 ** 20;
const HEAP_PER_VALUE = 128;
const MAX_SCHEMA_DEPTH = 32;
const MAX_NAME_LENGTH = 1024;

export async function readFooter(bytes: Uint8Array, context: DecodeContext): Promise<ParquetFile> {
  const file = bufferOf(bytes);
  const end = file.length - END_BYTES;
  if (end < MAGIC.length || file.toString('latin1', end + 4) !== MAGIC)
    throw new Error(`expected it to end with ${MAGIC}; it may have been cut short`);
  const length = file.readUInt32LE(end);
  if (length > end - MAGIC.length)
    throw new Error(`expected a footer within the file, received one of ${length} bytes`);
  const values = checkThrift(file.subarray(end - length, end), MAX_FOOTER_VALUES);
  await context.reserveHeap(2 * length + values * HEAP_PER_VALUE);
  await context.pause();
  const metadata = parquetMetadata(bytes, { geoparquet: false });
  await context.pause();

  const rows = metadata.row_groups.reduce((sum, group) => sum + sizeOf(group.num_rows), 0);
  const notes = await readNotes(metadata, context);
  const columns: ParquetColumn[] = [];
  for (const [at, leaf] of leavesOf(metadata.schema).entries()) {
    const chunks = metadata.row_groups.map(({ columns: all }) => {
      const { meta_data: chunk, file_path: elsewhere } = all[at] ?? {};
      if (chunk && chunk.type === leaf.element.type && !elsewhere) return chunk;
      throw new Error(`expected the column ${describe(leaf.name)} in each row group of this file`);
    });
    columns.push(columnOf(leaf, at, chunks, notes));
    await context.pause();
  }
  return { bytes, hasIndexApart: notes.hasIndexApart, rows, columns };
}

/** A count or an offset from the file. */
export function sizeOf(value: unknown): number {
  const size = typeof value === 'bigint' ? Number(value) : value;
  if (Number.isSafeInteger(size) && (size as number) >= 0) return size as number;
  throw new Error(`expected a size, received ${describe(size)}`);
}

function columnOf(leaf: Leaf, at: number, chunks: ColumnMetaData[], notes: Notes): ParquetColumn {
  const { element, name, definedLevel, listDepth } = leaf;
  const isTime = notes.times.has(name);
  const type = isTime ? undefined : elementTypeOf(element);
  const isBytes = element.type === 'BYTE_ARRAY' || element.type === 'FIXED_LEN_BYTE_ARRAY';
  return {
    name,
    at,
    kind: kindOf(leaf, type, chunks),
    isIndex: notes.indexes.has(name),
    isTime,
    element,
    type: listDepth > 1 || leaf.isInMap ? undefined : type,
    isOpaque: isBytes && !element.logical_type && !element.converted_type,
    definedLevel,
    chunks,
    count: chunks.reduce((sum, chunk) => sum + sizeOf(chunk.num_values), 0),
  };
}

function kindOf(
  { element, listDepth, isInMap }: Leaf,
  type: ElementType | undefined,
  chunks: ColumnMetaData[],
): Column['kind'] {
  const isDecimal = element.converted_type === 'DECIMAL' || element.logical_type?.type === 'DECIMAL';
  if (isInMap || element.logical_type?.type === 'NULL') return 'other';
  if (listDepth > 0) return type || isDecimal ? 'list' : 'other';
  // pandas gives a column with no entries the type double.
  const isEmpty = chunks.every(({ statistics, num_values: count }) => statistics?.null_count === count);
  if (isEmpty && chunks.some(({ num_values: count }) => count > 0)) return 'empty';
  if (type || isDecimal) return /int|bool/.test(type?.name ?? '') ? 'integer' : 'fraction';
  // Lists that were written as text are not read, but nor may the ids beside them pass for the data.
  const least = chunks[0]?.statistics?.min_value;
  return typeof least === 'string' && /^[[{]\s*[-+]?\.?\d/.test(least) ? 'list' : 'word';
}

/** The schema is a tree in depth-first order, and each row group has a chunk for each leaf in that order. */
function leavesOf(schema: readonly SchemaElement[]): Leaf[] {
  const leaves: Leaf[] = [];
  let next = 1;
  const visit = (parent: Leaf, depth: number, isListWrapper: boolean): void => {
    if (depth > MAX_SCHEMA_DEPTH) throw new Error(`expected columns at most ${MAX_SCHEMA_DEPTH} deep`);
    const annotation = parent.element.logical_type?.type ?? parent.element.converted_type ?? '';
    for (let child = 0; child < (parent.element.num_children ?? 0); child++) {
      const element = schema[next++];
      if (typeof element?.name !== 'string' || !element.repetition_type)
        throw new Error('expected a whole schema');
      // A list adds two levels, usually `list` and `element`, that are no part of the column's name.
      const isUnnamed = annotation === 'LIST' || (isListWrapper && parent.element.num_children === 1);
      const node: Leaf = {
        element,
        name: isUnnamed ? parent.name : depth === 0 ? element.name : `${parent.name}.${element.name}`,
        definedLevel: parent.definedLevel + (element.repetition_type === 'REQUIRED' ? 0 : 1),
        listDepth: parent.listDepth + (element.repetition_type === 'REPEATED' ? 1 : 0),
        isInMap: parent.isInMap || annotation.startsWith('MAP'),
      };
      if (node.name.length > MAX_NAME_LENGTH)
        throw new Error(`expected names of at most ${MAX_NAME_LENGTH} characters`);
      if (element.num_children) visit(node, depth + 1, annotation === 'LIST');
      else if (element.type) leaves.push(node);
    }
  };
  visit(
    { element: schema[0] as SchemaElement, name: '', definedLevel: 0, listDepth: 0, isInMap: false },
    0,
    false,
  );
  return leaves;
}
