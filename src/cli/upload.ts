// Node's fetch reports no progress, keeps a copy of the body for redirects, and cannot wait for 100 Continue.

import { once } from 'node:events';
import { type ClientRequest, request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import type { Outgoing } from '../client/transport.ts';
import type { UploadBody } from './upload-body.ts';

const CONNECT_MILLISECONDS = 10_000;
/** From this size on, a refusal is worth hearing before the body is sent. */
const ASK_FIRST_BYTES = 2 ** 20;
/** Some proxies never answer the question. */
const CONTINUE_MILLISECONDS = 1000;

type OnProgress = (sentBytes: number) => void;

/** Streams the body no faster than the service takes it, and stops once there is a reply. */
export async function upload(
  target: URL,
  { method, headers, signal }: Outgoing,
  body: UploadBody,
  onProgress: OnProgress,
): Promise<Response> {
  const asksFirst = body.size >= ASK_FIRST_BYTES;
  const request = (target.protocol === 'https:' ? httpsRequest : httpRequest)(target, {
    method,
    signal,
    agent: false,
    timeout: CONNECT_MILLISECONDS,
    headers: {
      ...headers,
      'content-type': body.type,
      'content-length': body.size,
      ...(asksFirst && { expect: '100-continue' }),
    },
  });
  request.on('timeout', () => {
    if (request.socket?.connecting) request.destroy(new Error(`no connection in ${CONNECT_MILLISECONDS} ms`));
  });
  const answered = new AbortController();
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request.on('response', resolve).on('error', reject);
      const invited = asksFirst ? invitation(request) : Promise.resolve();
      invited.then(() => write(request, body, onProgress, answered.signal)).catch(reject);
    });
    answered.abort();
    const bytes = await buffer(response);
    return new Response(bytes.length > 0 ? bytes : null, {
      status: response.statusCode as number,
      headers: Object.entries(response.headers).map(([name, value]) => [name, String(value)]),
    });
  } finally {
    answered.abort();
    request.destroy();
  }
}

function invitation(request: ClientRequest): Promise<unknown> {
  return Promise.race([
    once(request, 'continue'),
    setTimeout(CONTINUE_MILLISECONDS, undefined, { ref: false }),
  ]);
}

async function write(
  request: ClientRequest,
  body: UploadBody,
  onProgress: OnProgress,
  signal: AbortSignal,
): Promise<void> {
  let sent = 0;
  for await (const chunk of body.chunks()) {
    signal.throwIfAborted();
    if (!request.write(chunk)) await once(request, 'drain', { signal });
    sent += chunk.length;
    onProgress(sent);
  }
  request.end();
}
