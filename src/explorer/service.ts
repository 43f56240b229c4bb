// The service that the page came from, and the key for it.

import { documentOf, type Reply } from '../client/reply.ts';
import { type Call as Exchange, Transport } from '../client/transport.ts';
import { QdotError } from '../common/errors.ts';
import { READ_AS_HEADER } from '../common/names.ts';
import type { ArrayName } from '../common/problems.ts';
import { type Call, curlCommand, queryOf } from './call.ts';

/** The page's own folder, which a proxy may put under any path. */
export const BASE = new URL('.', location.origin + location.pathname);

/** Under each array's name, how it was read; and under `NAME.first`, its first numbers. */
export type Readings = Record<string, string | undefined>;

let apiKey: string | undefined;

export function useKey(key: string): void {
  apiKey = key.trim() || undefined;
}

export function hasKey(): boolean {
  return apiKey !== undefined;
}

export function commandFor(call: Call): string {
  return curlCommand(call, BASE, hasKey());
}

export async function send(
  call: Call,
  signal: AbortSignal,
  { headers, ...more }: Pick<Exchange, 'headers' | 'onProgress'> = {},
): Promise<Reply> {
  const body = bodyOf(call);
  const exchange: Exchange = {
    ...more,
    method: call.method ?? 'POST',
    path: call.path,
    query: queryOf(call),
    headers: { ...headers, [READ_AS_HEADER]: 'numbers' },
    ...(body && { body }),
  };
  try {
    // The user can see that it is slow, and end it.
    const reply = await new Transport(BASE, { apiKey }).send(exchange, { signal, timeoutMs: Infinity });
    signal.throwIfAborted();
    return reply;
  } catch (error) {
    if (error instanceof QdotError && error.code === 'network_error')
      for (const [name, content] of Object.entries(call.parts ?? {}))
        if (content instanceof File) await headOf(content, name as ArrayName);
    throw error;
  }
}

/** The reply's JSON object, which always has `member`. */
export async function ask<Document>(
  call: Call,
  member: keyof Document & string,
  signal: AbortSignal,
): Promise<Document> {
  return documentOf<Document>(await send(call, signal), member);
}

export function readingsOf({ headers }: Reply): Readings {
  return JSON.parse(headers.get(READ_AS_HEADER) ?? '{}');
}

/** A file's first bytes. A browser refuses to read a file that has changed, and fails its upload as if the network had. */
export async function headOf(content: Blob, vector: ArrayName): Promise<Uint8Array> {
  try {
    return new Uint8Array(await content.slice(0, 1024).arrayBuffer());
  } catch {
    const message = 'This file has changed or moved since you chose it. Choose the file again.';
    throw new QdotError('invalid_input', message, { vector });
  }
}

function bodyOf({ parts, wholeType }: Call): Blob | FormData | undefined {
  if (!parts) return undefined;
  if (wholeType) return new Blob(Object.values(parts), { type: wholeType });
  const form = new FormData();
  // A new File drops the browser's guess at the media type, which curl would not send.
  for (const [name, content] of Object.entries(parts))
    form.append(name, content instanceof File ? new File([content], content.name) : content);
  return form;
}
