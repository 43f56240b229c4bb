import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { QdotError } from '../../errors.ts';
import type { Input } from '../../formats/decode.ts';
import { describe } from '../../formats/describe.ts';
import { parseJsonObject } from '../../formats/json.ts';
import type { Limits } from '../settings.ts';
import type { BufferPool } from './buffer-pool.ts';
import { type ByteLimit, readChunks, tooLarge } from './chunks.ts';
import { PartFinder } from './multipart.ts';
import { Sink } from './sink.ts';

const FORMS_BY_MEDIA_TYPE = new Map<string, Input['form']>([
  ['application/octet-stream', 'file'],
  ['application/x-npy', 'file'],
  ['multipart/form-data', 'parts'],
  ['application/json', 'json'],
]);

/** Receives each body into one leased buffer. */
export class BodyReceiver {
  readonly #pool: BufferPool;
  readonly #bodyLimit: ByteLimit;
  readonly #textLimit: ByteLimit;

  constructor(pool: BufferPool, { maxBodyBytes, maxTextBytes }: Limits) {
    this.#pool = pool;
    this.#bodyLimit = { bytes: maxBodyBytes, setting: 'QDOT_MAX_BODY_BYTES' };
    this.#textLimit =
      maxTextBytes < maxBodyBytes ? { bytes: maxTextBytes, setting: 'QDOT_MAX_TEXT_BYTES' } : this.#bodyLimit;
  }

  /** The input is valid until `use` settles. A disconnect does not cut that short: native code may be reading. */
  async withInput<Result>(request: IncomingMessage, use: (input: Input) => Promise<Result>): Promise<Result> {
    const { headers } = request;
    const form = formOf(headers);
    const limit = form === 'json' ? this.#textLimit : this.#bodyLimit;
    // With no length declared, lease the most that may come: pages never written cost nothing.
    const size = Number(headers['content-length'] ?? limit.bytes);
    if (size > limit.bytes) throw tooLarge(limit, size);
    const lease = this.#pool.lease(size);
    try {
      return await use(await read(request, form, limit, new Sink(lease.bytes)));
    } finally {
      lease.release();
    }
  }
}

async function read(
  request: IncomingMessage,
  form: Input['form'],
  limit: ByteLimit,
  sink: Sink,
): Promise<Input> {
  if (form === 'parts') {
    const finder = new PartFinder(request.headers['content-type'] as string, sink);
    await readChunks(request, limit, (chunk) => {
      sink.append(chunk);
      finder.search();
    });
    return { form, parts: finder.parts() };
  }
  await readChunks(request, limit, (chunk) => sink.append(chunk));
  const bytes = sink.view();
  return form === 'json' ? { form, members: parseJsonObject(bytes) } : { form, file: { bytes } };
}

function formOf({ 'content-type': type, 'content-encoding': encoding }: IncomingHttpHeaders): Input['form'] {
  if (encoding && encoding.toLowerCase() !== 'identity') {
    throw new QdotError(
      'unsupported_media_type',
      `expected no Content-Encoding, received ${describe(encoding)}`,
    );
  }
  const form = FORMS_BY_MEDIA_TYPE.get(type?.split(';', 1)[0]?.trim().toLowerCase() ?? '');
  if (form) return form;
  const known = [...FORMS_BY_MEDIA_TYPE.keys()].join(', ');
  throw new QdotError(
    'unsupported_media_type',
    `expected a Content-Type among ${known}, received ${describe(type)}`,
  );
}
