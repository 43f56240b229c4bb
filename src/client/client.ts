import type { DotOptions, DotsOptions } from '../api/calls.ts';
import type { DotResult } from '../api/dot.ts';
import type { DotsResult } from '../api/dots.ts';
import type { Given, pairFields } from '../api/options.ts';
import type { Info } from '../api/status.ts';
import { checkCallback } from '../common/given-options.ts';
import type { MatrixInput, VectorInput } from '../common/inputs.ts';
import { readOperands, readRowPairs } from '../common/operands.ts';
import { filesBody, pairBody, rowPairBody } from './bodies.ts';
import { ClientMatrices } from './matrices.ts';
import {
  type Body,
  type ClientOptions,
  type RequestOptions,
  splitArrayOptions,
  splitOptions,
} from './options.ts';
import { documentOf, timingsOf } from './reply.ts';
import { dotShards, type ShardLoader, type ShardOptions } from './shards.ts';
import { Transport } from './transport.ts';

export interface ClientDotOptions extends DotOptions, RequestOptions {}

interface StatedLength {
  /** The length that x and y must have. */
  n?: number | undefined;
}

/** How to find x and y in files. */
export type FileOptions = Given<typeof pairFields>;

export interface DotFilesOptions extends ClientDotOptions, FileOptions, StatedLength {}

export interface DotShardsOptions extends ClientDotOptions, ShardOptions {}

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
  async dot(
    x: VectorInput,
    y: VectorInput,
    options: ClientDotOptions & StatedLength = {},
  ): Promise<DotResult> {
    const [request, own] = splitArrayOptions(options);
    const { body, query } = pairBody(readOperands(x, y));
    return this.#post<DotResult>('v1/dot', 'errorBound', body, { ...own, ...query }, request);
  }

  /** Row i of x with row i of y, each with the result that `dot` gives, in one request. */
  async dots(
    x: MatrixInput,
    y: MatrixInput,
    options: DotsOptions & RequestOptions = {},
  ): Promise<DotsResult> {
    const [request, { columns, ...own }] = splitArrayOptions(options);
    const { body, query } = rowPairBody(readRowPairs(x, y, columns));
    return this.#post<DotsResult>('v1/dots', 'results', body, { ...own, ...query }, request);
  }

  /**
   * As `dot`, for files in any format that the service reads. They are sent as they are.
   * Without `y`, the one file holds both vectors, or the option `y: 'x'` gives x·x.
   */
  async dotFiles(x: Blob, y?: Blob, options: DotFilesOptions = {}): Promise<DotResult> {
    const [request, own] = splitOptions(options);
    return this.#post<DotResult>('v1/dot', 'errorBound', await filesBody(x, y, own.format), own, request);
  }

  /**
   * As `dot`, for vectors that come in shards, in the order of `loaders`. Each loader is called once
   * in every pass. `timeoutMs` and `retries` apply to each request.
   */
  async dotShards(loaders: readonly ShardLoader[], options: DotShardsOptions = {}): Promise<DotResult> {
    const [request, own] = splitArrayOptions(options);
    return dotShards(this.#transport, loaders, own, request);
  }

  /** The service's version, backends and limits. */
  async info(options: RequestOptions = {}): Promise<Info> {
    return documentOf<Info>(await this.#transport.ask('GET', 'v1/info', options), 'backends');
  }

  /** `member` is one that the route's reply always has. */
  async #post<Result>(
    path: string,
    member: keyof Result & string,
    body: Body,
    { onTimings, ...query }: DotOptions,
    request: RequestOptions,
  ): Promise<Result> {
    checkCallback('onTimings', onTimings);
    const reply = await this.#transport.send({ method: 'POST', path, query, body }, request);
    const result = documentOf<Result>(reply, member);
    onTimings?.(timingsOf(reply));
    return result;
  }
}
