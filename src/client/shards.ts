import type { DotOptions, Timings } from '../api/calls.ts';
import type { DotResult } from '../api/dot.ts';
import type { Step } from '../api/shards.ts';
import { describe } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { checkCallback, invalidOption } from '../common/given-options.ts';
import type { VectorInput } from '../common/inputs.ts';
import { readOperands } from '../common/operands.ts';
import { pairBody } from './bodies.ts';
import type { RequestOptions } from './options.ts';
import { documentOf, type Reply, timingsOf } from './reply.ts';
import { driveShards, type ShardProgress, type ShardSteps } from './shard-driver.ts';
import { type Call, type Transport, watch } from './transport.ts';

type Pair = { x: VectorInput; y: VectorInput };

/** Gives one shard, the same in every pass. The signal fires once it is no longer wanted. */
export type ShardLoader = (context: { signal: AbortSignal }) => Pair | Promise<Pair>;

export interface ShardOptions {
  /** How many shards are loaded or on their way at once. 4 by default. */
  concurrency?: number | undefined;
  /** Called each time a pass finishes a shard. */
  onProgress?: ((progress: ShardProgress) => void) | undefined;
}

export async function dotShards(
  transport: Transport,
  given: readonly ShardLoader[],
  { concurrency = 4, onProgress, onTimings, ...query }: DotOptions & ShardOptions,
  request: RequestOptions,
): Promise<DotResult> {
  const loaders = checkLoaders(given);
  checkCallback('onTimings', onTimings);
  if (!Number.isInteger(concurrency) || concurrency < 1)
    throw invalidOption('concurrency', 'an integer from 1 up', concurrency);
  if (onProgress !== undefined && typeof onProgress !== 'function')
    throw invalidOption('onProgress', 'a function', onProgress);

  // Only combine reads the tolerances. Empty vectors have a bad one refused before a whole pass is spent.
  const empty = pairBody(readOperands([], []));
  const trial = await transport.send(
    { method: 'POST', path: 'v1/dot', query: { ...query, ...empty.query }, body: empty.body },
    request,
  );
  let result = documentOf<DotResult>(trial, 'errorBound');
  const timings: Timings = { select: 0, compute: 0 };
  if (loaders.length > 0) {
    const steps = shardRoutes(transport, query, request, (reply) => {
      const { select, compute } = timingsOf(reply);
      timings.select += select;
      timings.compute += compute;
    });
    const { signal, release } = watch([transport.signal, request.signal], Number.POSITIVE_INFINITY);
    result = await driveShards(steps, {
      count: loaders.length,
      load: (index, stop) => load(loaders[index] as ShardLoader, `loaders[${index}]`, stop),
      concurrency,
      onProgress,
      signal,
    }).finally(release);
  }
  onTimings?.(timings);
  return result;
}

function checkLoaders(loaders: unknown): ShardLoader[] {
  if (!Array.isArray(loaders))
    throw new QdotError('invalid_input', `expected an array of loaders, received ${describe(loaders)}`);
  return Array.from(loaders, (loader: unknown, at) => {
    if (typeof loader === 'function') return loader as ShardLoader;
    throw new QdotError('invalid_input', `loaders[${at}]: expected a function, received ${describe(loader)}`);
  });
}

async function load(loader: ShardLoader, name: string, signal: AbortSignal): Promise<PostedShard> {
  let pair: Pair;
  try {
    pair = await loader({ signal });
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : describe(cause);
    throw new QdotError('invalid_input', `${name} failed: ${reason}`, {}, { cause });
  }
  if (typeof pair !== 'object' || pair === null || !('x' in pair))
    throw new QdotError('invalid_input', `${name}: expected {x, y}, received ${describe(pair)}`);
  try {
    const { pairs, ...call } = pairBody(readOperands(pair.x, pair.y));
    return { pairs, call };
  } catch (error) {
    if (!(error instanceof QdotError) || error.place.index !== undefined) throw error;
    throw new QdotError(error.code, `${name}: ${error.message}`, error.place);
  }
}

/** A shard as a request: its body, and the query that says how to read that. */
export interface PostedShard {
  pairs: number;
  call: Pick<Call, 'body' | 'fetch' | 'query'>;
}

/** The steps on a service. The options are those of a dot product, by their names in the API. */
export function shardRoutes(
  transport: Transport,
  { backend, ...resultOptions }: Record<string, unknown>,
  request: RequestOptions = {},
  onReply?: (reply: Reply) => void,
): ShardSteps<PostedShard> {
  async function post(route: string, call: PostedShard['call'], signal: AbortSignal): Promise<Reply> {
    const path = `v1/shards/${route}`;
    const reply = await transport.send({ ...call, method: 'POST', path }, { ...request, signal });
    onReply?.(reply);
    return reply;
  }

  async function tokenOf(
    kind: 'profile' | 'sum',
    { call }: PostedShard,
    extra: { plan?: string },
    signal: AbortSignal,
  ): Promise<string> {
    const query = { ...call.query, ...extra, ...(backend !== undefined && { backend }) };
    return documentOf<Record<typeof kind, string>>(await post(kind, { ...call, query }, signal), kind)[kind];
  }

  return {
    profile: (shard, signal) => tokenOf('profile', shard, {}, signal),
    sum: (shard, plan, signal) => tokenOf('sum', shard, { plan }, signal),
    async combine(profiles, sums, signal): Promise<Step> {
      const body = new Blob([JSON.stringify({ profiles, sums })], { type: 'application/json' });
      const reply = await post('combine', { body, query: resultOptions }, signal);
      const { plan, result } = documentOf<{ plan: string; result?: DotResult }>(reply, 'plan', 'result');
      return result ? { result } : { plan };
    },
  };
}
