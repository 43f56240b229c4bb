import { maxHeaderSize } from 'node:http';
import { Registry } from 'prom-client';
import { z } from 'zod';
import { type Health, healthSchema, infoSchema } from '../../api/status.ts';
import { QdotError } from '../../common/errors.ts';
import {
  MAX_JSON_CONTAINERS,
  MAX_JSON_DEPTH,
  MAX_JSON_KEY_BYTES,
  MAX_JSON_KEYS,
  MAX_JSON_STRING_BYTES,
} from '../../formats/json/scanner.ts';
import { VERSION } from '../../version.ts';
import { MAX_PARTS } from '../body/multipart.ts';
import { MAX_PART_HEADER_BYTES } from '../body/part-headers.ts';
import { DISCARD_MILLISECONDS } from '../body/unread.ts';
import * as examples from '../examples.ts';
import { plainRoute, type Services } from '../route.ts';

const FIXED_LIMITS = {
  maxParts: MAX_PARTS,
  maxPartHeaderBytes: MAX_PART_HEADER_BYTES,
  maxJsonDepth: MAX_JSON_DEPTH,
  maxJsonContainers: MAX_JSON_CONTAINERS,
  maxJsonStringBytes: MAX_JSON_STRING_BYTES,
  maxJsonKeys: MAX_JSON_KEYS,
  maxJsonKeyBytes: MAX_JSON_KEY_BYTES,
  maxHeaderBytes: maxHeaderSize,
  discardMs: DISCARD_MILLISECONDS,
};

const status = { method: 'GET', tag: 'Status' } as const;

const infoRoute = plainRoute({
  ...status,
  url: '/v1/info',
  operationId: 'info',
  examples: examples.info,
  summary: 'Show the version, backends and limits',
  reply: { description: 'This service. The example is from a machine with no GPU.', schema: infoSchema },
  answer: async ({ server: app }, { engine, settings }) => ({
    version: VERSION,
    ...(await engine.describe()),
    storesMatrices: settings.dataDir !== undefined,
    limits: { ...settings.limits, ...FIXED_LIMITS, headersTimeoutMs: app.server.headersTimeout },
  }),
});

const liveRoute = plainRoute({
  ...status,
  url: '/livez',
  operationId: 'live',
  examples: examples.health,
  summary: 'Check that the process answers',
  reply: { description: 'It does.', schema: healthSchema },
  problems: [500],
  answer: (_request, services) => healthOf(services),
});

const readyRoute = plainRoute({
  ...status,
  url: '/readyz',
  operationId: 'ready',
  examples: examples.health,
  summary: 'Check that the service takes requests',
  reply: { description: 'It does.', schema: healthSchema },
  problems: [500, 503],
  answer({ server: app }, services) {
    if (!app.drain.hasBegun) return healthOf(services);
    throw new QdotError('shutting_down', 'this replica is stopping; send requests to another');
  },
});

const metricsRoute = plainRoute({
  ...status,
  url: '/metrics',
  operationId: 'metrics',
  examples: examples.metrics,
  summary: 'Show the metrics',
  reply: {
    description: "In Prometheus's text format. The example shows one of many.",
    schema: z.string(),
    mediaType: Registry.PROMETHEUS_CONTENT_TYPE,
  },
  answer: ({ server: app }) => app.metrics.registry.metrics(),
});

export const statusRoutes = [infoRoute, liveRoute, readyRoute, metricsRoute];

function healthOf({ engine }: Services): Health {
  engine.requireHealthy();
  return { status: 'ok' };
}
