import type { Readable } from 'node:stream';
import { Busboy, type BusboyInstance } from '@fastify/busboy';
import { QdotError } from '../../errors.ts';
import { describe } from '../../formats/describe.ts';
import type { InputFile } from '../../formats/detect.ts';
import { type ByteLimit, readChunks } from './chunks.ts';
import type { Sink } from './sink.ts';

const MAX_PARTS = 32;
const PLAIN_ENCODINGS = ['7bit', '8bit', 'binary'];

interface Span extends Omit<InputFile, 'bytes'> {
  start: number;
  length: number;
}

/** Writes every part, field or file, into `sink`, and gives views of them by name. */
export async function readParts(
  stream: Readable,
  contentType: string,
  limit: ByteLimit,
  sink: Sink,
): Promise<Map<string, InputFile>> {
  const parser = createParser(contentType);
  const spans = new Map<string, Span>();
  // The parser emits a tick late, by when a failed request's buffer may be another's.
  let isOpen = true;
  const parsed = new Promise<void>((resolve, reject) => {
    const onError = (error: unknown): void => reject(malformed(error));
    parser.on('error', onError).on('finish', resolve);
    parser.on('partsLimit', () => reject(refusal(`expected at most ${MAX_PARTS} parts, received more`)));
    parser.on('file', (name: string | undefined, part, fileName, encoding, mediaType) => {
      const span: Span = { start: 0, length: 0, fileName, mediaType };
      const fault = faultOfPart(name, encoding, spans);
      if (fault) reject(fault);
      else spans.set(name as string, span);
      part.on('error', onError).on('data', (chunk: Buffer) => {
        if (!isOpen) return;
        if (span.length === 0) span.start = sink.length;
        if (span.start + span.length !== sink.length)
          return reject(new Error('multipart parts came interleaved'));
        sink.append(chunk);
        span.length += chunk.length;
      });
    });
  });
  try {
    // Parts are consumed as they come, so the parser needs no back-pressure.
    const sent = readChunks(stream, limit, (chunk) => isOpen && parser.write(chunk)).then(() => parser.end());
    await Promise.all([sent, parsed]);
  } finally {
    isOpen = false;
  }
  const parts = new Map<string, InputFile>();
  for (const [name, { start, length, ...labels }] of spans) {
    parts.set(name, { bytes: sink.view(start, start + length), ...labels });
  }
  return parts;
}

function createParser(contentType: string): BusboyInstance {
  try {
    // A field would be decoded as text, which spoils a vector sent with no file name.
    return new Busboy({
      headers: { 'content-type': contentType },
      isPartAFile: () => true,
      limits: { parts: MAX_PARTS },
    });
  } catch (error) {
    throw malformed(error);
  }
}

function faultOfPart(
  name: string | undefined,
  encoding: string,
  seen: ReadonlyMap<string, Span>,
): QdotError | undefined {
  if (!name) return refusal('expected a name for each part, received one with none');
  if (seen.has(name)) return refusal(`expected the part ${describe(name)} once, received it again`);
  if (PLAIN_ENCODINGS.includes(encoding)) return undefined;
  return new QdotError(
    'unsupported_media_type',
    `expected no Content-Transfer-Encoding for the part ${describe(name)}, received ${describe(encoding)}`,
  );
}

function malformed(error: unknown): QdotError {
  return refusal(`expected a whole multipart body: ${error instanceof Error ? error.message : error}`);
}

function refusal(detail: string): QdotError {
  return new QdotError('malformed_body', detail);
}
