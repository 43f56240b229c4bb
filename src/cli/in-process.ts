// The steps of POST /v1/dot, on the same input that an upload would give it, with no limit but memory.

import { constants } from 'node:buffer';
import { freemem } from 'node:os';
import { DTYPE_BYTES } from '../common/vector.ts';
import { type DecodeContext, Pacer } from '../formats/context.ts';
import type { Input } from '../formats/decode.ts';
import { parseJsonObject } from '../formats/json/parse.ts';
import { sharedEngine } from '../library/engine.ts';
import { dot } from '../qdot/dot.ts';
import { pairContents } from '../requests/contents.ts';
import { readRequest } from '../requests/read.ts';
import { combine } from '../shards/combine.ts';
import { readPlan } from '../shards/messages.ts';
import { profileShard, type Shard, sumShard } from '../shards/passes.ts';
import { type ArrayPair, ordersAgree } from './array-pair.ts';
import { dotReader } from './flags.ts';
import { computeInShards, MAX_SHARD_BYTES, type ShardPlace } from './in-shards.ts';
import type { ComputeFlags, Job, Outcome } from './job.ts';
import { load, MemoryContext, memoryLimit } from './loading.ts';
import { mediaTypeOf } from './source.ts';

export function computeInProcess(
  job: Job,
  pair: ArrayPair | undefined,
  flags: ComputeFlags,
): Promise<Outcome> {
  const inShards = pair && (flags.shardBytes !== undefined || !fitsWhole(pair));
  return inShards ? computeInShards(pair, thisProcess(job), flags) : computeWhole(job);
}

/** Files that cannot go in shards may take all the memory, and others half of what is free. */
function fitsWhole(pair: ArrayPair): boolean {
  const arrays = [...new Set([pair.x, pair.y])].flatMap(({ type, length, bigEndian, fortranAxes }) => {
    const isCopied = type.convert || bigEndian || fortranAxes.length > 0;
    return [length * type.size, isCopied ? length * DTYPE_BYTES[type.dtype] : 0];
  });
  const room = ordersAgree(pair) ? Math.min(freemem(), memoryLimit()) / 2 : memoryLimit();
  const largest = Math.max(...arrays, pair.x.source.size, pair.y.source.size);
  return largest < constants.MAX_LENGTH && arrays.reduce((total, bytes) => total + bytes) <= room;
}

function thisProcess(job: Job): ShardPlace<Shard> {
  const engine = sharedEngine();
  const options = dotReader.read(job.options, new Map());
  const pacer = new Pacer();
  return {
    steps: {
      profile: async (shard) => (await profileShard(engine, shard, pacer)).token,
      sum: async (shard, plan) => (await sumShard(engine, shard, readPlan(plan), pacer)).token,
      combine: (profiles, sums) => combine({ profiles, sums }, options, pacer),
    },
    shardOf: (x, y) => ({ x, y, backend: options.backend }),
    maxShardBytes: MAX_SHARD_BYTES,
    signal: new AbortController().signal,
  };
}

async function computeWhole(job: Job): Promise<Outcome> {
  const engine = sharedEngine();
  const context = new MemoryContext();
  const input = await inputOf(job, context);
  const { options, arrays } = await readRequest(dotReader, pairContents, job.options, input, context);
  const { result } = await dot(engine, arrays.x, arrays.y, options);
  return { result, readings: context.readings };
}

async function inputOf({ sources: [x, y], options }: Job, context: DecodeContext): Promise<Input> {
  if (y) {
    const xFile = await load(x, context);
    return {
      form: 'parts',
      parts: new Map(Object.entries({ x: xFile, y: y === x ? xFile : await load(y, context) })),
    };
  }
  const mediaType = await mediaTypeOf(x, options);
  if (mediaType !== 'application/json')
    return { form: 'file', file: { bytes: (await load(x, context)).bytes, mediaType, isWholeBody: true } };
  return { form: 'json', members: await parseJsonObject((await load(x, context)).bytes, context) };
}
