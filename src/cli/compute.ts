import { QdotError } from '../errors.ts';
import type { DotResult } from '../qdot/result.ts';
import type { ComputeFlags, Job } from './job.ts';
import { openNpyPair } from './npy-pair.ts';

/** Chooses how to compute. Each way is loaded on demand, so that --help and --url need no addon. */
export async function compute(job: Job, flags: ComputeFlags): Promise<DotResult> {
  const pair = await openNpyPair(job);
  if (!pair && flags.shardBytes !== undefined)
    throw new QdotError('invalid_option', '--shard-bytes: expected .npy files, received another format');
  if (flags.url === undefined) return (await import('./in-process.ts')).computeInProcess(job, pair, flags);
  return (await import('./on-service.ts')).computeOnService(job, pair, flags.url, flags);
}
