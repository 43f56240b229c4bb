// One pass over JSON's punctuation, before any value is built: it applies the limits, counts what parsing
// will take, and finds where the text may be cut. Whether the text is valid is left to JSON.parse.
//
// A list of records is parsed a batch at a time and never held whole, so there the limits hold for each record.
// Such a list is JSON Lines, or an array that begins with an object and is the document or one of its members.

import { describe } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import { bufferOf } from '../context.ts';

export const MAX_JSON_DEPTH = 64;
export const MAX_JSON_KEYS = 4096;
export const MAX_JSON_KEY_BYTES = 1024;
/** More of either would make one step, of the garbage collector or of JSON.parse, take about 100 ms. */
export const MAX_JSON_CONTAINERS = 2 ** 19;
export const MAX_JSON_STRING_BYTES = 2 ** 20;
/** Text with no comma in it cannot be cut, so it is parsed in one step. */
const MAX_UNCUT_BYTES = 2 ** 23;
/** A value takes a slot with room to grow and a boxed number. An array takes two headers and a place in a list. */
const HEAP_BYTES_PER_VALUE = 32;
const HEAP_BYTES_PER_CONTAINER = 64;
const HEAP_BYTES_PER_KEY = 128;

const QUOTE = 0x22;
const COMMA = 0x2c;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const SPACE = 0x20;

/** A comma between two values. */
export interface Cut {
  at: number;
  /** What is open there, outermost first: an object's current key, or undefined for an array. */
  path: (string | undefined)[];
}

/** Neighbouring records. A record that is longer than a piece is alone in its batch. */
export interface Batch {
  start: number;
  end: number;
  count: number;
}

/** The inside of a list of records. */
export interface RecordSpan {
  /** The document's member that holds the list, unless the list is the document. */
  key: string | undefined;
  start: number;
  end: number;
  /** How many brackets are open round each record, which is 0 for JSON Lines. */
  depth: number;
  batches: Batch[];
}

interface OpenObject {
  keys: Set<string>;
  key: string;
  hasLateNumber: boolean;
}

/** JSON.parse moves a key such as "1999" ahead of the words, so the order of such an object's keys is kept. */
export interface KeyOrder {
  /** The document's member that is the object, or the list whose first record it is. Unset for the document. */
  member: string | undefined;
  keys: Set<string>;
}

interface Counts {
  keys: number;
  containers: number;
  heapBytes: number;
}

export class JsonScanner {
  cuts: Cut[] = [];
  recordSpans: RecordSpan[] = [];
  readonly keyOrders: KeyOrder[] = [];
  readonly #bytes: Buffer;
  readonly #pieceBytes: number;
  readonly #maxKeys: number;
  readonly #open: (OpenObject | undefined)[] = [];
  #counts: Counts = { keys: 0, containers: 0, heapBytes: 0 };
  /** The list of records that the scan is in, with the counts outside it and the start of its present record. */
  #list: { span: RecordSpan; outside: Counts; recordStart: number } | undefined;
  #largestBatchHeapBytes: number = 0;
  #at: number = 0;
  #lastCut: number = 0;
  #stringStart: number = 0;
  #stringEnd: number = 0;
  /** The place just inside the innermost array, until that has an item. */
  #arrayStart: number = -1;
  #hasClosedObject: boolean = false;

  constructor(bytes: Uint8Array, pieceBytes: number, maxKeys: number = MAX_JSON_KEYS) {
    this.#bytes = bufferOf(bytes);
    this.#pieceBytes = pieceBytes;
    this.#maxKeys = maxKeys;
  }

  /** What parsing will take: the text and values outside lists of records, and the largest batch. */
  get heapBytes(): number {
    const spanBytes = this.recordSpans.reduce((sum, { start, end }) => sum + end - start, 0);
    return this.#bytes.length - spanBytes + this.#counts.heapBytes + this.#largestBatchHeapBytes;
  }

