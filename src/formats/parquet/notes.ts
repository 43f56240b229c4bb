// What pandas and Arrow note in the footer, since Parquet has no word for it: an index, a period and a time span.

import type { FileMetaData } from 'hyparquet';
import { batchesOf, isJsonList, isJsonObject } from '../../common/long-array.ts';
import type { DecodeContext } from '../context.ts';
import { parseJson } from '../json/parse.ts';

export interface Notes {
  indexes: Set<unknown>;
  /** An index that only counts the rows has no column. */
  hasIndexApart: boolean;
  /** The names of the columns that are stored as plain numbers, but are periods, time spans or intervals. */
  times: Set<unknown>;
}

const ARROW_TYPES = { struct: 13, duration: 18 };
const ARROW_FIELD = { name: 0, type: 2, children: 5, notes: 6 };
const MAX_NAME_BYTES = 4096;

export async function readNotes(metadata: FileMetaData, context: DecodeContext): Promise<Notes> {
  const noteOf = (name: string): string | undefined =>
    metadata.key_value_metadata?.find(({ key }) => key === name)?.value;
  const [arrow, pandas] = [noteOf('ARROW:schema'), noteOf('pandas')];
  const times = arrow ? timesInArrow(Buffer.from(arrow, 'base64'), 2 * metadata.schema.length) : [];
  const notes: Notes = { indexes: new Set(), hasIndexApart: false, times: new Set(times) };
  const frame = pandas && (await parseJson(Buffer.from(pandas), context));
  for (const key of ['index_columns', 'columns']) {
    const list = isJsonObject(frame) && frame[key];
    for await (const batch of isJsonList(list) ? batchesOf(list).read() : []) {
      for (const item of batch) {
        if (!isJsonObject(item)) notes.indexes.add(item);
        else if (key === 'index_columns') notes.hasIndexApart = true;
        else if (/^(?:period|timedelta)/.test(String(item.numpy_type))) notes.times.add(item.field_name);
      }
    }
  }
  return notes;
}

/** Arrow's schema is a FlatBuffer: tables of numbered slots, which point at each other with relative offsets. */
function timesInArrow(message: Buffer, maxFields: number): string[] {
  const follow = (at: number): number => at + message.readUInt32LE(at);
  // Gives 0 for a slot that is not filled.
  const slot = (table: number, number: number): number => {
    const layout = table - message.readInt32LE(table);
    const offset =
      4 + 2 * number < message.readUInt16LE(layout) ? message.readUInt16LE(layout + 4 + 2 * number) : 0;
    return offset && table + offset;
  };
  const lengthAt = (at: number, most: number): number =>
    at && Math.min(most, message.readUInt32LE(follow(at)));
  const textAt = (at: number): string =>
    message.toString('utf8', follow(at) + 4, follow(at) + 4 + lengthAt(at, MAX_NAME_BYTES));
  const tablesAt = (at: number, most: number): number[] =>
    Array.from({ length: lengthAt(at, most) }, (_, item) => follow(follow(at) + 4 + 4 * item));

  const schema = follow(slot(follow(message.readInt32LE(0) === -1 ? 8 : 4), 2));
  const fieldsAt = (at: number, most: number, parent?: Field): Field[] =>
    tablesAt(at, most).map((table) => {
      const own = textAt(slot(table, ARROW_FIELD.name));
      const type = message[slot(table, ARROW_FIELD.type)];
      const marks = tablesAt(slot(table, ARROW_FIELD.notes), 4).map((note) => textAt(slot(note, 1)));
      const isTime =
        type === ARROW_TYPES.duration || marks.some((mark) => /^pandas\.(?:period|interval)$/.test(mark));
      // As in the footer, the fields of a struct are named with dots, and the items of a list not at all.
      const name = !parent ? own : parent.type === ARROW_TYPES.struct ? `${parent.name}.${own}` : parent.name;
      return { table, type, name: name.slice(0, MAX_NAME_BYTES), isTime: isTime || parent?.isTime === true };
    });
  const fields = fieldsAt(slot(schema, 1), maxFields);
  for (const field of fields)
    for (const child of fieldsAt(slot(field.table, ARROW_FIELD.children), maxFields - fields.length, field))
      fields.push(child);
  return fields.filter(({ isTime }) => isTime).map(({ name }) => name);
}

interface Field {
  table: number;
  type: number | undefined;
  name: string;
  isTime: boolean;
}
