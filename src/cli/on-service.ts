import { z } from 'zod';
import { type DotResult, dotResultSchema } from '../api/dot.ts';
import { optionFields } from '../api/options.ts';
import { infoSchema } from '../api/status.ts';
import { documentOf, unexpected } from '../client/reply.ts';
import { type PostedShard, shardRoutes } from '../client/shards.ts';
import { type Call, Transport, watch } from '../client/transport.ts';
import { QdotError } from '../common/errors.ts';
import { READ_AS_HEADER } from '../common/names.ts';
import { lengthOf, type Vector } from '../common/vector.ts';
import type { ArrayPair } from './array-pair.ts';
import { computeInShards, DEFAULT_SHARD_BYTES, SHARDS_AT_ONCE } from './in-shards.ts';
import type { ComputeFlags, Job, Outcome, Readings } from './job.ts';
import { Progress } from './progress.ts';
import { heldSource, type Source } from './source.ts';
import { type UploadBody, upload, uploadBodyOf } from './upload.ts';

/** Above the boundaries and headers of a shard's two parts. */
const FRAMING_BYTES = 512;
const limitsSchema = infoSchema.shape.limits.pick({ maxBodyBytes: true, maxInflightBytes: true });

interface Service {
  transport: Transport;
  signal: AbortSignal;
}

export async function computeOnService(
  job: Job,
  pair: ArrayPair | undefined,
  url: string,
  flags: ComputeFlags,
): Promise<Outcome> {
  const { apiKey, timeout = Number.POSITIVE_INFINITY } = flags;
  const transport = new Transport(url, { apiKey: apiKey || undefined, timeoutMs: Number.POSITIVE_INFINITY });
  const { signal, release } = watch([], 1000 * timeout);
  try {
    return await wholeOrInShards({ transport, signal }, job, pair, flags);
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    release();
  }
}

async function wholeOrInShards(
  service: Service,
  job: Job,
  pair: ArrayPair | undefined,
  flags: ComputeFlags,
): Promise<Outcome> {
  const body = await uploadBodyOf(job);
  if (!pair) return sendWhole(service, job, body, flags);
  // A proxy may take a whole body before the service can refuse it, so a long one is not sent on trial.
  const isLong = body.size > DEFAULT_SHARD_BYTES;
  if (flags.shardBytes !== undefined || (isLong && body.size > (await limitsOf(service)).body))
    return sendShards(service, job, pair, flags);
  return sendWhole(service, job, body, flags).catch((error: unknown) => {
    if (error instanceof QdotError && error.code === 'body_too_large')
      return sendShards(service, job, pair, flags);
    throw error;
  });
}

async function sendWhole(
  { transport, signal }: Service,
  { options }: Job,
  body: UploadBody,
  { quiet }: ComputeFlags,
): Promise<Outcome> {
  const progress = quiet ? undefined : new Progress(body.size, process.stderr);
  const call: Call = {
    method: 'POST',
    path: 'v1/dot',
    query: Object.fromEntries(options),
    headers: quiet ? {} : { [READ_AS_HEADER]: 'true' },
    fetch: (target, request) => upload(target, request, body, (sent) => progress?.show(sent)),
  };
  const reply = await transport.send(call, { signal }).finally(() => progress?.clear());
  const result = documentOf<DotResult>(reply, 'errorBound');
  if (!isResult(result)) throw unexpected(reply);
  return { result, readings: readingsIn(reply.headers.get(READ_AS_HEADER)) };
}

/** An older service does not say how it read the files. */
function readingsIn(header: string | null): Readings {
  try {
    return new Map(Object.entries(z.record(z.string(), z.string()).parse(JSON.parse(header ?? '{}'))));
  } catch {
    return new Map();
  }
}

async function sendShards(
  service: Service,
  job: Job,
  pair: ArrayPair,
  flags: ComputeFlags,
): Promise<Outcome> {
  const { transport, signal } = service;
  const options = Object.fromEntries([...job.options].filter(([name]) => name in optionFields));
  const { shard: maxShardBytes } = await limitsOf(service);
  const steps = shardRoutes(transport, options);
  const outcome = await computeInShards(pair, { steps, shardOf, maxShardBytes, signal }, flags);
  if (isResult(outcome.result)) return outcome;
  throw new QdotError(
    'unexpected_reply',
    'expected a reply of qdot from v1/shards/combine, received another',
  );
}

/** What is printed must be numbers and known words. The document itself keeps a newer service's additions. */
function isResult(document: unknown): boolean {
  return dotResultSchema.safeParse(document).success;
}

/** The largest body, and the largest shard, which leaves half of the service's memory to others. */
async function limitsOf({ transport, signal }: Service): Promise<{ body: number; shard: number }> {
  const reply = await transport.send({ method: 'GET', path: 'v1/info' }, { signal });
  const { data } = limitsSchema.safeParse(documentOf<{ limits: unknown }>(reply, 'limits').limits);
  if (!data) throw unexpected(reply);
  const { maxBodyBytes, maxInflightBytes } = data;
  return {
    body: Math.min(maxBodyBytes, maxInflightBytes),
    shard: Math.min(maxBodyBytes, maxInflightBytes / (2 * SHARDS_AT_ONCE)) - FRAMING_BYTES,
  };
}

async function shardOf(x: Vector, y: Vector): Promise<PostedShard> {
  const part = ({ bytes }: Vector): Source => heldSource('a shard', 'shard', [bytes]);
  const reading = x === y ? { dtype: x.dtype, y: 'x' } : { xDtype: x.dtype, yDtype: y.dtype };
  const query = { format: 'raw', ...reading };
  const options = new Map(Object.entries(query));
  const body = await uploadBodyOf({ sources: x === y ? [part(x)] : [part(x), part(y)], options });
  return {
    pairs: lengthOf(x),
    call: { query, fetch: (target, request) => upload(target, request, body, () => {}) },
  };
}