  /** Reads about a piece more. Gives false once the text has ended. */
  advance(): boolean {
    const bytes = this.#bytes;
    const stop = Math.min(bytes.length, this.#at + this.#pieceBytes + 1);
    let at = this.#at;
    for (; at < stop; at++) {
      const byte = bytes[at] as number;
      if (byte > COMMA && byte < COLON) continue;
      if (byte === COMMA) this.#passComma(at);
      else if (byte === QUOTE) at = this.#passString(at);
      else if (byte === COLON) this.#addKey();
      else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) this.#enter(at, byte === OPEN_OBJECT);
      else if (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) this.#leave(at);
    }
    this.#at = at;
    if (at - this.#lastCut > MAX_UNCUT_BYTES + this.#pieceBytes) {
      throw malformed(`a comma in every ${MAX_UNCUT_BYTES} bytes of JSON`, 'a longer run');
    }
    if (at < bytes.length) return true;
    if (this.#list?.span.depth) throw malformed('valid JSON', 'text that ends inside a list of records');
    if (this.#list) this.#endList(bytes.length);
    return false;
  }

  #passComma(at: number): void {
    this.#counts.heapBytes += HEAP_BYTES_PER_VALUE;
    this.#arrayStart = -1;
    const depth = this.#open.length;
    if (depth === 0) return;
    if (this.#list) {
      this.#lastCut = at;
      if (depth === this.#list.span.depth) this.#endRecord(at, at + 1);
    } else if (at > this.#lastCut + this.#pieceBytes) this.#cut(at);
  }

  /** The brackets that close a piece would hide a stray comma from JSON.parse. */
  #cut(at: number): void {
    const isStray =
      [OPEN_ARRAY, OPEN_OBJECT, COMMA].includes(this.#neighbour(at, -1)) ||
      [CLOSE_ARRAY, CLOSE_OBJECT, COMMA].includes(this.#neighbour(at, 1));
    if (isStray) throw malformed('valid JSON', `a stray comma at position ${at}`);
    this.cuts.push({ at, path: this.#open.map((open) => open?.key) });
    this.#lastCut = at;
  }

  #neighbour(from: number, step: number): number {
    let at = from + step;
    while ((this.#bytes[at] ?? QUOTE) <= SPACE && at - from < 2 * MAX_UNCUT_BYTES) at += step;
    return this.#bytes[at] ?? SPACE;
  }

  /** Gives the place of the closing quote. */
  #passString(start: number): number {
    const bytes = this.#bytes;
    const farthest = Math.min(bytes.length, start + MAX_JSON_STRING_BYTES + 2);
    let at = start + 1;
    for (; at < farthest && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
    if (at - start - 1 > MAX_JSON_STRING_BYTES) {
      throw malformed(`a JSON string of at most ${MAX_JSON_STRING_BYTES} bytes`, 'a longer one');
    }
    this.#stringStart = start;
    this.#stringEnd = at + 1;
    return at;
  }

  #enter(at: number, isObject: boolean): void {
    if (isObject) this.#noteRecordStart(at);
    this.#arrayStart = isObject ? -1 : at + 1;
    if (++this.#counts.containers > MAX_JSON_CONTAINERS) {
      throw malformed(`at most ${MAX_JSON_CONTAINERS} JSON arrays and objects`, 'more; send a flat array');
    }
    this.#counts.heapBytes += HEAP_BYTES_PER_CONTAINER;
    if (
      this.#open.push(isObject ? { keys: new Set(), key: '', hasLateNumber: false } : undefined) >
      MAX_JSON_DEPTH
    ) {
      throw malformed(`JSON nested at most ${MAX_JSON_DEPTH} deep`, 'deeper');
    }
  }

  #leave(at: number): void {
    const depth = this.#open.length;
    if (depth > 0 && depth === this.#list?.span.depth) this.#endList(at);
    this.#arrayStart = -1;
    const object = this.#open.pop();
    if (object && depth === 1) this.#hasClosedObject = true;
    const span = this.#list?.span;
    if (object?.hasLateNumber && (span ? depth === span.depth + 1 && span.batches.length === 0 : depth <= 2))
      this.keyOrders.push({ member: this.#open[0]?.key, keys: object.keys });
  }

  #noteRecordStart(at: number): void {
    const depth = this.#open.length;
    const [root] = this.#open;
    if (depth === 0 && this.#hasClosedObject) {
      // A second object shows that the first was a line of JSON Lines, and not the document.
      if (!this.#list) {
        [this.cuts, this.recordSpans] = [[], []];
        this.#beginList(undefined, 0, { keys: 0, containers: 0, heapBytes: 0 });
      }
      this.#endRecord(at, at);
    } else if (!this.#list && this.#arrayStart >= 0 && depth === (root ? 2 : 1)) {
      this.#beginList(root?.key, this.#arrayStart, { ...this.#counts });
    }
  }

  #beginList(key: string | undefined, start: number, outside: Counts): void {
    const span = { key, start, end: start, depth: this.#open.length, batches: [] };
    this.recordSpans.push(span);
    this.#list = { span, outside, recordStart: start };
  }

  #endRecord(end: number, nextStart: number): void {
    const list = this.#list;
    if (!list) return;
    const { span, outside, recordStart } = list;
    const counts = this.#counts;
    const batch = span.batches.at(-1);
    const hasRoom = batch !== undefined && end - batch.start <= this.#pieceBytes;
    if (hasRoom) [batch.end, batch.count] = [end, batch.count + 1];
    else span.batches.push({ start: recordStart, end, count: 1 });
    // A batch of short records takes at most this many bytes for each of its own, as `{},` does.
    const heapBytes = hasRoom
      ? (end - batch.start) * HEAP_BYTES_PER_VALUE
      : end - recordStart + counts.heapBytes - outside.heapBytes;
    this.#largestBatchHeapBytes = Math.max(this.#largestBatchHeapBytes, heapBytes);
    Object.assign(counts, outside);
    list.recordStart = nextStart;
    this.#lastCut = end;
  }

  #endList(at: number): void {
    this.#endRecord(at, at);
    if (this.#list) this.#list.span.end = at;
    this.#list = undefined;
  }

  #addKey(): void {
    if (++this.#counts.keys > this.#maxKeys) {
      const where = this.#list ? ' in a record' : '';
      throw malformed(`at most ${this.#maxKeys} JSON keys${where}`, 'more; send the numbers in arrays');
    }
    this.#counts.heapBytes += HEAP_BYTES_PER_KEY;
    const length = this.#stringEnd - this.#stringStart - 2;
    if (length > MAX_JSON_KEY_BYTES)
      throw malformed(`a JSON key of at most ${MAX_JSON_KEY_BYTES} bytes`, `${length}`);
    const object = this.#open.at(-1);
    const key = this.#lastString();
    if (!object || key === undefined) return;
    // JSON.parse would keep the last one silently.
    if (object.keys.has(key)) throw malformed(`the JSON key ${describe(key)} once`, 'it again');
    // It would also sort them, and with them the elements of a pandas column.
    if (isArrayIndex(key) && isArrayIndex(object.key) && Number(key) < Number(object.key)) {
      throw malformed(
        'numbered JSON keys in rising order',
        `${key} after ${object.key}; send the numbers in arrays`,
      );
    }
    object.hasLateNumber ||= object.keys.size > 0 && isArrayIndex(key) && !isArrayIndex(object.key);
    object.keys.add(key);
    object.key = key;
  }

  #lastString(): string | undefined {
    const inside = this.#bytes.toString('utf8', this.#stringStart + 1, this.#stringEnd - 1);
    try {
      return inside.includes('\\') ? (JSON.parse(`"${inside}"`) as string) : inside;
    } catch {
      return undefined;
    }
  }
}

function isArrayIndex(key: string): boolean {
  return /^\d{1,10}$/.test(key);
}

function malformed(expected: string, received: string): QdotError {
  return new QdotError('malformed_body', `expected ${expected}, received ${received}`);
}
