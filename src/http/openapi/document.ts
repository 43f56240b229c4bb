import { VERSION } from '../../version.ts';
import { SECURITY_SCHEMES, withAccess } from './access.ts';
import { dotOperation } from './dot.ts';
import { MATRICES_TAG, matrixPaths } from './matrices.ts';
import { componentSchemas, problemResponses, reference } from './parts.ts';
import { shardPaths } from './shards.ts';

const METRICS_OPERATION = {
  operationId: 'metrics',
  tags: ['Status'],
  summary: 'Show the metrics',
  responses: {
    200: {
      description: "In Prometheus's text format.",
      content: { 'text/plain': { schema: { type: 'string' } } },
    },
  },
};

/** What /openapi.json serves, and `npm run openapi` writes to openapi/. */
export function openApiDocument(): object {
  return {
    openapi: '3.1.0',
    info: {
      title: 'qdot',
      version: VERSION,
      description:
        'Approximate dot products with a proven error bound: |value − x·y| ≤ errorBound, always. ' +
        'Failures are problem documents (RFC 9457) with a stable `code`.',
    },
    servers: [{ url: '/', description: 'This service' }],
    security: [],
    tags: [
      { name: 'Dot product', description: 'A value, its bound and its breakdown' },
      MATRICES_TAG,
      { name: 'Shards', description: 'One dot product over many requests, with the bits of a single call' },
      { name: 'Status', description: 'Probes, and what this service can do' },
    ],
    paths: withAccess({
      '/v1/dot': { post: dotOperation() },
      ...matrixPaths(),
      ...shardPaths(),
      '/v1/info': {
        get: statusOperation('info', 'Show the version, backends and limits', 'This service.', 'Info'),
      },
      '/livez': { get: statusOperation('live', 'Check that the process answers', 'It does.', 'Health') },
      '/readyz': {
        get: statusOperation('ready', 'Check that the service takes requests', 'It does.', 'Health'),
      },
      '/metrics': { get: METRICS_OPERATION },
    }),
    components: { schemas: componentSchemas(), securitySchemes: SECURITY_SCHEMES },
  };
}

function statusOperation(
  operationId: string,
  summary: string,
  description: string,
  reply: 'Info' | 'Health',
): object {
  return {
    operationId,
    tags: ['Status'],
    summary,
    responses: {
      200: { description, content: { 'application/json': { schema: reference(reply) } } },
      ...(reply === 'Health' && problemResponses(500)),
      ...(operationId === 'ready' && problemResponses(503)),
    },
  };
}
