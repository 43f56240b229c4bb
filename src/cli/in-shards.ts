import { driveShards, renumbered, type ShardSteps } from '../client/shard-driver.ts';
import type { Vector } from '../common/vector.ts';
import {
  type ArrayPair,
  readStretch,
  requireCertainLayouts,
  requireOrdersAgree,
  rowMajorIndex,
} from './array-pair.ts';
import type { ComputeFlags, Outcome } from './job.ts';
import { Progress } from './progress.ts';

export const DEFAULT_SHARD_BYTES = 2 ** 25;
export const MAX_SHARD_BYTES = 2 ** 28;
/** One shard is read while the other is computed. */
export const SHARDS_AT_ONCE = 2;

export interface ShardPlace<Shard> {
  steps: ShardSteps<Shard>;
  /** For x·x, y is the same object as x. */
  shardOf(x: Vector, y: Vector): Shard | Promise<Shard>;
  /** The most that this place takes in a shard. */
  maxShardBytes: number;
  signal: AbortSignal;
}

export async function computeInShards<Shard>(
  pair: ArrayPair,
  { steps, shardOf, maxShardBytes, signal }: ShardPlace<Shard>,
  { shardBytes = DEFAULT_SHARD_BYTES, quiet }: ComputeFlags,
): Promise<Outcome> {
  requireOrdersAgree(pair);
  const { x, y, pairBytes } = pair;
  const shardPairs = Math.max(1, Math.floor(Math.min(shardBytes, maxShardBytes) / pairBytes));
  const fileBytes = x.length * (x.type.size + (y === x ? 0 : y.type.size));
  const progress = quiet ? undefined : new Progress(fileBytes, process.stderr);

  async function load(index: number): Promise<Shard & { pairs: number }> {
    const first = index * shardPairs;
    const pairs = Math.min(shardPairs, x.length - first);
    const xPart = await readStretch(x, first, pairs);
    return { ...(await shardOf(xPart, y === x ? xPart : await readStretch(y, first, pairs))), pairs };
  }

  const combine: ShardSteps<Shard>['combine'] = async (...given) => {
    requireCertainLayouts(pair);
    return steps.combine(...given);
  };
  try {
    const result = await driveShards<Shard & { pairs: number }>(
      { ...steps, combine },
      {
        count: Math.max(1, Math.ceil(x.length / shardPairs)),
        load,
        concurrency: SHARDS_AT_ONCE,
        onProgress: ({ pass, done, total }) => progress?.show(fileBytes * (done / total), `pass ${pass}:`),
        signal,
      },
    );
    return { result, readings: pair.readings };
  } catch (error) {
    throw renumbered(error, (place) => rowMajorIndex(x, place));
  } finally {
    progress?.clear();
  }
}
