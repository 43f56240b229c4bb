import type { Info } from '../http/schemas/status.ts';
import { checkOnTimings } from '../library/given-options.ts';
import type { DotOptions, VectorInput } from '../library/types.ts';
import type { DotResult } from '../qdot/result.ts';
import { type ClientOptions, type RequestOptions, requireKnown, splitOptions } from './options.ts';
import { pairBody } from './pair-body.ts';
import { documentOf, timingsOf } from './reply.ts';
import { Transport } from './transport.ts';

export interface ClientDotOptions extends DotOptions, RequestOptions {}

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
  readonly #transport: Transport;

  /** `url` may have a path, under which a proxy serves qdot. */
  constructor(url: string | URL, options: ClientOptions = {}) {
    this.#transport = new Transport(url, options);
  }

  /** x·y with a proven bound. It copies x and y before it returns, so they may change at once. */
  async dot(x: VectorInput, y: VectorInput, options: ClientDotOptions = {}): Promise<DotResult> {
    const [request, own] = splitOptions(options);
    requireKnown(own, DOT_OPTIONS);
    const { onTimings, ...forService } = own;
    checkOnTimings(onTimings);
    const { body, query } = pairBody(x, y);
    const reply = await this.#transport.send(
      { method: 'POST', path: 'v1/dot', query: { ...forService, ...query }, body },
      request,
    );
    const result = documentOf<DotResult>(reply, 'errorBound');
    onTimings?.(timingsOf(reply));
    return result;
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
}
