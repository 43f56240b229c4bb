// JSON.parse cannot be interrupted, and takes most of a second on some bodies. So a long text is cut at commas,
// each piece is closed with brackets and parsed alone, and the values are joined.

import { describe } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import {
  isJsonList,
  isJsonObject,
  type JsonArray,
  LONGEST_PLAIN_ARRAY,
  LongArray,
  piecesOf,
  RecordList,
} from '../../common/long-array.ts';
import type { DecodeContext } from '../context.ts';
import { asUtf8, utf16Order } from '../text/encoding.ts';
import { type Cut, JsonScanner, type RecordSpan } from './scanner.ts';

type Path = Cut['path'];

const PIECE_BYTES = 32 * 1024;
const COMMA = 0x2c;
const SPACE = 0x20;
const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });
const keyOrders = new WeakMap<object, Set<string>>();

/** Gives the keys of a document, of one of its members, or of a record of `list`, in the order of the text. */
export function keysAsWritten(object: object, list: object = object): string[] {
  return [...(keyOrders.get(object) ?? keyOrders.get(list) ?? Object.keys(object))];
}

/** Gives the members of the object. */
export async function parseJsonObject(...call: Parameters<typeof parseJson>): Promise<Map<string, unknown>> {
  return membersOf(await parseJson(...call));
}

/** With `bareName`, a document that is an array counts as an object's one member of that name. */
export function membersOf(document: unknown, bareName?: string): Map<string, unknown> {
  if (bareName !== undefined && isJsonList(document)) return new Map([[bareName, document]]);
  if (!isJsonObject(document)) {
    const expected = bareName === undefined ? 'object' : 'object or array';
    throw new QdotError('malformed_body', `expected a JSON ${expected}, received ${describe(document)}`);
  }
  return new Map(Object.entries(document));
}

/**
 * An array of more than LONGEST_PLAIN_ARRAY items comes as a LongArray. JSON Lines come as a RecordList, and so
 * does a list of records in a text of more than one piece.
 */
export async function parseJson(
  text: Uint8Array,
  context: DecodeContext,
  pieceBytes: number = PIECE_BYTES,
  maxKeys?: number,
): Promise<unknown> {
  const hasByteOrderMark = text[0] === 0xef && text[1] === 0xbb && text[2] === 0xbf;
  let bytes = hasByteOrderMark ? text.subarray(3) : text;
  // Windows PowerShell writes UTF-16.
  if (utf16Order(text.subarray(0, 64))) ({ bytes } = await asUtf8(text, context));
  const scanner = new JsonScanner(bytes, pieceBytes, maxKeys);
  while (scanner.advance()) await context.pause();
  await context.reserveHeap(scanner.heapBytes);
  const spans = scanner.recordSpans.filter(({ depth }) => depth === 0 || bytes.length > PIECE_BYTES);
  const listOf = (span: RecordSpan): RecordList => {
    const length = span.batches.reduce((sum, { count }) => sum + count, 0);
    return new RecordList(length, () => recordsIn(bytes, span, context, pieceBytes, maxKeys));
  };

  let document: unknown;
  let from: Cut = { at: -1, path: [] };
  for (const to of spans[0]?.depth === 0 ? [] : [...scanner.cuts, { at: bytes.length, path: [] }]) {
    if (bytes.length > pieceBytes) await context.pause();
    const piece = parsePiece(bytes, from, to, spans);
    document = from.at < 0 ? piece : join(document, piece, from.path);
    from = to;
  }
  for (const span of spans) {
    if (span.key === undefined) document = listOf(span);
    else (document as Record<string, unknown>)[span.key] = listOf(span);
  }
  for (const { member, keys } of scanner.keyOrders) {
    const object = member === undefined ? document : (document as Record<string, unknown>)[member];
    if (isJsonObject(object) || isJsonList(object)) keyOrders.set(object, keys);
  }
  return document;
}

