import type { MatrixDotResult, Timings } from '../api/calls.ts';
import { describe } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { NPY_HEADERS } from '../common/names.ts';
import type { Problem } from '../common/problems.ts';

/** A response, read to its end. */
export interface Reply {
  url: string;
  status: number;
  headers: Headers;
  bytes: Uint8Array;
}

/** The reply's JSON object. The route always sends one of `members`, which a stranger's reply would lack. */
export function documentOf<Document>(reply: Reply, ...members: (keyof Document & string)[]): Document {
  const document = parseObject(reply);
  if (document && members.some((member) => member in document)) return document as Document;
  throw unexpected(reply);
}

/** The service's problem, or what a proxy sent in its place. */
export function errorOf(reply: Reply): QdotError {
  const document = parseObject(reply);
  if (typeof document?.code !== 'string' || typeof document.detail !== 'string') return unexpected(reply);
  const problem = document as unknown as Problem;
  const { type, title, status, code, detail, ...details } = problem;
  return new QdotError(code, detail, details, { status: reply.status, problem });
}

/** NaN for a phase that is missing, as when a proxy drops the header. */
export function timingsOf({ headers }: Reply): Timings {
  const header = headers.get('server-timing') ?? '';
  const duration = (phase: keyof Timings): number =>
    Number(new RegExp(`(?:^|,)\\s*${phase}\\s*;[^,]*?dur=([\\d.]+)`).exec(header)?.[1]);
  return { select: duration('select'), compute: duration('compute') };
}

function parseObject({ bytes }: Reply): Record<string, unknown> | undefined {
  try {
    const parsed: unknown = JSON.parse(new TextDecoder().decode(bytes));
    return typeof parsed === 'object' && parsed !== null ? (parsed as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}

export function unexpected({ url, status, bytes }: Reply): QdotError {
  const words = new TextDecoder()
    .decode(bytes.subarray(0, 4096))
    .replace(/(<[^>]*>|\s)+/g, ' ')
    .trim();
  const message = `expected a reply of qdot from ${url}, received status ${status} with ${words ? describe(words) : 'no text'}`;
  return new QdotError('unexpected_reply', message, {}, { status });
}

const HEADER = /^.NUMPY[^{]{4}\{'descr': '<f8', 'fortran_order': False, 'shape': \(2, (\d+)\), \} *\n/s;
const LONGEST_HEADER = 256;
const ROWS_BY_BITS = /^\{"16":\d+,"32":\d+,"64":\d+\}$/;

/** Reads the .npy reply of a product. The arrays are views of its bytes. */
export function productOf(reply: Reply): MatrixDotResult {
  const { bytes, headers } = reply;
  const [header = '', count] = HEADER.exec(String.fromCharCode(...bytes.subarray(0, LONGEST_HEADER))) ?? [];
  const rows = Number(count);
  const toleranceMet = headers.get(NPY_HEADERS.toleranceMet);
  const rowsByBits = headers.get(NPY_HEADERS.rowsByBits) ?? '';
  const backend = headers.get(NPY_HEADERS.backend);
  const isWhole = header.length % 8 === 0 && bytes.length === header.length + 16 * rows;
  if (!isWhole || !toleranceMet || !ROWS_BY_BITS.test(rowsByBits) || !backend) throw unexpected(reply);
  const results = new Float64Array(bytes.buffer, bytes.byteOffset + header.length, 2 * rows);
  return {
    values: results.subarray(0, rows),
    errorBounds: results.subarray(rows),
    toleranceMet: toleranceMet === 'true',
    rowsByBits: JSON.parse(rowsByBits) as MatrixDotResult['rowsByBits'],
    backend: backend as MatrixDotResult['backend'],
  };
}
