import type { z } from 'zod';
import { profileRequestSchema, sumRequestSchema } from '../schemas/shards.ts';
import { EXAMPLE_REQUEST, pairBody } from './dot.ts';
import { problemResponses, queryParameters, reference } from './parts.ts';

type Component = Parameters<typeof reference>[0];

/** Of the vectors in EXAMPLE_REQUEST. */
export const EXAMPLE_COMBINE = {
  profiles: ['qdot1.profile.EHjZ4rtWDSQig4XGyCFYjdYDAvwPAQAWAQA.tDevYQ2CvJbPcAIy'],
  sums: [],
  tolerance: 0.01,
};

export function shardPaths(): Record<string, { post: object }> {
  return {
    '/v1/shards/profile': {
      post: {
        ...operation('profileShard', "Count one shard's pairs by bin", 'ShardProfile'),
        description:
          'The first step for vectors that no one request holds. A shard is a stretch of x with the same stretch ' +
          'of y, in any body form of `/v1/dot`. The service keeps nothing, so any replica may take any call.',
        ...shardInput(profileRequestSchema),
      },
    },
    '/v1/shards/combine': {
      post: {
        ...operation('combineShards', 'Get the next plan, or the result', 'ShardStep'),
        description:
          'Send all profiles and all sums so far, with the same options each time. While the reply is a `plan`, ' +
          'sum every shard under it and call again. The `result` has the bits of one call on the whole vectors.',
        requestBody: {
          required: true,
          content: { 'application/json': { schema: reference('CombineBody'), example: EXAMPLE_COMBINE } },
        },
      },
    },
    '/v1/shards/sum': {
      post: {
        ...operation('sumShard', 'Sum one shard exactly under a plan', 'ShardSum'),
        description: 'The shard must hold the same elements, in the same dtypes, as when it was profiled.',
        ...shardInput(sumRequestSchema),
      },
    },
  };
}

function shardInput(options: z.ZodObject): object {
  const { x, y } = EXAMPLE_REQUEST;
  return { parameters: queryParameters(options), requestBody: pairBody('ShardJsonBody', { x, y }) };
}

function operation(operationId: string, summary: string, reply: Component): object {
  const content = { 'application/json': { schema: reference(reply) } };
  const responses = {
    200: { description: 'Done.', content },
    ...problemResponses(400, 408, 413, 415, 422, 500, 503),
  };
  return { operationId, tags: ['Shards'], summary, responses };
}
