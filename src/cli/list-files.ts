// Lists of rows as files: CSV for people, and .ivecs or .npy as the ground truth for an approximate index.

import { extname } from 'node:path';
import { invalidOption } from '../common/given-options.ts';
import { npyHeader } from '../common/npy-start.ts';
import { printable } from './terminal.ts';

const CHUNK_LENGTH = 2 ** 16;

type Many<Item> = AsyncIterable<Item> | Iterable<Item>;

export function formatOf<Format extends string>(path: string, formats: readonly Format[]): Format {
  const format = formats.find((each) => `.${each}` === extname(path).toLowerCase());
  if (format) return format;
  throw invalidOption('out', `a file name that ends in .${formats.join(' or .')}`, path);
}

/** A spreadsheet would run a cell that starts like a formula, even in quotes. An apostrophe marks it as text. */
export function csvCell(label: string | null | undefined): string {
  const text = printable(label ?? '').replace(/^\s*[-=+@－＝＋＠]/, "'$&");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export async function* csvChunks(
  names: readonly string[],
  groups: Many<Iterable<string>>,
): AsyncGenerator<Uint8Array> {
  let text = `${names.join()}\n`;
  for await (const lines of groups) {
    for (const line of lines) {
      text += `${line}\n`;
      if (text.length < CHUNK_LENGTH) continue;
      yield Buffer.from(text);
      text = '';
    }
  }
  yield Buffer.from(text);
}

/** The row numbers, as int32 in .ivecs and int64 in .npy. A short list is padded with −1. */
export async function* truthChunks(
  format: 'ivecs' | 'npy',
  [count, length]: [number, number],
  lists: Many<{ rows: readonly number[] }>,
): AsyncGenerator<Uint8Array> {
  let held: Uint8Array[] = format === 'npy' ? [npyHeader('<i8', [count, length])] : [];
  for await (const { rows } of lists) {
    const padded = Array.from({ length }, (_, at) => rows[at] ?? -1);
    if (format === 'ivecs' && rows.some((row) => row >= 2 ** 31))
      throw invalidOption('out', '.npy for row numbers past 32 bits', '.ivecs');
    const numbers =
      format === 'npy' ? BigInt64Array.from(padded, BigInt) : Int32Array.from([length, ...padded]);
    if (held.push(new Uint8Array(numbers.buffer)) * (numbers.byteLength + 1) < CHUNK_LENGTH) continue;
    yield Buffer.concat(held);
    held = [];
  }
  yield Buffer.concat(held);
}
