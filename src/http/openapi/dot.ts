import type { DotResult } from '../../qdot/result.ts';
import { dotRequestSchema } from '../schemas/dot.ts';
import { problemResponses, queryParameters, reference } from './parts.ts';

export const EXAMPLE_REQUEST = { x: [3, 0.001, 0], y: [5, 0.002, 7], tolerance: 0.01 };

export const EXAMPLE_RESULT: DotResult = {
  value: 15,
  errorBound: 0.01563262939453125,
  toleranceMet: true,
  n: 3,
  selection: 'budget',
  backend: 'cpu',
  rounds: 1,
  precisions: { zero: 1, perforated: 1, half: 1, single: 0, double: 0, quad: 0 },
  bins: [
    { exponent: 3, count: 1, precision: 'half', errorBound: 0.015625 },
    { exponent: -19, count: 1, precision: 'perforated', errorBound: 0.00000762939453125 },
  ],
};

export function dotOperation(): object {
  return {
    operationId: 'dot',
    tags: ['Dot product'],
    summary: 'Compute x·y within a tolerance',
    description:
      'Pairs fall into bins by the exponent of their product, and each bin gets the lowest precision that the ' +
      'tolerance allows. The same input always gives the same body.\n\n' +
      'Options go in the query, or beside the vectors as JSON keys or form fields. An unknown, blank, repeated ' +
      'or contradictory option is a 400 that names it.',
    parameters: queryParameters(dotRequestSchema),
    requestBody: pairBody('DotJsonBody', EXAMPLE_REQUEST),
    responses: {
      200: {
        description: 'The value, its bound, and the breakdown by precision and by bin.',
        headers: {
          'Server-Timing': {
            description: 'Milliseconds over all rounds in `receive`, `queue`, `select` and `compute`.',
            schema: { type: 'string' },
          },
        },
        content: { 'application/json': { schema: reference('DotResult'), example: EXAMPLE_RESULT } },
      },
      ...problemResponses(400, 408, 413, 415, 422, 500, 503),
    },
  };
}

export function pairBody(json: Parameters<typeof reference>[0], example: object): object {
  return {
    required: true,
    description:
      'JSON suits small vectors. To upload two files, choose `multipart/form-data`. ' +
      '`application/octet-stream` is the fastest: x then y in equal little-endian halves, with `dtype`; ' +
      'a .npz or safetensors file that holds both; or one vector with `y=x`. Text holds named columns.',
    content: {
      'application/json': { schema: reference(json), example },
      'multipart/form-data': { schema: reference('DotForm') },
      'application/octet-stream': { schema: { type: 'string', format: 'binary' } },
      'text/csv': { schema: { type: 'string' }, example: 'x,y\n3,5\n0.001,0.002\n0,7\n' },
      'text/tab-separated-values': {
        schema: { type: 'string' },
        example: 'x\ty\n3\t5\n0.001\t0.002\n0\t7\n',
      },
      'text/plain': { schema: { type: 'string' }, example: 'x y\n3 5\n0.001 0.002\n0 7\n' },
    },
  };
}
