import type { DotResult } from '../qdot/result.ts';
import type { Step } from '../shards/step.ts';
import type { RequestOptions } from './options.ts';
import { documentOf, type Reply } from './reply.ts';
import type { ShardSteps } from './shard-driver.ts';
import type { Call, Transport } from './transport.ts';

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
