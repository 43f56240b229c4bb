import type { MatrixDotResult, MatrixDotsResult, ResidualResult, Timings } from '../api/calls.ts';
import type { Eigenpair, Solution } from '../api/solvers.ts';
import { describe } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { NPY_HEADERS } from '../common/names.ts';
import { rowsOf } from '../common/operands.ts';
import type { Problem } from '../common/problems.ts';

/** A response, read to its end. */
export interface Reply {
  url: string;
  status: number;
  headers: Headers;
  bytes: Uint8Array;
  /** Of a streamed reply, the result or the problem in its last line. */
  document?: Record<string, unknown>;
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

export function parseObject({ bytes, document }: Reply): Record<string, unknown> | undefined {
  return document ?? objectIn(bytes);
}

function objectIn(json: Uint8Array | string): Record<string, unknown> | undefined {
  try {
    const parsed: unknown = JSON.parse(typeof json === 'string' ? json : new TextDecoder().decode(json));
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

const HEADER = /^.NUMPY[^{]{4}\{'descr': '<f8', 'fortran_order': False, 'shape': \((\d+), ?(\d*)\), \} *\n/s;
const LONGEST_HEADER = 256;
const ROWS_BY_BITS = /^\{"16":\d+,"32":\d+,"64":\d+\}$/;

/** Reads a .npy reply, in which a vector is one row. The rows are views of its bytes. */
function tableOf(reply: Reply): { rows: Float64Array[]; backend: MatrixDotResult['backend'] } {
  const { bytes, headers } = reply;
  const [header = '', first, second] =
    HEADER.exec(String.fromCharCode(...bytes.subarray(0, LONGEST_HEADER))) ?? [];
  const [count, length] = second ? [Number(first), Number(second)] : [1, Number(first)];
  const backend = headers.get(NPY_HEADERS.backend) as MatrixDotResult['backend'] | null;
  const isWhole = header.length % 8 === 0 && bytes.length === header.length + 8 * count * length;
  if (!isWhole || !backend) throw unexpected(reply);
  const numbers = new Float64Array(bytes.buffer, bytes.byteOffset + header.length, count * length);
  return { rows: rowsOf(numbers, count), backend };
}

export function productOf(reply: Reply): MatrixDotResult {
  const { rows, backend } = tableOf(reply);
  const [values, errorBounds, more] = rows;
  const toleranceMet = reply.headers.get(NPY_HEADERS.toleranceMet);
  const rowsByBits = reply.headers.get(NPY_HEADERS.rowsByBits) ?? '';
  if (!values || !errorBounds || more || !toleranceMet || !ROWS_BY_BITS.test(rowsByBits))
    throw unexpected(reply);
  return {
    values,
    errorBounds,
    toleranceMet: toleranceMet === 'true',
    rowsByBits: JSON.parse(rowsByBits) as MatrixDotResult['rowsByBits'],
    backend,
  };
}

export function productsOf(reply: Reply): MatrixDotsResult {
  const { rows, backend } = tableOf(reply);
  return { values: rows, backend };
}

export function residualOf(reply: Reply): ResidualResult {
  const { rows, backend } = tableOf(reply);
  const [values] = rows;
  const normBound = objectIn(reply.headers.get(NPY_HEADERS.result) ?? '')?.normBound;
  if (!values || typeof normBound !== 'number') throw unexpected(reply);
  return { values, normBound, backend };
}

/** In the line that closes a solver's reply, x is the base64 of its bytes. */
export function solvedOf<Result extends Solution | Eigenpair>(reply: Reply): Result {
  const result = documentOf<Record<string, unknown>>(reply, 'residualBound');
  try {
    const text = atob(result.x as string);
    const bytes = new Uint8Array(text.length);
    for (let at = 0; at < bytes.length; at++) bytes[at] = text.charCodeAt(at);
    return { ...result, x: new Float64Array(bytes.buffer) } as Result;
  } catch {
    throw unexpected(reply);
  }
}
