// The header of a safetensors file: its length, then a JSON object with an entry for each tensor. It may take
// 100 MB, so it is parsed an entry at a time.

import { z } from 'zod';
import { describe } from '../../common/describe.ts';
import type { QdotError } from '../../common/errors.ts';
import type { ArrayName } from '../../common/problems.ts';
import { bufferOf, type DecodeContext } from '../context.ts';
import { invalidFile } from '../damage.ts';

export interface Tensor {
  name: string;
  dtype: string;
  shape: number[];
  /** From the start of the file. */
  offset: number;
  bytes: number;
}

export const LENGTH_BYTES = 8;
/** The format's own limit. */
const MAX_HEADER_BYTES = 100_000_000;
/** Keys, objects and arrays, which set the time to parse. A tensor has seven. */
const MAX_ENTRY_MARKS = 1000;
const MAX_ENTRY_BYTES = 2 ** 20;
const SLICE_BYTES = 2 ** 18;
/** What is kept of a tensor, beside its name. */
const HEAP_PER_TENSOR = 400;
const METADATA = /^\s*"__metadata__"\s*:/;
const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] =
  Buffer.from('"\\,:{}[]');

const size = z.int().min(0);
const entrySchema = z.object({
  dtype: z.string(),
  // The length comes first, so that a vast list is not checked item by item.
  shape: z.custom((axes) => Array.isArray(axes) && axes.length <= 64).pipe(z.array(size)),
  data_offsets: z.tuple([size, size]),
});

export function invalidSafetensors(name: ArrayName, fault: string): QdotError {
  return invalidFile(name, 'in a valid safetensors file', fault);
}

/** Where the header ends. `start` need hold only its length. */
export function dataOffsetOf(start: Uint8Array, fileBytes: number, name: ArrayName): number {
  const length = start.length < LENGTH_BYTES ? 0n : bufferOf(start).readBigUInt64LE(0);
  if (length > MAX_HEADER_BYTES)
    throw invalidSafetensors(
      name,
      `expected a header of at most ${MAX_HEADER_BYTES} bytes, received ${length}`,
    );
  const end = LENGTH_BYTES + Number(length);
  if (end <= fileBytes) return end;
  throw invalidSafetensors(name, `expected at least ${end} bytes for its header, received ${fileBytes}`);
}

/** `start` is the file up to its data. As the format demands, the tensors must cover that with no gap or overlap. */
export async function readTensors(
  start: Uint8Array,
  fileBytes: number,
  name: ArrayName,
  context: DecodeContext,
): Promise<Map<string, Tensor>> {
  const invalid = (fault: string): QdotError => invalidSafetensors(name, fault);
  const tensors = new Map<string, Tensor>();
  for await (const entry of entriesOf(bufferOf(start.subarray(LENGTH_BYTES)), invalid, context)) {
    // Notes can be long, and nothing is read from them.
    if (METADATA.test(entry.text.toString('latin1', 0, 256))) continue;
    const [key, value] = parseEntry(entry, invalid);
    const fields = entrySchema.safeParse(value).data;
    if (!fields) throw invalid(`expected a dtype, a shape and two data_offsets for ${describe(key)}`);
    // JSON.parse keeps the last of a repeated key silently. Outside strings, each key has one colon.
    if (tensors.has(key) || entry.colons !== 1 + Object.keys(value as object).length)
      throw invalid('expected each key of its header once, and objects at most two deep');
    const {
      dtype,
      shape,
      data_offsets: [begin, end],
    } = fields;
    await context.reserveHeap(HEAP_PER_TENSOR + 4 * entry.text.length);
    tensors.set(key, { name: key, dtype, shape, offset: start.length + begin, bytes: end - begin });
    await context.pause();
  }
  await requireCover(tensors, start.length, fileBytes, invalid, context);
  return tensors;
}

interface Entry {
  /** A key, a colon and a value. */
  text: Buffer;
  colons: number;
  /** Its objects and arrays. */
  containers: number;
}

/** Cuts the header at the commas between its entries. */
async function* entriesOf(
  header: Buffer,
  invalid: (fault: string) => Error,
  context: DecodeContext,
): AsyncGenerator<Entry> {
  const opening = header.indexOf(OPEN_BRACE as number);
  if (opening < 0 || !isBlank(header.subarray(0, opening)))
    throw invalid('expected a JSON object for its header');
  let [from, depth, colons, containers, isInString] = [opening + 1, 1, 0, 0, false];
  for (let at = from, pauseAt = SLICE_BYTES; at < header.length; at++) {
    const byte = header[at];
    if (byte === QUOTE) isInString = !isInString;
    else if (isInString) at += byte === BACKSLASH ? 1 : 0;
    else if (byte === COLON) colons++;
    else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) [depth, containers] = [depth + 1, containers + 1];
    else if (depth > 1) depth -= byte === CLOSE_BRACE || byte === CLOSE_BRACKET ? 1 : 0;
    else if (byte === COMMA || byte === CLOSE_BRACE) {
      const text = header.subarray(from, at);
      const isEmptyObject = byte === CLOSE_BRACE && from === opening + 1 && isBlank(text);
      if (!isEmptyObject) yield { text, colons, containers };
      if (byte === CLOSE_BRACE) {
        if (isBlank(header.subarray(at + 1))) return;
        break;
      }
      [from, colons, containers] = [at + 1, 0, 0];
    }
    if (at < pauseAt) continue;
    pauseAt += SLICE_BYTES;
    await context.pause();
  }
  throw invalid('expected JSON for its header, as one whole object');
}

function isBlank(bytes: Buffer): boolean {
  return !/[^ \t\n\r]/.test(bytes.toString('latin1'));
}

function parseEntry(
  { text, colons, containers }: Entry,
  invalid: (fault: string) => Error,
): [string, unknown] {
  if (text.length > MAX_ENTRY_BYTES || colons + containers > MAX_ENTRY_MARKS)
    throw invalid(
      `expected at most ${MAX_ENTRY_BYTES} bytes and ${MAX_ENTRY_MARKS} keys, objects and arrays for a tensor`,
    );
  try {
    return Object.entries(JSON.parse(`{${text.toString()}}`))[0] ?? ['', undefined];
  } catch (error) {
    throw invalid(`expected JSON for its header: ${(error as SyntaxError).message}`);
  }
}

/** Follows the tensors from one to the next, since sorting a million of them would take one long step. */
async function requireCover(
  tensors: ReadonlyMap<string, Tensor>,
  dataOffset: number,
  fileBytes: number,
  invalid: (fault: string) => Error,
  context: DecodeContext,
): Promise<void> {
  const byOffset = new Map<number, Tensor>();
  for (const tensor of tensors.values()) {
    if (tensor.bytes > 0) byOffset.set(tensor.offset, tensor);
    await context.pause();
  }
  let covered = dataOffset;
  const passed = new Set<Tensor>();
  for (let next = byOffset.get(covered); next; next = byOffset.get(covered)) {
    passed.add(next);
    covered += next.bytes;
    await context.pause();
  }
  for (const tensor of tensors.values()) {
    if (passed.has(tensor) || (tensor.bytes === 0 && tensor.offset <= covered)) continue;
    const begin = tensor.offset - dataOffset;
    throw invalid(
      `expected data_offsets that go on from ${covered - dataOffset}, received [${begin}, ${begin + tensor.bytes}]`,
    );
  }
  if (covered !== fileBytes)
    throw invalid(`expected ${covered - dataOffset} bytes of data, received ${fileBytes - dataOffset}`);
}
