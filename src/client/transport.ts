import type { SolverProgress } from '../api/solvers.ts';
import { QdotError } from '../common/errors.ts';
import { aborted, invalidOption } from '../common/given-options.ts';
import { NDJSON_MEDIA_TYPE } from '../common/names.ts';
import {
  authorization,
  type Body,
  baseUrl,
  type ClientOptions,
  type Fetch,
  type Outgoing,
  type RequestOptions,
  requireKnown,
  splitOptions,
} from './options.ts';
import { readLines } from './progress-lines.ts';
import { errorOf, type Reply } from './reply.ts';

export interface Call {
  method: Outgoing['method'];
  /** Under the base URL, with no leading slash. */
  path: string;
  query?: Record<string, unknown>;
  headers?: Record<string, string>;
  body?: Body;
  /** Makes each attempt, for a caller that supplies the body itself. */
  fetch?: Fetch;
  /** Hears the lines of a reply that is streamed. */
  onProgress?: ((progress: SolverProgress) => void) | undefined;
}

const DEFAULT_TIMEOUT_MS = 300_000;
const DEFAULT_RETRIES = 3;
/** Past this, setTimeout fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** What every route shares: the address, the key, time-outs, aborts, retries and errors. */
export class Transport {
  readonly #base: URL;
  readonly #headers: Record<string, string>;
  readonly #fetch: Fetch | undefined;
  readonly #defaults: RequestOptions;

  constructor(url: string | URL, options: ClientOptions) {
    const [defaults, own] = splitOptions(options, []);
    requireKnown(own, ['apiKey', 'fetch']);
    if (own.fetch !== undefined && typeof own.fetch !== 'function')
      throw invalidOption('fetch', 'a function', own.fetch);
    this.#fetch = own.fetch;
    this.#base = baseUrl(url);
    this.#headers = { ...defaults.headers, ...authorization(own.apiKey) };
    this.#defaults = defaults;
  }

  /** The one that ends every call. */
  get signal(): AbortSignal | undefined {
    return this.#defaults.signal;
  }

  /** Calls a route that takes no options of its own. */
  ask(method: Call['method'], path: string, options: RequestOptions): Promise<Reply> {
    const [request, own] = splitOptions(options);
    requireKnown(own, []);
    return this.send({ method, path }, request);
  }

