import { dotFormSchema, dotJsonBodySchema, dotRequestSchema, dotResultSchema } from '../../api/dot.ts';
import { lengthOf } from '../../common/vector.ts';
import { dot } from '../../qdot/dot.ts';
import { pairContents } from '../../requests/contents.ts';
import * as examples from '../examples.ts';
import { computingRoute } from '../route.ts';

export const dotRoute = computingRoute({
  url: '/v1/dot',
  operationId: 'dot',
  examples: examples.dot,
  tag: 'Dot product',
  summary: 'Compute x·y within a tolerance',
  description:
    'Each bin of pairs gets the lowest precision that the tolerance allows. Options go in the query, or beside the ' +
    'vectors in the body. JSON suits short vectors, and `multipart/form-data` takes two files. The fastest body is ' +
    '`application/octet-stream`: x then y as raw bytes, with `dtype`.',
  options: dotRequestSchema,
  contents: pairContents,
  body: { json: dotJsonBodySchema, form: dotFormSchema },
  reply: {
    description: 'The value, its bound, and the breakdown by precision and by bin.',
    schema: dotResultSchema,
  },
  cost: ({ x }) => lengthOf(x),
  async compute({ x, y }, options, { engine, scope }) {
    const { result, timings } = await dot(engine, x, y, options, scope);
    return { result, timings, outcome: result };
  },
});
