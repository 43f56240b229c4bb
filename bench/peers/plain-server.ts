// What a user would write without qdot: Fastify in front of ddot. Run as a process of its own.

import { fastify } from 'fastify';
import { ddot } from './openblas.ts';

const MAX_BYTES = 2 ** 28;
const reused = Buffer.allocUnsafeSlow(MAX_BYTES);
const app = fastify({ bodyLimit: MAX_BYTES });

function answer(body: Buffer): { value: number } {
  // A small body may lie anywhere in Node's pool, and a Float64Array has to be aligned.
  const { buffer, byteOffset } = body.byteOffset % 8 === 0 ? body : new Uint8Array(body);
  const n = body.length / 16;
  return {
    value: ddot(new Float64Array(buffer, byteOffset, n), new Float64Array(buffer, byteOffset + 8 * n, n)),
  };
}

app.register(async (stock) => {
  stock.addContentTypeParser('application/octet-stream', { parseAs: 'buffer' }, (_request, body, done) =>
    done(null, body),
  );
  stock.post<{ Body: Buffer }>('/stock', ({ body }) => answer(body));
});

// Right for one caller at a time only.
app.register(async (reusing) => {
  reusing.addContentTypeParser('application/octet-stream', (_request, payload, done) => {
    let length = 0;
    payload.on('data', (chunk: Buffer) => {
      length += chunk.copy(reused, length);
    });
    payload.on('end', () => done(null, reused.subarray(0, length)));
  });
  reusing.post<{ Body: Buffer }>('/reused', ({ body }) => answer(body));
});

console.log(`listening at ${await app.listen({ host: '127.0.0.1', port: 0 })}`);
