import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Input } from '../../formats/decode.ts';
import { membersOf, parseJson } from '../../formats/json-parse.ts';
import type { Admission } from '../admission/admission.ts';
import { HeapShare } from '../admission/heap.ts';
import { RequestScope, type Resources } from '../admission/request-scope.ts';
import { Turns } from '../admission/turns.ts';
import type { Limits } from '../settings.ts';
import { joinBatch } from './batch.ts';
import { type BufferPool, footprint, SMALL_BYTES } from './buffer-pool.ts';
import { type ByteLimit, readChunks, tooLarge } from './chunks.ts';
import { ARRAY_FORMS, type BodyForms, declaredLength, formOf, JSON_FORMS, mediaTypeOf } from './headers.ts';
import { PartFinder } from './multipart.ts';
import { inviteBody } from './unread.ts';
import { Upload } from './upload.ts';
import { UploadWatch } from './upload-watch.ts';

type Use<Body, Result> = (body: Body, scope: RequestScope) => Promise<Result>;

interface Reading {
  forms?: BodyForms;
  textLimit?: ByteLimit;
  /** The member that a bare JSON array stands for. */
  bareName?: string;
}

/** Admits each request, and receives its body into one leased buffer. */
export class BodyReceiver {
  readonly #resources: Resources;
  readonly #watch: UploadWatch;
  readonly #bodyLimit: ByteLimit;
  readonly #textLimit: ByteLimit;
  readonly #combineLimit: ByteLimit;

  constructor(pool: BufferPool, admission: Admission, limits: Limits) {
    this.#resources = { limits, admission, pool, turns: new Turns(), heap: new HeapShare() };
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

  /** The input is valid until `use` settles. A disconnect does not cut that short: native code may be reading. */
  async withInput<Result>(
    response: ServerResponse,
    use: Use<Input, Result>,
    { forms = ARRAY_FORMS, textLimit = this.#textLimit, bareName }: Reading = {},
  ): Promise<Result> {
    const { req: request } = response;
    const form = formOf(request.headers, forms);
    const mediaType = mediaTypeOf(request.headers);
    const limit = form === 'json' || mediaType.startsWith('text/') ? textLimit : this.#bodyLimit;
    const declared = declaredLength(request.headers);
    if (declared !== undefined && declared > limit.bytes) throw tooLarge(limit, declared);
    const delimiter = form === 'parts' ? PartFinder.delimiterOf(request.headers['content-type']) : undefined;
    const budget = this.#resources.limits.maxInflightBytes;
    const scope = new RequestScope(this.#resources, request.socket);
    try {
      // A chunked body reserves nothing, and asks for room as it arrives.
      const wait = scope.hold(Math.min(footprint(declared ?? 0), budget));
      if (wait) await wait;
      inviteBody(response);
      const upload = new Upload(scope, declared ?? limit.bytes, budget);
      const finder = delimiter && new PartFinder(delimiter, upload.sink);
      await this.#read(request, limit, upload, finder);
      if (upload.sink.length <= SMALL_BYTES) await joinBatch();
      if (finder) return await use({ form: 'parts', parts: finder.parts() }, scope);
      const bytes = upload.sink.view();
      if (form === 'json')
        return await use({ form, members: membersOf(await parseJson(bytes, scope), bareName) }, scope);
      return await use({ form: 'file', file: { bytes, mediaType, isWholeBody: true } }, scope);
    } finally {
      scope.close();
    }
  }

  /** For a route that takes one array, which JSON may then send bare. */
  withArray<Result>(response: ServerResponse, name: string, use: Use<Input, Result>): Promise<Result> {
    return this.withInput(response, use, { bareName: name });
  }

  /** For the JSON object that lists shards, whose long strings are cheap to parse. */
  withShardLists<Result>(
    response: ServerResponse,
    use: Use<ReadonlyMap<string, unknown>, Result>,
  ): Promise<Result> {
    type JsonInput = Extract<Input, { form: 'json' }>;
    return this.withInput(response, (input, scope) => use((input as JsonInput).members, scope), {
      forms: JSON_FORMS,
      textLimit: this.#combineLimit,
    });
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

function lower(first: ByteLimit, second: ByteLimit): ByteLimit {
  return second.bytes < first.bytes ? second : first;
}