  /** Gives a 2xx reply, or throws a QdotError. */
  async send(call: Call, options: RequestOptions): Promise<Reply> {
    const timeoutMs = options.timeoutMs ?? this.#defaults.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    const retries = options.retries ?? this.#defaults.retries ?? DEFAULT_RETRIES;
    const headers = { ...this.#headers, ...options.headers, ...call.headers };
    // The body says what it is, whatever the caller's headers say.
    if (call.body instanceof Uint8Array) headers['content-type'] = 'application/octet-stream';
    else delete headers['content-type'];
    const watched = watch([this.#defaults.signal, options.signal], timeoutMs);
    try {
      for (let attempt = 0; ; attempt++) {
        const reply = await this.#exchange(call, headers, watched);
        if (reply.status >= 200 && reply.status < 300) return reply;
        if (reply.status !== 503 || attempt >= retries) throw errorOf(reply);
        const delay = retryDelay(reply.headers, attempt);
        if (delay > Math.min(LONGEST_WAIT_MS, watched.timeLeft())) throw errorOf(reply);
        await sleep(delay, watched.signal);
      }
    } finally {
      watched.release();
    }
  }

  async #exchange(call: Call, headers: Outgoing['headers'], watched: Watch): Promise<Reply> {
    const { signal } = watched;
    const { method, path, query = {}, body = null } = call;
    const target = new URL(path, this.#base);
    const url = target.href;
    for (const [name, value] of Object.entries(query)) target.searchParams.set(name, String(value));
    try {
      // Given a form and a signal that has aborted, Node 24's fetch also leaves an unhandled rejection.
      signal.throwIfAborted();
      const response = await (call.fetch ?? this.#fetch ?? fetch)(target, { method, headers, body, signal });
      const head = { url, status: response.status, headers: response.headers };
      if (!head.headers.get('content-type')?.startsWith(NDJSON_MEDIA_TYPE))
        return { ...head, bytes: new Uint8Array(await response.arrayBuffer()) };
      const onProgress = (progress: SolverProgress): void => {
        try {
          call.onProgress?.(progress);
        } catch (error) {
          // The caller's own error, which must not pass for the network's.
          watched.fail(error);
        }
        signal.throwIfAborted();
      };
      return await readLines(response, head, onProgress, watched.renew);
    } catch (cause) {
      signal.throwIfAborted();
      if (cause instanceof QdotError) throw cause;
      throw new QdotError('network_error', `no reply from ${url}: ${causeOf(cause)}`, {}, { cause });
    }
  }
}

interface Watch {
  /** One signal for a call, whose reason is the error to throw. */
  signal: AbortSignal;
  fail(error: unknown): void;
  /** Starts the time-out anew. */
  renew(): void;
  timeLeft(): number;
  release(): void;
}

export function watch(signals: (AbortSignal | undefined)[], timeoutMs: number): Watch {
  const controller = new AbortController();
  const fail = (error: unknown): void => controller.abort(error);
  const abort = (): void => fail(aborted(signals.find((signal) => signal?.aborted)?.reason));
  const expire = (): void =>
    fail(new QdotError('timeout', `expected a reply within ${timeoutMs} ms, received none`));
  let timer: ReturnType<typeof setTimeout> | undefined;
  let deadline: number;
  const renew = (): void => {
    clearTimeout(timer);
    deadline = performance.now() + timeoutMs;
    if (timeoutMs <= LONGEST_TIMER_MS) timer = setTimeout(expire, timeoutMs);
  };
  renew();
  for (const signal of signals) {
    if (signal?.aborted) abort();
    else signal?.addEventListener('abort', abort);
  }
  const release = (): void => {
    clearTimeout(timer);
    for (const signal of signals) signal?.removeEventListener('abort', abort);
  };
  return { signal: controller.signal, fail, renew, timeLeft: () => deadline - performance.now(), release };
}

/** Node says only "fetch failed", and keeps the reason in `cause`. */
function causeOf(error: unknown): string {
  const { message, cause } = Object(error) as {
    message: string;
    cause?: { message?: string; code?: string };
  };
  return cause?.message || cause?.code || message;
}

const FIRST_BACKOFF_MS = 250;
const LONGEST_BACKOFF_MS = 8000;
/** A service that asks for more is down, not busy, and the caller should hear of it now. */
const LONGEST_WAIT_MS = 60_000;

/** How long to wait after a 503: as Retry-After says, in seconds or as a date, else twice as long each time. */
export function retryDelay(headers: Headers, attempt: number): number {
  const asked = headers.get('retry-after') ?? '';
  if (/^\d+(\.\d+)?$/.test(asked)) return Number(asked) * 1000;
  const until = parseDate(asked);
  // The sender's own clock, since ours may differ.
  if (until) return Math.max(0, until - (parseDate(headers.get('date') ?? '') || Date.now()));
  return Math.min(FIRST_BACKOFF_MS * 2 ** attempt, LONGEST_BACKOFF_MS) * (0.5 + Math.random() / 2);
}

/** Every form of HTTP date starts with the day and is in GMT, though the oldest does not say so. */
function parseDate(text: string): number {
  return /^[a-z]{3}/i.test(text) ? Date.parse(text.endsWith('GMT') ? text : `${text} GMT`) : Number.NaN;
}

function sleep(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = (): void => {
      clearTimeout(timer);
      reject(signal.reason);
    };
    const timer = setTimeout(() => {
      signal.removeEventListener('abort', abort);
      resolve();
    }, ms);
    signal.addEventListener('abort', abort, { once: true });
  });
}
