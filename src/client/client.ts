import type { Info } from '../http/schemas/status.ts';
import { checkOnTimings } from '../library/given-options.ts';
import type { DotOptions, VectorInput } from '../library/types.ts';
import type { DotResult } from '../qdot/result.ts';
import { FILE_OPTIONS, type FileOptions } from './file-options.ts';
import { filesBody } from './files-body.ts';
import { ClientMatrices } from './matrices.ts';
import { type ClientOptions, type RequestOptions, requireKnown, splitOptions } from './options.ts';
import { pairBody } from './pair-body.ts';
import { documentOf, timingsOf } from './reply.ts';
import { dotShards, SHARD_OPTIONS, type ShardLoader, type ShardOptions } from './shards.ts';
import { Transport } from './transport.ts';

export interface ClientDotOptions extends DotOptions, RequestOptions {}

export interface DotFilesOptions extends ClientDotOptions, FileOptions {}

export interface DotShardsOptions extends ClientDotOptions, ShardOptions {}

/** The service checks their values. */
const DOT_OPTIONS: readonly (keyof DotOptions)[] = [
  'tolerance',
  'absTolerance',
  'selection',
  'backend',
  'bins',
  'verify',
  'onTimings',
];

/** Calls a qdot service, from Node or a browser. Every failure is a QdotError. */
export class QdotClient {
  /** The service's stored matrices. */
  readonly matrices: ClientMatrices;
  readonly #transport: Transport;

  /** `url` may have a path, under which a proxy serves qdot. */
  constructor(url: string | URL, options: ClientOptions = {}) {
    this.#transport = new Transport(url, options);
    this.matrices = new ClientMatrices(this.#transport);
  }

  /** x·y with a proven bound. It copies x and y before it returns, so they may change at once. */
  async dot(x: VectorInput, y: VectorInput, options: ClientDotOptions = {}): Promise<DotResult> {
    const [request, own] = splitOptions(options);
    requireKnown(own, DOT_OPTIONS);
    const { body, query } = pairBody(x, y);
    return this.#postDot(body, { ...own, ...query }, request);
  }

  /**
   * As `dot`, for files in any format that the service reads. They are sent as they are.
   * Without `y`, the one file holds both vectors, or the option `y: 'x'` gives x·x.
   */
  async dotFiles(x: Blob, y?: Blob, options: DotFilesOptions = {}): Promise<DotResult> {
    const [request, own] = splitOptions(options);
    requireKnown(own, [...DOT_OPTIONS, ...FILE_OPTIONS]);
    return this.#postDot(await filesBody(x, y, own.format), own, request);
  }

  /**
   * As `dot`, for vectors that come in shards, in the order of `loaders`. Each loader is called once
   * in every pass. `timeoutMs` and `retries` apply to each request.
   */
  async dotShards(loaders: readonly ShardLoader[], options: DotShardsOptions = {}): Promise<DotResult> {
    const [request, own] = splitOptions(options);
    requireKnown(own, [...DOT_OPTIONS, ...SHARD_OPTIONS]);
    return dotShards(this.#transport, loaders, own, request);
  }

  /** The service's version, backends and limits. */
  async info(options: RequestOptions = {}): Promise<Info> {
    const [request, own] = splitOptions(options);
    requireKnown(own, []);
    return documentOf<Info>(
      await this.#transport.send({ method: 'GET', path: 'v1/info' }, request),
      'backends',
    );
  }

  async #postDot(
    body: Blob | FormData,
    { onTimings, ...query }: DotOptions,
    request: RequestOptions,
  ): Promise<DotResult> {
    checkOnTimings(onTimings);
    const reply = await this.#transport.send({ method: 'POST', path: 'v1/dot', query, body }, request);
    const result = documentOf<DotResult>(reply, 'errorBound');
    onTimings?.(timingsOf(reply));
    return result;
  }
}
