// The ways that a page packs its levels and its values.

import { deltaBinaryUnpack } from 'hyparquet/src/delta.js';
import { QdotError } from '../../common/errors.ts';
import { SLICE_ELEMENTS } from '../binary/elements.ts';
import { Cursor, checkDeltas } from './checks.ts';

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
    const { bytes } = this.#cursor;
    const width = this.#width;
    const mask = 2 ** width - 1;
    let at = Math.floor(this.#bit / 8);
    let shift = this.#bit % 8;
    this.#bit += (to - from) * width;
    if (this.#bit > 8 * bytes.length) throw new Error('expected more bytes in a run of integers');
    for (let index = from; index < to; index++) {
      let value = (bytes[at] as number) >>> shift;
      for (let have = 8 - shift, next = at + 1; have < width; have += 8)
        value |= (bytes[next++] as number) << have;
      target[index] = value & mask;
      at += (shift + width) >> 3;
      shift = (shift + width) & 7;
    }
  }
}

/** Gives the next `count` values of a page as little-endian bytes, which are valid until the next call. */
export type ValueReader = (count: number) => Uint8Array;

export interface Values {
  bytes: Uint8Array;
  encoding: string;
  count: number;
  /** Of one value. Only a boolean has the size 1 and is not a FIXED_LEN_BYTE_ARRAY. */
  size: number;
  storedType: string | undefined;
  dictionary: Uint8Array | undefined;
}

/** hyparquet adds up a page of differences in one step. */
const MAX_DELTAS = 2 ** 22;

export function valueReaderOf({ bytes, encoding, count, size, storedType, dictionary }: Values): ValueReader {
  const cursor = new Cursor(bytes);
  if (storedType === 'BOOLEAN' && (encoding === 'PLAIN' || encoding === 'RLE'))
    return booleanReader(cursor, encoding, count);
  if (encoding === 'PLAIN') return (length) => cursor.take(length * size);
  if (encoding === 'RLE_DICTIONARY' || encoding === 'PLAIN_DICTIONARY') {
    if (!dictionary) throw new Error('expected a dictionary before a page that uses one');
    const width = cursor.integer(1);
    return dictionaryReader(new RunReader(cursor.rest(), width), width, dictionary, size, count);
  }
  if (encoding === 'BYTE_STREAM_SPLIT') return splitReader(cursor.take(count * size), size, count);
  if (encoding === 'DELTA_BINARY_PACKED' && storedType?.startsWith('INT') && count <= MAX_DELTAS) {
    checkDeltas(bytes, count);
    const integers = size === 4 ? new Int32Array(count) : new BigInt64Array(count);
    deltaBinaryUnpack(
      { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 },
      count,
      integers,
    );
    const sums = new Cursor(new Uint8Array(integers.buffer));
    return (length) => sums.take(length * size);
  }
  const message = `expected Parquet pages in a common encoding, received ${count} values in ${encoding}; write the file again with the encoding PLAIN`;
  throw new QdotError('unsupported_format', message);
}

function booleanReader(cursor: Cursor, encoding: string, count: number): ValueReader {
  if (encoding === 'RLE') {
    const runs = new RunReader(cursor.take(cursor.integer(4)), 1);
    return (length) => new Uint8Array(runs.fill(new Uint32Array(length)));
  }
  const bits = cursor.take(Math.ceil(count / 8));
  let next = 0;
  return (length) => new Uint8Array(length).map(() => ((bits[next >> 3] as number) >> (next++ & 7)) & 1);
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
    for (let byte = 0; byte < size; byte++)
      for (let at = 0; at < length; at++)
        values[at * size + byte] = streams[byte * count + first + at] as number;
    first += length;
    return values.subarray(0, length * size);
  };
}
