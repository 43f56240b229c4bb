// A client that keeps its own costs out of the figures: it copies no upload, and reads replies into warm memory.

import { type IncomingHttpHeaders, request } from 'node:http';
import { freeChunk } from '../src/http/body/chunks.ts';
import { loadLibrary } from './peers/library.ts';

export interface Upload {
  chunks: readonly Uint8Array[];
  headers: Record<string, string>;
}

export interface Reply {
  body: Buffer;
  headers: IncomingHttpHeaders;
}

const replySpace = Buffer.alloc(2 ** 24);

// Else glibc may hand the pages of each freed chunk back, and a long reply costs more in faults than its product.
const M_TRIM_THRESHOLD = -1;
if (process.platform === 'linux')
  loadLibrary(['libc.so.6'], 'libc6').func('int mallopt(int, int)')(M_TRIM_THRESHOLD, 2 ** 26);

export function rawUpload(...vectors: Float64Array[]): Upload {
  const chunks = vectors.map(({ buffer }) => new Uint8Array(buffer));
  return { chunks, headers: { 'content-type': 'application/octet-stream' } };
}

/**
 * Sends the chunks with no copy, on a kept connection. Any status but 2xx fails the benchmark.
 * The reply is valid until the next call.
 */
export function exchange(url: string, { chunks, headers }: Upload): Promise<Reply> {
  const length = chunks.reduce((total, chunk) => total + chunk.length, 0);
  return new Promise((resolve, reject) => {
    const sending = request(url, { method: 'POST', headers: { ...headers, 'content-length': length } });
    sending.on('error', reject).on('response', (response) => {
      let received = 0;
      response.on('error', reject).on('data', (chunk: Buffer) => {
        replySpace.set(chunk, received);
        received += chunk.length;
        freeChunk(response, chunk);
      });
      response.on('end', () => {
        const body = replySpace.subarray(0, received);
        if ((response.statusCode ?? 500) < 300) resolve({ body, headers: response.headers });
        else reject(new Error(`${url} answered ${response.statusCode}: ${body}`));
      });
    });
    for (const chunk of chunks) sending.write(chunk);
    sending.end();
  });
}

export async function post(url: string, upload: Upload): Promise<Buffer> {
  return (await exchange(url, upload)).body;
}
