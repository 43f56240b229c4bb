import type { DotResult } from '../qdot/result.ts';
import type { Job, ServiceFlags } from './job.ts';

/** Chooses how to compute. Each way is loaded on demand, so that --help and --url need no addon. */
export async function compute(job: Job, flags: ServiceFlags): Promise<DotResult> {
  if (flags.url === undefined) return (await import('./in-process.ts')).computeInProcess(job);
  return (await import('./on-service.ts')).computeOnService(job, flags.url, flags);
}
