import { QdotError } from '../common/errors.ts';
import { pairRequests } from '../requests/contents.ts';
import { openArrayPair } from './array-pair.ts';
import { dotReader } from './flags.ts';
import type { ComputeFlags, Job, Outcome } from './job.ts';
import type { Sources } from './source.ts';
import { withOnlyTensors } from './tensors.ts';

/** Chooses how to compute. Each way is loaded on demand, so that --help and --url need no addon. */
export async function compute({ sources: given, options }: Job, flags: ComputeFlags): Promise<Outcome> {
  const [xFile, yFile] = given;
  const [x, y] = pairRequests(yFile ? 'parts' : 'file', dotReader.read(options, new Map()), 'vector');
  const sources: Sources = yFile
    ? [await withOnlyTensors(xFile, [x]), await withOnlyTensors(yFile, [y])]
    : [await withOnlyTensors(xFile, [x, y])];
  const job = { sources, options };
  const pair = await openArrayPair(job, yFile ? [[x], [y]] : [[x, y]]);
  if (!pair && flags.shardBytes !== undefined)
    throw new QdotError(
      'invalid_option',
      '--shard-bytes: expected .npy or safetensors files, received another format',
    );
  if (flags.url === undefined) return (await import('./in-process.ts')).computeInProcess(job, pair, flags);
  return (await import('./on-service.ts')).computeOnService(job, pair, flags.url, flags);
}
