import { describe } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { checkSignal, givenOptions, invalidOption } from '../common/given-options.ts';

export interface RequestOptions {
  /** For the whole call, retries included. A solver's progress starts it anew. 300,000 by default; `Infinity` sets none. */
  timeoutMs?: number | undefined;
  /** How often to send the request again after a 503. 3 by default. */
  retries?: number | undefined;
  /** Ends the call with the code `aborted`. */
  signal?: AbortSignal | undefined;
  /** Sent with each request, such as `traceparent`. A call's headers are added to the client's. */
  headers?: Record<string, string> | undefined;
}

export interface Outgoing {
  method: 'GET' | 'POST' | 'DELETE';
  headers: Record<string, string>;
  body: Body | null;
  signal: AbortSignal;
}

/** Never a stream, since a retry sends it again. */
export type Body = Uint8Array<ArrayBuffer> | Blob | FormData;

export interface Incoming extends Pick<Response, 'status' | 'headers' | 'arrayBuffer'> {
  /** A stream or an async iterable of bytes. Without it, a solver's progress comes only at its end. */
  body?: unknown;
}

/** As much of `fetch` as the client uses. */
export type Fetch = (url: URL, request: Outgoing) => Promise<Incoming>;

/** The request options here apply to every call. */
export interface ClientOptions extends RequestOptions {
  /** Sent as a Bearer token. */
  apiKey?: string | undefined;
  /** Makes each attempt in place of the global `fetch`, to trace it or to choose its connection pool. */
  fetch?: Fetch | undefined;
}

/** These belong to a client, and a key must never go into a query. */
const CLIENT_OPTIONS = ['apiKey', 'fetch'];
/** The client sets these itself where it sends arrays. */
const BODY_OPTIONS = ['dtype', 'xDtype', 'yDtype', 'format', 'x', 'y', 'b'];

const REQUEST_OPTIONS = ['timeoutMs', 'retries', 'signal', 'headers'] as const;

/** Checks the options of the transport, and sets them apart from the route's own, which the service checks. */
export function splitOptions<Options extends RequestOptions>(
  options: Options,
  refused: readonly string[] = CLIENT_OPTIONS,
): [RequestOptions, Omit<Options, keyof RequestOptions>] {
  const { timeoutMs, retries, signal, headers, ...rest } = givenOptions(options);
  if (timeoutMs !== undefined && !(typeof timeoutMs === 'number' && timeoutMs > 0)) {
    throw invalidOption('timeoutMs', 'a number above 0', timeoutMs);
  }
  if (retries !== undefined && !(Number.isInteger(retries) && retries >= 0)) {
    throw invalidOption('retries', 'an integer from 0 up', retries);
  }
  checkSignal(signal);
  const option = refused.find((name) => name in rest);
  if (option) throw new QdotError('invalid_option', `unknown option "${option}" for this call`, { option });
  return [
    { timeoutMs, retries, signal, headers: headers === undefined ? undefined : checkHeaders(headers) },
    rest,
  ];
}

export function splitArrayOptions<Options extends RequestOptions>(
  options: Options,
): [RequestOptions, Omit<Options, keyof RequestOptions>] {
  return splitOptions(options, [...CLIENT_OPTIONS, ...BODY_OPTIONS]);
}

/** `known` is what the method takes beside the request options. */
export function requireKnown(options: object, known: readonly string[]): void {
  const option = Object.keys(options).find((name) => !known.includes(name));
  if (option === undefined) return;
  const names = [...known, ...REQUEST_OPTIONS].join(', ');
  throw new QdotError('invalid_option', `unknown option ${describe(option)}: expected one of ${names}`, {
    option,
  });
}

/** Gives them with lowercase names, so that a later header replaces an earlier one. */
function checkHeaders(headers: Record<string, string>): Record<string, string> {
  try {
    const checked: Record<string, string> = {};
    new Headers(headers).forEach((value, name) => {
      checked[name] = value;
    });
    return checked;
  } catch {
    // The values stay out of the message, since they may be secrets.
    const message = 'option headers: expected an object of valid HTTP header names and values';
    throw new QdotError('invalid_option', message, { option: 'headers' });
  }
}

export function authorization(apiKey: unknown): Record<string, string> {
  if (apiKey === undefined) return {};
  if (typeof apiKey === 'string' && /^[!-~]+$/.test(apiKey)) return { authorization: `Bearer ${apiKey}` };
  // The key stays out of the message, which may be logged.
  const message = 'option apiKey: expected a string of visible ASCII characters, with no space or line break';
  throw new QdotError('invalid_option', message, { option: 'apiKey' });
}

/** With a closing slash, so that routes resolve under its path. In a page it may be relative. */
export function baseUrl(url: string | URL): URL {
  const page = (globalThis as { location?: { href: string } }).location?.href;
  const base = url !== undefined && URL.canParse(String(url), page) ? new URL(url, page) : undefined;
  if (base?.username || base?.password) {
    const message = 'expected a URL with no user name or password; pass a key as the option apiKey';
    throw new QdotError('invalid_option', message, { option: 'url' });
  }
  if (!base || !/^https?:$/.test(base.protocol) || base.search) {
    throw invalidOption(
      'url',
      'an http or https URL with no query, such as http://localhost:8080',
      String(url),
    );
  }
  if (!base.pathname.endsWith('/')) base.pathname += '/';
  return base;
}
