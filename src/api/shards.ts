import { z } from 'zod';
import { type DotResult, dotResultSchema, pairJsonFields } from './dot.ts';
import { checkSelection, optionFields, pairFields } from './options.ts';
import { named } from './schemas.ts';

const { backend, ...resultFields } = optionFields;

export const profileRequestSchema = z.strictObject({ backend, ...pairFields });

export const sumRequestSchema = z.strictObject({
  plan: z.string().describe('The plan from `/v1/shards/combine`.'),
  ...profileRequestSchema.shape,
});

export const combineRequestSchema = z.strictObject(resultFields).superRefine(checkSelection);

export const shardJsonBodySchema = named('ShardJsonBody', z.object(pairJsonFields));

export const combineBodySchema = named(
  'CombineBody',
  z.object({
    profiles: z.array(z.string()).min(1).describe("Every shard's profile, in any order."),
    sums: z
      .array(z.string())
      .optional()
      .describe('All sums so far, of every round, in any order. None at first.'),
    ...resultFields,
  }),
);

export const profileReplySchema = named(
  'ShardProfile',
  z.object({
    profile: z.string().describe("The shard's counts and checksum: an opaque, versioned, URL-safe string."),
  }),
);

export const sumReplySchema = named(
  'ShardSum',
  z.object({
    sum: z
      .string()
      .describe("The shard's exact sum under the plan, with its checksum: opaque, like a profile."),
  }),
);

export const combineReplySchema = named(
  'ShardStep',
  z.object({
    plan: z
      .string()
      .optional()
      .describe('Where the shards must be summed, or summed again: the plan to do it under.'),
    result: dotResultSchema
      .optional()
      .describe(
        'Otherwise: the reply of `/v1/dot` for the whole vectors. Its `backend` is `cuda` if every sum ran there.',
      ),
  }),
);

/** What combining gives. */
export type Step = { plan: string } | { result: DotResult };
