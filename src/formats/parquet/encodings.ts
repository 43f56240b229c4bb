// The ways that a page packs its levels and its values.

import { QdotError } from '../../common/errors.ts';
import { SLICE_ELEMENTS } from '../binary/elements.ts';
import { Cursor } from './checks.ts';

/** Small integers of one width, in runs that either repeat one or pack many. */
export class RunReader {
  readonly #cursor: Cursor;
  readonly #width: number;
  #left: number = 0;
  #repeated: number = 0;
  /** Where the next packed integer begins, in bits, or -1 in a run that repeats. */
  #bit: number = -1;

  constructor(bytes: Uint8Array, width: number) {
    if (width > 32) throw new Error(`expected integers of at most 32 bits, received ${width}`);
    this.#cursor = new Cursor(bytes);
    this.#width = width;
  }

  fill(target: Uint32Array): Uint32Array {
    for (let at = 0; at < target.length; ) {
      if (this.#left === 0) this.#openRun();
      const end = Math.min(target.length, at + this.#left);
      if (this.#bit < 0) target.fill(this.#repeated, at, end);
      else this.#unpack(target, at, end);
      this.#left -= end - at;
      at = end;
    }
    return target;
  }

  #openRun(): void {
    const cursor = this.#cursor;
    const head = cursor.varint();
    const length = Math.floor(head / 2);
    if (length === 0) throw new Error('expected a run of integers, received an empty one');
    if (head % 2 === 0) {
      [this.#left, this.#bit, this.#repeated] = [length, -1, cursor.integer(Math.ceil(this.#width / 8))];
      return;
    }
    [this.#left, this.#bit] = [8 * length, 8 * cursor.at];
    // Some writers leave out the padding of the last run.
    cursor.skip(Math.min(length * this.#width, cursor.bytes.length - cursor.at));
  }

  #unpack(target: Uint32Array, from: number, to: number): void {
    const width = this.#width;
    const bytes = this.#cursor.bytes;
    const first = this.#bit;
    this.#bit += (to - from) * width;
    if (this.#bit > 8 * bytes.length) throw new Error('expected more bytes in a run of integers');
    for (let at = from, bit = first; at < to; at++, bit += width) target[at] = bitsAt(bytes, bit, width);
  }
}

/** Gives the next `count` values of a page as little-endian bytes, which are valid until the next call. */
export type ValueReader = (count: number) => Uint8Array;

export interface OpenPage {
  /** Its values, the missing ones too. */
  count: number;
  encoding: string;
  /** The values that are there. */
  bytes: Uint8Array;
  dictionary: { bytes: Uint8Array; count: number } | undefined;
  repetitions: RunReader | undefined;
  definitions: RunReader | undefined;
}

/** `size` is that of one value. A boolean is unpacked to a byte. */
export function valueReaderOf(page: OpenPage, size: number, storedType: string | undefined): ValueReader {
  const { bytes, encoding, count, dictionary } = page;
  const cursor = new Cursor(bytes);
  if (storedType === 'BOOLEAN' && (encoding === 'PLAIN' || encoding === 'RLE'))
    return booleanReader(cursor, encoding);
  if (encoding === 'PLAIN') return (length) => cursor.take(length * size);
  if (encoding.endsWith('DICTIONARY')) {
    if (!dictionary) throw new Error('expected a dictionary before a page that uses one');
    const width = cursor.integer(1);
    const entries = new Cursor(dictionary.bytes).take(dictionary.count * size);
    return dictionaryReader(new RunReader(cursor.rest(), width), width, entries, size, count);
  }
  if (encoding === 'BYTE_STREAM_SPLIT')
    return splitReader(bytes, size, Math.min(count, Math.floor(bytes.length / size)));
  if (encoding === 'DELTA_BINARY_PACKED' && storedType?.startsWith('INT'))
    return deltaReader(cursor, size, count);
  const message = `expected Parquet pages in a common encoding, received ${encoding}; write the file again with the encoding PLAIN`;
  throw new QdotError('unsupported_format', message);
}

function booleanReader(cursor: Cursor, encoding: string): ValueReader {
  if (encoding === 'RLE') {
    const runs = new RunReader(cursor.take(cursor.integer(4)), 1);
    return (length) => new Uint8Array(runs.fill(new Uint32Array(length)));
  }
  let [next, byte] = [0, 0];
  return (length) =>
    new Uint8Array(length).map(() => {
      if (next % 8 === 0) byte = cursor.integer(1);
      return (byte >> (next++ % 8)) & 1;
    });
}

/** Differences between integers, each of which is `least` plus `width` bits. `least` is in halves, the low one first. */
interface Deltas {
  count: number;
  width: number;
  least: [number, number];
  bytes: Uint8Array;
}

/** Walks the encoding DELTA_BINARY_PACKED: the first value, then blocks, each of groups that share a width. */
export function* deltaGroups(cursor: Cursor): Generator<Deltas> {
  const [blockLength, groups, stated] = [cursor.varint(), cursor.varint(), cursor.varint()];
  const groupLength = blockLength / groups;
  if (!(groupLength > 0 && groupLength % 32 === 0 && blockLength < 2 ** 24))
    throw new Error('expected a valid header for a page of differences');
  const signed = (): Deltas['least'] => {
    const start = cursor.at;
    cursor.varint();
    const zigzag = cursor.bytes
      .subarray(start, cursor.at)
      .reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 127), 0n);
    const value = (zigzag >> 1n) ^ -(zigzag & 1n);
    return [Number(BigInt.asUintN(32, value)), Number(BigInt.asIntN(32, value >> 32n))];
  };
  yield { count: Math.min(1, stated), width: 0, least: signed(), bytes: new Uint8Array() };
  for (let left = stated - 1; left > 0; ) {
    const least = signed();
    for (const width of cursor.take(groups)) {
      if (left <= 0) break;
      if (width > 64) throw new Error(`expected differences of at most 64 bits, received ${width}`);
      const count = Math.min(left, groupLength);
      // Some writers leave out the padding of the last group.
      const padded = Math.min((groupLength * width) / 8, cursor.bytes.length - cursor.at);
      yield { count, width, least, bytes: cursor.take(Math.max(padded, Math.ceil((count * width) / 8))) };
      left -= groupLength;
    }
  }
}

/** Adds in 64 bits whatever the size, since DuckDB does so for unsigned integers of 32. hyparquet cuts those short. */
export function deltaReader(cursor: Cursor, size: number, count: number): ValueReader {
  const groups = deltaGroups(cursor);
  const words = new Uint32Array((Math.min(count, SLICE_ELEMENTS) * size) / 4);
  let group: Deltas | undefined;
  let [next, low, high] = [0, 0, 0];
  return (length) => {
    for (let to = 0; to < (length * size) / 4; next++) {
      for (; !group || next === group.count; next = 0) {
        group = groups.next().value;
        if (!group) throw new Error('expected more differences in a page');
      }
      const { bytes, width, least } = group;
      const sum = low + least[0] + bitsAt(bytes, next * width, Math.min(width, 32));
      low = sum >>> 0;
      words[to++] = low;
      if (size === 4) continue;
      high = (high + least[1] + Math.floor(sum / 2 ** 32) + bitsAt(bytes, next * width + 32, width - 32)) | 0;
      words[to++] = high;
    }
    return new Uint8Array(words.buffer, 0, length * size);
  };
}

/** Gives up to 32 bits, which are packed from the low end of each byte. */
function bitsAt(bytes: Uint8Array, first: number, width: number): number {
  if (width <= 0) return 0;
  let at = Math.floor(first / 8);
  let value = (bytes[at] as number) >>> (first & 7);
  for (let have = 8 - (first & 7); have < width; have += 8) value |= (bytes[++at] as number) << have;
  return (value << (32 - width)) >>> (32 - width);
}

function dictionaryReader(
  runs: RunReader,
  width: number,
  dictionary: Uint8Array,
  size: number,
  count: number,
): ValueReader {
  const indices = new Uint32Array(Math.min(count, SLICE_ELEMENTS));
  const values = new Uint8Array(indices.length * size);
  const entries = dictionary.length / size;
  return (length) => {
    // With one entry, an index has no bits, and some writers give no runs.
    if (width > 0) runs.fill(indices.subarray(0, length));
    for (let at = 0, to = 0; at < length; at++) {
      const index = indices[at] as number;
      if (index >= entries)
        throw new Error(`expected an index into a dictionary of ${entries}, received ${index}`);
      for (let from = index * size, end = to + size; to < end; ) values[to++] = dictionary[from++] as number;
    }
    return values.subarray(0, length * size);
  };
}

/** The first byte of every value comes first, then every second byte, and so on. */
function splitReader(streams: Uint8Array, size: number, count: number): ValueReader {
  const values = new Uint8Array(Math.min(count, SLICE_ELEMENTS) * size);
  let first = 0;
  return (length) => {
    if (first + length > count) throw new Error('expected more bytes in a page');
    for (let byte = 0; byte < size; byte++)
      for (let at = 0; at < length; at++)
        values[at * size + byte] = streams[byte * count + first + at] as number;
    first += length;
    return values.subarray(0, length * size);
  };
}
