import { randomUUID } from 'node:crypto';
import type { Job } from './job.ts';
import { mediaTypeOf, type Source } from './source.ts';

export interface UploadBody extends Pick<Source, 'size' | 'chunks'> {
  type: string;
}

/** One file as the whole body, or two as the parts x and y. */
export async function uploadBodyOf({ sources: [x, y], options }: Job): Promise<UploadBody> {
  if (!y) return { ...x, type: await mediaTypeOf(x, options) };
  const boundary = `qdot-${randomUUID()}`;
  const opening = (name: string, { fileName }: Source): string =>
    `--${boundary}\r\nContent-Disposition: form-data; name="${name}"; ` +
    `filename="${fileName.replace(/["\\\p{Cc}]/gu, '_')}"\r\nContent-Type: application/octet-stream\r\n\r\n`;
  const pieces = [
    text(opening('x', x)),
    x,
    text(`\r\n${opening('y', y)}`),
    y,
    text(`\r\n--${boundary}--\r\n`),
  ];
  return {
    type: `multipart/form-data; boundary=${boundary}`,
    size: pieces.reduce((total, { size }) => total + size, 0),
    async *chunks(): AsyncIterable<Uint8Array> {
      for (const piece of pieces) yield* piece.chunks();
    },
  };
}

function text(content: string): Omit<UploadBody, 'type'> {
  const bytes = Buffer.from(content);
  return { size: bytes.length, chunks: () => [bytes] };
}
