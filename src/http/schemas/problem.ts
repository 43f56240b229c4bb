import { z } from 'zod';
import type { ErrorCode } from '../../errors.ts';
import { PROBLEMS } from '../problems.ts';

export const problemSchema = z
  .object({
    type: z.string().describe('`code` as a URI.'),
    title: z.string().describe('The kind of problem, in words.'),
    status: z.int().min(400).max(599).describe('The HTTP status.'),
    code: z.enum(Object.keys(PROBLEMS) as ErrorCode[]).describe('The kind of problem, as a stable name.'),
    detail: z.string().describe('What was expected, what came, and where.'),
    vector: z.enum(['x', 'y', 'matrix']).optional().describe('The array at fault.'),
    index: z.int().min(0).optional().describe('The element at fault, from 0, in row-major order.'),
    option: z.string().optional().describe('The option at fault.'),
  })
  .describe('A problem document (RFC 9457).');

export type Problem = z.infer<typeof problemSchema>;
