// A matrix as it travels: a .npy file if dense, and if sparse the .npz of scipy.sparse.save_npz.

import { npyHeader } from './npy-start.ts';
import type { SparseElements } from './sparse.ts';

export const DESCRS = { float64: '<f8', float32: '<f4', float16: '<f2' } as const;
export type StoredDtype = keyof typeof DESCRS;

/** Bytes that are made as they are taken. A chunk stays valid. */
export interface Stream {
  size: number;
  chunks(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

export interface MatrixStreams {
  rows: number;
  columns: number;
  dtype: StoredDtype;
  data: Stream;
  /** Of a sparse matrix, as 32-bit integers. */
  places?: { indptr: Stream; indices: Stream } | undefined;
}

type Crc32 = (bytes: Uint8Array, before: number) => number;
type Field = [bytes: 2 | 4 | 8, value: number];

const SLICE_BYTES = 2 ** 20;
/** Says that the true value is in a Zip64 field. Every archive has those, so that size changes nothing. */
const IN_ZIP64 = 0xffffffff;
const ZIP64_VERSION = 45;
const LOCAL_SIGNATURE = 0x04034b50;
const NPZ_MEMBERS = ['format', 'shape', 'indptr', 'indices', 'data'] as const;

export function streamOf(...views: ArrayBufferView[]): { size: number; chunks(): Iterable<Uint8Array> } {
  return {
    size: views.reduce((size, { byteLength }) => size + byteLength, 0),
    *chunks(): Iterable<Uint8Array> {
      for (const { buffer, byteOffset, byteLength } of views) {
        for (let at = 0; at < byteLength; at += SLICE_BYTES)
          yield new Uint8Array(buffer, byteOffset + at, Math.min(SLICE_BYTES, byteLength - at));
      }
    },
  };
}

export function streamsOf({
  rows,
  columns,
  rowStarts,
  columnIndices,
  values,
}: SparseElements): MatrixStreams {
  const places = { indptr: streamOf(rowStarts), indices: streamOf(columnIndices) };
  return { rows, columns, dtype: values.dtype as StoredDtype, data: streamOf(values.bytes), places };
}

export function fileOf({ rows, columns, dtype, data, places }: MatrixStreams, crc32: Crc32): Stream {
  if (!places) return npyOf(DESCRS[dtype], [rows, columns], data);
  const count = places.indices.size / 4;
  const members = [
    npyOf('|S3', [], streamOf(ascii('csr'))),
    npyOf('<i8', [2], streamOf(pack([8, rows], [8, columns]))),
    npyOf('<i4', [rows + 1], places.indptr),
    npyOf('<i4', [count], places.indices),
    npyOf(DESCRS[dtype], [count], data),
  ];
  return zipOf(
    members.map((content, at) => ({ name: ascii(`${NPZ_MEMBERS[at]}.npy`), content })),
    crc32,
  );
}

function npyOf(descr: string, shape: number[], elements: Stream): Stream {
  const header = npyHeader(descr, shape);
  return {
    size: header.length + elements.size,
    async *chunks(): AsyncIterable<Uint8Array> {
      yield header;
      yield* elements.chunks();
    },
  };
}

/** Each member is stored as it is, and its checksum follows it, so nothing is read twice. */
function zipOf(members: { name: Uint8Array; content: Stream }[], crc32: Crc32): Stream {
  // The flag 8 says that the checksum follows. The date is 1 January 1980, the first there is.
  const shared = (name: Uint8Array, crc: number, extraBytes: number): Uint8Array =>
    pack(
      [2, ZIP64_VERSION],
      [2, 8],
      [2, 0],
      [2, 0],
      [2, 33],
      [4, crc],
      [4, IN_ZIP64],
      [4, IN_ZIP64],
      [2, name.length],
      [2, extraBytes],
    );
  let offset = 0;
  const entries = members.map(({ name, content }) => {
    const start = offset;
    const sizes = pack([8, content.size], [8, content.size]);
    const before = [pack([4, LOCAL_SIGNATURE]), shared(name, 0, 20), name, pack([2, 1], [2, 16]), sizes];
    const after = (crc: number): Uint8Array[] => [pack([4, 0x08074b50], [4, crc]), sizes];
    const listed = (crc: number): Uint8Array[] => [
      pack([4, 0x02014b50], [2, ZIP64_VERSION]),
      shared(name, crc, 28),
      pack([2, 0], [2, 0], [2, 0], [4, 0], [4, IN_ZIP64]),
      name,
      pack([2, 1], [2, 24], [8, content.size], [8, content.size], [8, start]),
    ];
    offset += streamOf(...before, ...after(0)).size + content.size;
    return { before, content, after, listed };
  });
  const count = members.length;
  const listBytes = streamOf(...entries.flatMap(({ listed }) => listed(0))).size;
  const end = [
    pack([4, 0x06064b50], [8, 44], [2, ZIP64_VERSION], [2, ZIP64_VERSION], [8, 0]),
    pack([8, count], [8, count], [8, listBytes], [8, offset]),
    pack([4, 0x07064b50], [4, 0], [8, offset + listBytes], [4, 1]),
    pack([4, 0x06054b50], [4, 0], [2, count], [2, count], [4, listBytes], [4, IN_ZIP64], [2, 0]),
  ];
  return {
    size: offset + listBytes + streamOf(...end).size,
    async *chunks(): AsyncIterable<Uint8Array> {
      const list: Uint8Array[] = [];
      for (const { before, content, after, listed } of entries) {
        yield* before;
        let crc = 0;
        for await (const chunk of content.chunks()) {
          crc = crc32(chunk, crc);
          yield chunk;
        }
        yield* after(crc);
        list.push(...listed(crc));
      }
      yield* [...list, ...end];
    },
  };
}

/** Little-endian integers, end to end. */
function pack(...fields: Field[]): Uint8Array {
  const bytesOf = ([length, value]: Field): number[] =>
    Array.from({ length }, (_, at) => Math.floor(value / 256 ** at) % 256);
  return Uint8Array.from(fields.flatMap(bytesOf));
}

function ascii(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}
