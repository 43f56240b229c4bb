import { dotFormSchema } from '../../api/dot.ts';
import * as api from '../../api/shards.ts';
import { describe } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import { isJsonArray, piecesOf } from '../../common/long-array.ts';
import { lengthOf } from '../../common/vector.ts';
import { type Contents, pairContents } from '../../requests/contents.ts';
import { combine } from '../../shards/combine.ts';
import { readPlan } from '../../shards/messages.ts';
import { profileShard, sumShard } from '../../shards/passes.ts';
import * as examples from '../examples.ts';
import { computingRoute } from '../route.ts';

const pass = {
  tag: 'Shards',
  contents: pairContents,
  body: { json: api.shardJsonBodySchema, form: dotFormSchema },
} as const;

const profileRoute = computingRoute({
  ...pass,
  url: '/v1/shards/profile',
  operationId: 'profileShard',
  examples: examples.profile,
  summary: "Count one shard's pairs by bin",
  description:
    'The first step for vectors that no one request holds. A shard is a stretch of x with the same stretch ' +
    'of y, in any body form of `/v1/dot`. The service keeps nothing, so any replica may take any call.',
  options: api.profileRequestSchema,
  reply: { description: "The shard's profile.", schema: api.profileReplySchema },
  cost: ({ x }) => lengthOf(x),
  async compute(pair, { backend }, { engine, scope }) {
    const { token, timings } = await profileShard(engine, { ...pair, backend }, scope);
    return { result: { profile: token }, timings };
  },
});

/** src/shards checks each string, and gives way to other requests between them. */
const shardLists: Contents<unknown, Parameters<typeof combine>[0]> = {
  names: ['profiles', 'sums'],
  async decode(input) {
    const lists = input.form === 'json' ? input.members : undefined;
    return {
      profiles: itemsOf(lists?.get('profiles'), 'profiles'),
      sums: itemsOf(lists?.get('sums') ?? [], 'sums'),
    };
  },
};

const combineRoute = computingRoute({
  url: '/v1/shards/combine',
  operationId: 'combineShards',
  examples: examples.combine,
  tag: 'Shards',
  summary: 'Get the next plan, or the result',
  description:
    'Send all profiles and all sums so far, with the same options each time. While the reply is a `plan`, ' +
    'sum every shard under it and call again. The `result` has the bits of one call on the whole vectors.',
  options: api.combineRequestSchema,
  contents: shardLists,
  body: { json: api.combineBodySchema, listsShards: true },
  reply: { description: 'A plan, or the result.', schema: api.combineReplySchema },
  async compute(lists, options, { scope }) {
    const started = performance.now();
    const step = await combine(lists, options, scope);
    const timings = { select: performance.now() - started, compute: 0 };
    return { result: step, timings, outcome: 'result' in step ? step.result : undefined };
  },
});

const sumRoute = computingRoute({
  ...pass,
  url: '/v1/shards/sum',
  operationId: 'sumShard',
  examples: examples.sum,
  summary: 'Sum one shard exactly under a plan',
  description: 'The shard must hold the same elements, in the same dtypes, as when it was profiled.',
  options: api.sumRequestSchema,
  reply: { description: "The shard's sum.", schema: api.sumReplySchema },
  find: (query) => (query.has('plan') ? readPlan(String(query.get('plan'))) : undefined),
  cost: ({ x }) => lengthOf(x),
  async compute(pair, { backend, plan }, { engine, scope, target = readPlan(plan) }) {
    const { token, timings } = await sumShard(engine, { ...pair, backend }, target, scope);
    return { result: { sum: token }, timings };
  },
});

export const shardRoutes = [profileRoute, combineRoute, sumRoute];

function* itemsOf(list: unknown, name: string): Generator<unknown> {
  if (!isJsonArray(list))
    throw new QdotError('invalid_shard', `${name}: expected an array of strings, received ${describe(list)}`);
  for (const piece of piecesOf(list)) yield* piece;
}
