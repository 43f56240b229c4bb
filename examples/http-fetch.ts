// A `fetch` for QdotClient on node:http, which makes short calls quicker than Node's own `fetch` does:
//   new QdotClient(url, { fetch: httpFetch })
// It keeps its connections, and follows no redirect.

import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { arrayBuffer } from 'node:stream/consumers';
import type { ClientOptions } from 'qdot/client';

export const httpFetch: NonNullable<ClientOptions['fetch']> = async (
  url,
  { method, headers, body, signal },
) => {
  let bytes = body;
  if (body && !(body instanceof Uint8Array)) {
    const encoded = new Response(body);
    headers = { ...headers, 'content-type': encoded.headers.get('content-type') ?? '' };
    bytes = new Uint8Array(await encoded.arrayBuffer());
  }
  return new Promise((resolve, reject) => {
    const request = url.protocol === 'https:' ? httpsRequest : httpRequest;
    request(url, { method, headers, signal }, (response) => {
      const head = {
        status: response.statusCode ?? 0,
        headers: new Headers(response.headers as Record<string, string>),
      };
      // A solver's progress is read as it arrives.
      if (head.headers.get('content-type')?.startsWith('application/x-ndjson'))
        return resolve({ ...head, body: response, arrayBuffer: () => arrayBuffer(response) });
      const chunks: Buffer[] = [];
      response.on('data', (chunk: Buffer) => chunks.push(chunk)).on('error', reject);
      response.on('end', () =>
        resolve({
          ...head,
          arrayBuffer: async () => new Uint8Array(Buffer.concat(chunks)).buffer,
        }),
      );
    })
      .on('error', reject)
      .end(bytes);
  });
};