/** The lists of records in the piece come out empty. */
function parsePiece(bytes: Uint8Array, from: Cut, to: Cut, spans: readonly RecordSpan[]): unknown {
  const closing = to.path.reduce<string>((inner, key) => (key === undefined ? ']' : '}') + inner, '');
  let text = openingOf(from.path);
  let start = from.at + 1;
  for (const span of spans) {
    if (span.start < start || span.end > to.at) continue;
    text += utf8.decode(bytes.subarray(start, span.start));
    start = span.end;
  }
  return parseText(text + utf8.decode(bytes.subarray(start, to.at)) + closing, start - text.length);
}

/** `offset` turns a position in `text` into one in the whole. */
function parseText(text: string, offset: number): unknown {
  try {
    return parseWithNonFinite(text);
  } catch (error) {
    const message = (error as SyntaxError).message.replace(
      /at position (\d+).*$/,
      (_, position: string) => `at position ${Number(position) + offset}`,
    );
    throw new QdotError('malformed_body', `expected valid JSON: ${message}`);
  }
}

async function* recordsIn(
  bytes: Uint8Array,
  { batches, depth }: RecordSpan,
  context: DecodeContext,
  pieceBytes: number,
  maxKeys?: number,
): AsyncIterable<unknown[]> {
  // The largest record was counted with the whole text.
  const prepaid: DecodeContext = {
    maxTextBytes: context.maxTextBytes,
    allocate: (size) => context.allocate(size),
    reserveHeap: async () => {},
    pause: () => context.pause(),
  };
  for (const { start, end, count } of batches) {
    await context.pause();
    let batch = bytes.subarray(start, end);
    // A line of JSON Lines may end in a comma, as where it was cut from an array.
    const last = depth === 0 ? batch.findLastIndex((byte) => byte > SPACE) : -1;
    if (batch[last] === COMMA) batch = batch.subarray(0, last);
    let records: unknown[];
    if (end - start > 4 * pieceBytes) records = [await parseJson(batch, prepaid, pieceBytes, maxKeys)];
    else {
      const text = utf8.decode(batch);
      // No string holds a line end, so this finds only the gaps between lines. It keeps every position.
      const items = depth === 0 ? text.replace(/(\}[ \t]*)[\r\n](?=\s*\{)/g, '$1,') : text;
      records = parseText(`[${items}]`, start - 1) as unknown[];
    }
    if (records.length !== count || records[0] instanceof RecordList) {
      const message = `expected valid JSON, received a stray or missing comma near position ${start}`;
      throw new QdotError('malformed_body', message);
    }
    yield records;
  }
}

/** Python writes NaN and Infinity bare. They are let through, to be refused with their index. */
function parseWithNonFinite(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return JSON.parse(
      text.replace(/(?<=[[,:\s]-?)(?:NaN|Infinity)(?=[\s,\]}])/g, (word) =>
        word === 'NaN' ? '"NaN"' : '1e999999',
      ),
    );
  }
}

function openingOf(path: Path): string {
  const open = (key: string | undefined, depth: number): string => {
    if (key === undefined) return '[';
    return depth === path.length - 1 ? '{' : `{${JSON.stringify(key)}:`;
  };
  return path.map(open).join('');
}

/** Adds `piece` to `whole`. Along the path, the first's last value and the second's first are two halves of one. */
function join(whole: unknown, piece: unknown, [key, ...inner]: Path): unknown {
  if (key === undefined) return joinArrays(whole as JsonArray, piece as unknown[], inner);
  const [members, more] = [whole as Record<string, unknown>, piece as Record<string, unknown>];
  if (inner.length > 0) more[key] = join(members[key], more[key], inner);
  // Assignment of a new key would take __proto__ for the prototype.
  return Object.defineProperties(members, Object.getOwnPropertyDescriptors(more));
}

function joinArrays(items: JsonArray, more: unknown[], inner: Path): JsonArray {
  if (inner.length > 0) {
    const last = piecesOf(items).at(-1) as unknown[];
    last.push(join(last.pop(), more.shift(), inner));
  }
  if (items instanceof LongArray) return items.append(more);
  if (items.length + more.length > LONGEST_PLAIN_ARRAY) return new LongArray().append(items).append(more);
  return more.length > 0 ? items.concat(more) : items;
}
