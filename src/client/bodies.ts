import { describe } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import type { VectorInput } from '../common/inputs.ts';
import { NPY_MEDIA_TYPE } from '../common/names.ts';
import { npyHeader } from '../common/npy-start.ts';
import { type Operand, type RowsOperand, readOperand, type readSearchArrays } from '../common/operands.ts';
import type { ArrayName } from '../common/problems.ts';
import { asFloat64, lengthOf, type Vector } from '../common/vector.ts';
import type { Body } from './options.ts';

/** fetch copies bytes once more, but reads a Blob as a stream, which costs a short request more than that. */
const SHORT_BYTES = 2 ** 16;

interface PairBody {
  pairs: number;
  body: Body;
  /** The options that say how to read the body. */
  query: Record<string, string>;
}

/** A copy of x and y as binary, so a retry sends what the first attempt sent. */
export function pairBody([x, y]: readonly [Operand, Operand]): PairBody {
  const pairs = lengthOf(x);
  if (x === y) return { pairs, body: rawBody(x), query: { format: 'raw', dtype: x.dtype, y: 'x' } };
  if (x.dtype === y.dtype) return { pairs, body: rawBody(x, y), query: { format: 'raw', dtype: x.dtype } };
  const body = new FormData();
  body.append('x', blobOf(x), 'x');
  body.append('y', blobOf(y), 'y');
  return { pairs, body, query: { format: 'raw', xDtype: x.dtype, yDtype: y.dtype } };
}

export function rowPairBody(operands: readonly [RowsOperand, RowsOperand]): Pick<PairBody, 'body' | 'query'> {
  const [rows, columns] = operands[0].shape;
  if (columns > 0) {
    const { body, query } = pairBody(operands);
    return { body, query: { ...query, columns: String(columns) } };
  }
  // No bytes could say how many rows there are.
  return { body: new Blob([npyHeader('<f8', [rows, 0])], { type: NPY_MEDIA_TYPE }), query: { y: 'x' } };
}

export function searchBody({
  queries,
  ...filters
}: ReturnType<typeof readSearchArrays>): Pick<PairBody, 'body' | 'query'> {
  const [, columns] = queries.shape;
  const query = { format: 'raw', dtype: queries.dtype, ...(columns > 0 && { columns: String(columns) }) };
  if (!filters.only && !filters.except) return { body: rawBody(queries), query };
  const body = new FormData();
  body.append('x', blobOf(queries), 'x');
  for (const [name, numbers] of Object.entries(filters))
    if (numbers) body.append(name, new Blob(npyFile(numbers)), `${name}.npy`);
  return { body, query };
}

/** A form with a copy of each vector, or no body if there is none. */
export function vectorsBody(inputs: Partial<Record<ArrayName, VectorInput>>): { body?: Body } {
  const names = Object.keys(inputs) as ArrayName[];
  const body = new FormData();
  for (const name of names)
    body.append(name, new Blob(npyFile(readOperand(inputs[name], name))), `${name}.npy`);
  return names.length > 0 ? { body } : {};
}

/** A file says its own type, where the options for raw bytes would say one for all parts. */
export function npyFile(vector: Vector): Uint8Array<ArrayBuffer>[] {
  const numbers = asFloat64(vector);
  return [npyHeader('<f8', [numbers.length]), new Uint8Array(numbers.buffer)];
}

/** A copy of the elements, end to end. */
export function rawBody(...operands: Operand[]): Body {
  const length = operands.reduce((total, { bytes }) => total + bytes.length, 0);
  if (length > SHORT_BYTES) return blobOf(...operands);
  const body = new Uint8Array(length);
  let at = 0;
  for (const { bytes } of operands) {
    body.set(bytes, at);
    at += bytes.length;
  }
  return body;
}

export function blobOf(...operands: Operand[]): Blob {
  const parts = operands.map(({ bytes, shared }) => {
    // Browsers make no Blob from a shared or resizable buffer.
    const refused = shared || (bytes.buffer as { resizable?: boolean }).resizable;
    return refused ? new Uint8Array(bytes) : (bytes as Uint8Array<ArrayBuffer>);
  });
  return new Blob(parts, { type: 'application/octet-stream' });
}

/** One file as the whole body, or two as the parts x and y. No file is copied. */
export async function filesBody(x: Blob, y: Blob | undefined, format?: string): Promise<Blob | FormData> {
  requireBlob(x, 'x');
  if (y === undefined) {
    const hints = { name: nameOf(x) ?? '', label: x.type, format };
    return x.slice(0, x.size, wholeBodyType(await headOf(x), hints));
  }
  requireBlob(y, 'y');
  const body = new FormData();
  body.append('x', x, nameOf(x) ?? 'x');
  body.append('y', y, nameOf(y) ?? 'y');
  return body;
}

function nameOf(file: Blob): string | undefined {
  return (file as Partial<File>).name || undefined;
}

async function headOf(file: Blob): Promise<Uint8Array> {
  try {
    return new Uint8Array(await file.slice(0, HEAD_BYTES).arrayBuffer());
  } catch (cause) {
    const message = `cannot read ${describe(nameOf(file) ?? 'x')}: ${(cause as Error).message}`;
    throw new QdotError('invalid_input', message, { vector: 'x' }, { cause });
  }
}

function requireBlob(file: Blob, vector: 'x' | 'y'): void {
  // Not instanceof, which a file from another frame fails.
  if (typeof file?.arrayBuffer === 'function' && typeof file.slice === 'function') return;
  const message = `expected a File or Blob for ${vector}, received ${describe(file)}`;
  throw new QdotError('invalid_input', message, { vector });
}

/** How much of a file's start `wholeBodyType` needs. */
export const HEAD_BYTES = 256;

interface Hints {
  name: string;
  label?: string;
  /** The option of that name, which overrules the content. */
  format?: unknown;
}

const TEXT_NAME = /\.(csv|tsv|txt|json)$/i;
/** A safetensors file may start with a brace too, but zero bytes follow it. */
const JSON_OBJECT = /^\s*\{\s*"[^\0]*$/;
/** The orients of pandas that are objects, and JSON Lines. These are files of data, and no request. */
const JSON_TABLE = /^\s*\{\s*"(?:columns"\s*:\s*\[|name"\s*:[^,]*,\s*"index"|\d+"|[^"]*"\s*:\s*\{)|\}\s*\n\{/;

/**
 * The Content-Type for a file that is a whole body, which carries no file name.
 * A browser's own label is no guide: Windows calls a CSV file application/vnd.ms-excel.
 */
export function wholeBodyType(head: Uint8Array, { name, label = '', format }: Hints): string {
  // This tells the service to inflate the file even where its content is stated to be raw.
  if (/\.gz$/i.test(name)) return 'application/gzip';
  if (format !== undefined && format !== 'text') return 'application/octet-stream';
  // A line of embeddings is longer than the head, which then does not show that a second follows.
  if (/\.(jsonl|ndjson)$/i.test(name)) return 'text/csv';
  const start = new TextDecoder().decode(head.subarray(0, HEAD_BYTES));
  if (JSON_OBJECT.test(start)) return JSON_TABLE.test(start) ? 'text/csv' : 'application/json';
  return TEXT_NAME.test(name) || /^text\/|json/.test(label) ? 'text/csv' : 'application/octet-stream';
}
