import { documentOf, unexpected } from '../client/reply.ts';
import { type Call, Transport } from '../client/transport.ts';
import { type DotResult, dotResultSchema } from '../qdot/result.ts';
import type { Job, ServiceFlags } from './job.ts';
import { Progress } from './progress.ts';
import { upload } from './upload.ts';
import { uploadBodyOf } from './upload-body.ts';

export async function computeOnService(
  job: Job,
  url: string,
  { apiKey, timeout = Number.POSITIVE_INFINITY, quiet }: ServiceFlags,
): Promise<DotResult> {
  const transport = new Transport(url, { apiKey: apiKey || undefined, timeoutMs: 1000 * timeout });
  const body = await uploadBodyOf(job);
  const progress = quiet ? undefined : new Progress(body.size, process.stderr);
  const call: Call = {
    method: 'POST',
    path: 'v1/dot',
    query: Object.fromEntries(job.options),
    fetch: (target, request) => upload(target, request, body, (sent) => progress?.show(sent)),
  };
  const reply = await transport.send(call, {}).finally(() => progress?.clear());
  const result = documentOf<DotResult>(reply, 'errorBound');
  // What is printed must be numbers and known words. The document itself keeps a newer service's additions.
  if (!dotResultSchema.safeParse(result).success) throw unexpected(reply);
  return result;
}
