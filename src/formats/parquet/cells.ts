// Reads a plain column of any type as text, for labels. A null is an empty string.

import type { SchemaElement } from 'hyparquet';
import { convert, DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { readPlain } from 'hyparquet/src/plain.js';
import { SLICE_BYTES } from '../archives/inflate.ts';
import type { DecodeContext } from '../context.ts';
import { requireWithinBodyLimit } from '../expansion.ts';
import { Cursor } from './checks.ts';
import { deltaGroups, deltaReader, type OpenPage, valueReaderOf } from './encodings.ts';
import type { ParquetColumn, ParquetFile } from './footer.ts';
import { PageReader } from './pages.ts';

const VALUE_BYTES: Record<string, number> = {
  BOOLEAN: 1,
  INT32: 4,
  FLOAT: 4,
  INT64: 8,
  DOUBLE: 8,
  INT96: 12,
};
/** A cell takes about as long as this many bytes of a long one. */
const CELL_COST = 128;
/** As in text. */
const LONGEST_CELL_BYTES = 2 ** 21;

export async function* cellsOf(
  { bytes, rows }: ParquetFile,
  column: ParquetColumn,
  context: DecodeContext,
): AsyncGenerator<string[]> {
  if (column.count !== rows) throw new Error(`expected ${rows} rows in every column`);
  requireWithinBodyLimit(rows, 'Parquet columns', context);
  const reader = new PageReader(bytes, context);
  const pages = await reader.find(column);
  await reader.makeRoom();
  const level = new Uint32Array(1);
  const isText = column.element.type === 'BYTE_ARRAY';
  // The pages of a row group share a dictionary.
  const starts = new WeakMap<object, Uint8Array>();
  for await (const page of reader.read(column, pages)) {
    const { dictionary } = page;
    if (isText && dictionary && !starts.has(dictionary))
      starts.set(dictionary, await startsIn(dictionary, context));
    let next: (() => string) | undefined;
    for (let left = page.count; left > 0; ) {
      const batch: string[] = [];
      for (let cost = 0; left > 0 && cost < SLICE_BYTES; left--) {
        let cell = '';
        if (!page.definitions || page.definitions.fill(level)[0] === column.definedLevel) {
          next ??= isText
            ? stringReader(page, dictionary && starts.get(dictionary))
            : scalarReader(page, column.element);
          cell = next();
        }
        batch.push(cell);
        cost += CELL_COST + cell.length;
      }
      yield batch;
    }
  }
}

function scalarReader(page: OpenPage, element: SchemaElement): () => string {
  const { type = 'INT32', type_length: length = 0 } = element;
  const size = VALUE_BYTES[type] ?? length;
  if (!(size > 0 && size <= CELL_COST))
    throw new Error(`expected labels of at most ${CELL_COST} bytes, received ${size}`);
  const values = valueReaderOf(page, size, type);
  const decoder = { element, parsers: DEFAULT_PARSERS } as Parameters<typeof convert>[1];
  return () => {
    const view = new DataView(new Uint8Array(values(1)).buffer);
    const [value] = convert(readPlain({ view, offset: 0 }, type, 1, length), decoder);
    return value instanceof Date ? value.toISOString() : String(value);
  };
}

/** Gives where each string of a dictionary begins, as integers of 32 bits. A string has its length in front. */
async function startsIn(
  { bytes, count }: NonNullable<OpenPage['dictionary']>,
  context: DecodeContext,
): Promise<Uint8Array> {
  new Cursor(bytes).skip(4 * count);
  await context.reserveHeap(4 * count);
  const starts = new Uint32Array(count);
  for (let entry = 0, cursor = new Cursor(bytes); entry < count; entry++) {
    starts[entry] = cursor.at;
    cursor.skip(cursor.integer(4));
    if (entry % SLICE_BYTES === 0) await context.pause();
  }
  return new Uint8Array(starts.buffer);
}

function stringReader(page: OpenPage, starts: Uint8Array | undefined): () => string {
  const { encoding, dictionary, count } = page;
  const cursor = new Cursor(encoding.endsWith('DICTIONARY') && dictionary ? dictionary.bytes : page.bytes);
  const integers = (values: (count: number) => Uint8Array) => (): number => new Cursor(values(1)).integer(4);
  const lengths = (): (() => number) => {
    const reader = deltaReader(new Cursor(cursor.bytes.subarray(cursor.at)), 4, count);
    for (const _ of deltaGroups(cursor));
    return integers(reader);
  };
  // A string may begin with some bytes of the one before.
  const shared = encoding === 'DELTA_BYTE_ARRAY' ? lengths() : undefined;
  const length = encoding.startsWith('DELTA') ? lengths() : (): number => cursor.integer(4);
  const ofStarts = { ...page, dictionary: starts && { bytes: starts, count: starts.length / 4 } };
  const start = /^(?:PLAIN$|DELTA)/.test(encoding)
    ? undefined
    : integers(valueReaderOf(ofStarts, 4, undefined));
  let last = Buffer.alloc(0);
  return () => {
    if (start) cursor.at = start();
    last = Buffer.concat([last.subarray(0, shared?.() ?? 0), cursor.take(length())]);
    if (last.length > LONGEST_CELL_BYTES)
      throw new Error(`expected labels of at most ${LONGEST_CELL_BYTES} bytes`);
    return last.toString();
  };
}
