import { type ErrorPlace, type ProblemDocument, QdotError } from '../errors.ts';
import { describe } from '../formats/describe.ts';
import type { Timings } from '../library/types.ts';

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
  const problem = document as unknown as ProblemDocument;
  const place: ErrorPlace = Object.fromEntries(
    Object.entries(document).filter(([name]) => ['vector', 'index', 'option'].includes(name)),
  );
  return new QdotError(problem.code, problem.detail, place, { status: reply.status, problem });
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
