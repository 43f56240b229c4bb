import { once } from 'node:events';
import { Agent, type ClientRequest, type IncomingMessage, request } from 'node:http';
import { buffer, json, text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Message } from './bodies.ts';
import { downloadOf } from './read-back.ts';
import { closingOf } from './systems.ts';

export interface Reply {
  status: number;
  retryAfter: string | undefined;
  body: unknown;
}

/** Far beyond every time limit that the soak sets, so only a request that the service has lost meets it. */
const PATIENCE_MS = 30_000;
const TRICKLE_MS = 200;

/** The ways in which a caller may deliver a message, or fail to. */
export class Caller {
  readonly #agent = new Agent({ keepAlive: true });
  readonly #url: string;
  readonly #key: string;

  constructor(url: string, key: string) {
    this.#url = url;
    this.#key = key;
  }

  send(message: Message, chunked: boolean): Promise<Reply> {
    const sending = this.#open(message, chunked);
    for (const chunk of message.chunks) sending.write(chunk);
    return replyTo(sending.end());
  }

  /** Sends the headers, and then nothing or a byte now and then. */
  async stall(message: Message, trickles: boolean): Promise<Reply> {
    const sending = this.#open(message, false);
    sending.flushHeaders();
    const bytes = (message.chunks[0] as Uint8Array).values();
    const drip = (): unknown => trickles && sending.write(Uint8Array.of(bytes.next().value ?? 0));
    const timer = setInterval(drip, TRICKLE_MS);
    try {
      return await replyTo(sending);
    } finally {
      clearInterval(timer);
      sending.destroy();
    }
  }

  /** Hangs up `afterMs` after this share of the body has left. */
  async abandon(message: Message, chunked: boolean, share: number, afterMs: number): Promise<void> {
    const sending = this.#open(message, chunked);
    const closed = new Promise((resolve) => sending.once('close', resolve));
    const written = new Promise<unknown>((resolve) => {
      const body = Buffer.concat(message.chunks);
      if (share === 1) sending.end(body, () => resolve(undefined));
      else sending.write(body.subarray(0, Math.floor(share * body.length)), resolve);
    });
    await Promise.race([written, closed]);
    await sleep(afterMs);
    sending.destroy();
  }

  closeConnections(): void {
    this.#agent.destroy();
  }

  #open({ method, path = '/v1/dot', query, headers, chunks }: Message, chunked: boolean): ClientRequest {
    const search = new URLSearchParams(Object.entries(query).map(([name, value]) => [name, String(value)]));
    const length = chunks.reduce((total, chunk) => total + chunk.length, 0);
    const framing = chunked ? { 'transfer-encoding': 'chunked' } : { 'content-length': length };
    const sending = request(`${this.#url}${path}?${search}`, {
      method: method ?? 'POST',
      agent: this.#agent,
      headers: { authorization: `Bearer ${this.#key}`, ...framing, ...headers },
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    // An error matters only while a reply is awaited, and replyTo sees those.
    return sending.on('error', () => {});
  }
}

async function replyTo(sending: ClientRequest): Promise<Reply> {
  const [response] = (await once(sending, 'response')) as [IncomingMessage];
  const { statusCode: status = 0, headers } = response;
  // A problem in a line has no header to say when to ask again.
  if (headers['content-type']?.startsWith('application/x-ndjson'))
    return { ...closingOf(await text(response)), retryAfter: '0' };
  const isFile = /^application\/x-np/.test(headers['content-type'] ?? '');
  const body = isFile ? downloadOf(await buffer(response)) : await (status === 204 ? text : json)(response);
  return { status, retryAfter: headers['retry-after'], body };
}
