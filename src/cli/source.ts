import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { getSystemErrorMap } from 'node:util';

import { HEAD_BYTES, wholeBodyType } from '../client/bodies.ts';
import type { GivenOptions } from '../requests/option-reader.ts';
import { FileError } from './failure.ts';

/** The bytes behind one argument. They can be read any number of times. */
export interface Source {
  /** For messages. */
  label: string;
  /** A hint at the format. */
  fileName: string;
  size: number;
  /** At least `length` bytes from `start` on, or all. */
  chunks(length?: number, start?: number): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

/** x and y, or one file for both. */
export type Sources = readonly [Source] | readonly [Source, Source];

const CHUNK_BYTES = 2 ** 20;

export async function openSources(xPath: string, yPath: string | undefined): Promise<Sources> {
  const x = await openSource(xPath);
  if (yPath === undefined) return [x];
  // A pipe gives its bytes only once.
  return [x, yPath === xPath ? x : await openSource(yPath)];
}

/** Fills `target` with the source's bytes from `start` on. */
export async function readInto(source: Source, target: Uint8Array, start: number = 0): Promise<Uint8Array> {
  if (target.length === 0) return target;
  let length = 0;
  for await (const chunk of source.chunks(target.length, start)) {
    const part = chunk.subarray(0, target.length - length);
    target.set(part, length);
    length += part.length;
    if (length === target.length) break;
  }
  return target;
}

/** The first `length` bytes, or all that there are. */
export function readStart(source: Source, length: number): Promise<Uint8Array> {
  return readInto(source, new Uint8Array(Math.min(source.size, length)));
}

export function heldSource(label: string, fileName: string, held: readonly Uint8Array[]): Source {
  function* chunks(_length?: number, start: number = 0): Iterable<Uint8Array> {
    let skip = start;
    for (const chunk of held) {
      if (skip < chunk.length) yield chunk.subarray(Math.max(0, skip));
      skip -= chunk.length;
    }
  }
  return { label, fileName, size: held.reduce((total, chunk) => total + chunk.length, 0), chunks };
}

export async function openSource(path: string): Promise<Source> {
  const label = path === '-' ? 'standard input' : path;
  const fileName = basename(path);
  try {
    const stats = path === '-' ? undefined : await stat(path);
    // Files under /proc claim a size of 0.
    if (stats?.isFile() && stats.size > 0) {
      const { size } = stats;
      return {
        label,
        fileName,
        size,
        chunks: (length = size, start = 0) => readFromDisk(path, start, length),
      };
    }
    const held: Uint8Array[] = [];
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) held.push(chunk);
    return heldSource(label, fileName, held);
  } catch (error) {
    throw unreadable(label, error);
  }
}

async function* readFromDisk(path: string, start: number, length: number): AsyncIterable<Uint8Array> {
  const stream = createReadStream(path, { start, end: start + length - 1, highWaterMark: CHUNK_BYTES });
  try {
    yield* stream;
  } catch (error) {
    throw unreadable(path, error);
  }
  if (stream.bytesRead === length) return;
  throw new FileError(
    path,
    `expected ${length} bytes from byte ${start} on, received ${stream.bytesRead}; the file has changed`,
  );
}

function unreadable(label: string, error: unknown): FileError {
  const { errno = 0, code, message } = error as NodeJS.ErrnoException;
  if (code === 'EISDIR') return new FileError(label, 'expected a file, received a directory');
  return new FileError(label, getSystemErrorMap().get(errno)?.[1] ?? message);
}

/** The Content-Type of a file that holds both vectors. */
export async function mediaTypeOf(source: Source, options: GivenOptions): Promise<string> {
  const head = await readStart(source, HEAD_BYTES);
  return wholeBodyType(head, { name: source.fileName, format: options.get('format') });
}
