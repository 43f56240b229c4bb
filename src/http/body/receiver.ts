import type { IncomingMessage, ServerResponse } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { QdotError } from '../../common/errors.ts';
import { type ByteLimit, gunzip } from '../../formats/archives/gzip.ts';
import type { Input } from '../../formats/decode.ts';
import { membersOf, parseJson } from '../../formats/json/parse.ts';
import type { Limits } from '../../settings.ts';
import type { Admission } from '../admission/admission.ts';
import { ComputeQueue } from '../admission/compute-queue.ts';
import { HeapShare } from '../admission/heap.ts';
import { RequestScope, type Resources } from '../admission/request-scope.ts';
import { type BufferPool, footprint, SMALL_BYTES } from './buffer-pool.ts';
import { readChunks, tooLarge } from './chunks.ts';
import { ARRAY_FORMS, declaredLength, formOf, isGzipEncoded, JSON_FORMS, mediaTypeOf } from './headers.ts';
import { PartFinder, partsOf } from './multipart.ts';
import { inviteBody } from './unread.ts';
import { Upload } from './upload.ts';
import { UploadWatch } from './upload-watch.ts';

/** A route that lists shards takes JSON alone, under a higher limit, since their long strings are cheap to parse. */
export interface BodyRules {
  listsShards?: true;
  /** A body of no bytes then holds no arrays, whatever its type. */
  mayBeEmpty?: true;
}

/** Admits each request, and receives its body into one leased buffer. */
export class BodyReceiver {
  readonly #resources: Resources;
  readonly #watch: UploadWatch;
  readonly #bodyLimit: ByteLimit;
  readonly #textLimit: ByteLimit;
  readonly #combineLimit: ByteLimit;

  constructor(pool: BufferPool, admission: Admission, limits: Limits) {
    this.#resources = { limits, admission, pool, computeQueue: new ComputeQueue(), heap: new HeapShare() };
    this.#watch = new UploadWatch(limits, admission);
    this.#bodyLimit = lower(
      { bytes: limits.maxBodyBytes, setting: 'QDOT_MAX_BODY_BYTES' },
      { bytes: limits.maxInflightBytes, setting: 'QDOT_MAX_INFLIGHT_BYTES' },
    );
    this.#textLimit = lower(this.#bodyLimit, { bytes: limits.maxTextBytes, setting: 'QDOT_MAX_TEXT_BYTES' });
    this.#combineLimit = lower(this.#bodyLimit, {
      bytes: limits.maxCombineBytes,
      setting: 'QDOT_MAX_COMBINE_BYTES',
    });
  }

  /**
   * The input is valid until `use` settles. A disconnect does not cut that short: native code may be reading.
   * `bareName` is the member that a bare JSON array stands for.
   */
  async withInput<Result>(
    response: ServerResponse,
    { listsShards, mayBeEmpty }: BodyRules,
    bareName: string | undefined,
    use: (input: Input, scope: RequestScope) => Promise<Result>,
  ): Promise<Result> {
    const { req: request } = response;
    const isCompressed = isGzipEncoded(request.headers);
    const isEmpty = mayBeEmpty && declaredLength(request.headers) === 0;
    const form = isEmpty ? 'file' : formOf(request.headers, listsShards ? JSON_FORMS : ARRAY_FORMS);
    const textLimit = listsShards ? this.#combineLimit : this.#textLimit;
    const mediaType = mediaTypeOf(request.headers);
    const limit = form === 'json' || mediaType.startsWith('text/') ? textLimit : this.#bodyLimit;
    const declared = declaredLength(request.headers);
    if (declared !== undefined && declared > limit.bytes) throw tooLarge(limit, declared);
    const delimiter = form === 'parts' ? PartFinder.delimiterOf(request.headers['content-type']) : undefined;
    const memoryLimit = this.#resources.limits.maxInflightBytes;
    const scope = new RequestScope(this.#resources, request.socket);
    try {
      // A chunked body reserves nothing, and asks for room as it arrives.
      const wait = scope.hold(Math.min(footprint(declared ?? 0), memoryLimit));
      if (wait) await wait;
      inviteBody(response);
      const upload = new Upload(scope, declared ?? limit.bytes, memoryLimit);
      const finder = delimiter && !isCompressed ? new PartFinder(delimiter, upload.sink) : undefined;
      await this.#read(request, limit, upload, finder);
      if (upload.sink.length <= SMALL_BYTES) await joinBatch();
      if (finder) return await use({ form: 'parts', parts: finder.parts() }, scope);
      let bytes = upload.sink.view();
      if (isCompressed) bytes = await gunzip(bytes, { limitFor: () => limit, invalid: invalidGzip }, scope);
      if (delimiter)
        return await use({ form: 'parts', parts: await partsOf(bytes, delimiter, scope) }, scope);
      if (form === 'json')
        return await use({ form, members: membersOf(await parseJson(bytes, scope), bareName) }, scope);
      return await use({ form: 'file', file: { bytes, mediaType, isWholeBody: true } }, scope);
    } finally {
      scope.close();
    }
  }

  /** For a request with no body, whose reply holds this much memory until `use` settles. */
  async withRoom(request: IncomingMessage, bytes: number, use: () => Promise<void>): Promise<void> {
    const scope = new RequestScope(this.#resources, request.socket);
    try {
      await scope.reserve(Math.min(bytes, this.#resources.limits.maxInflightBytes));
      await use();
    } finally {
      scope.close();
    }
  }

  #read(request: IncomingMessage, limit: ByteLimit, upload: Upload, finder?: PartFinder): Promise<void> {
    return new Promise((resolve, reject) => {
      const take = (chunk: Buffer): Promise<void> | undefined => {
        const wait = upload.append(chunk);
        if (wait) return wait.then(() => finder?.search());
        finder?.search();
        return undefined;
      };
      const fail = readChunks(request, limit, take, (error) => {
        this.#watch.delete(upload);
        if (error) reject(error);
        else resolve();
      });
      if (!request.destroyed) this.#watch.add(upload, fail);
    });
  }
}

function invalidGzip(fault: string): QdotError {
  return new QdotError(
    'malformed_body',
    `the body has Content-Encoding gzip, but is not valid gzip: ${fault}`,
  );
}

function lower(first: ByteLimit, second: ByteLimit): ByteLimit {
  return second.bytes < first.bytes ? second : first;
}

let gathering: Promise<void> | undefined;

/**
 * Settles once for all who ask in this turn of the event loop. Their requests then take each step together, on warm
 * code with no system call between, which made short requests 1.45 times as fast at 16 connections.
 */
export function joinBatch(): Promise<void> {
  gathering ??= setImmediate().then(() => {
    gathering = undefined;
  });
  return gathering;
}
