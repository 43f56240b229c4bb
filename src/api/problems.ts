import { z } from 'zod';
import { ARRAY_NAMES, type ErrorCode, PROBLEMS, type Problem } from '../common/problems.ts';
import { named } from './schemas.ts';

const placeSchema = z.object({
  vector: z.enum(ARRAY_NAMES).optional().describe('The array at fault.'),
  index: z.int().min(0).optional().describe('The element at fault, from 0, in row-major order.'),
  row: z
    .int()
    .min(0)
    .optional()
    .describe('Among many dot products, the one at fault. `index` then counts within it.'),
  option: z.string().optional().describe('The option at fault.'),
});

const remedySchema = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]));

export const problemSchema = named(
  'Problem',
  z
    .object({
      type: z.string().describe('`code` as a URI.'),
      title: z.string().describe('The kind of problem, in words.'),
      status: z.int().min(400).max(599).describe('The HTTP status.'),
      code: z.enum(Object.keys(PROBLEMS) as ErrorCode[]).describe('The kind of problem, as a stable name.'),
      detail: z.string().describe('What was expected, what came, and where.'),
      ...placeSchema.shape,
      remedies: z
        .array(remedySchema)
        .optional()
        .describe('Option settings that would each mend the request, such as `{"decimal": "comma"}`.'),
    })
    .describe('A problem document (RFC 9457).'),
) satisfies z.ZodType<Problem>;
