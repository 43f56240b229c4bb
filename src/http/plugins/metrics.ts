import type { FastifyInstance } from 'fastify';
import type { Engine } from '../../engine/engine.ts';
import type { Admission } from '../admission/admission.ts';
import { Metrics } from '../metrics/metrics.ts';

declare module 'fastify' {
  interface FastifyInstance {
    metrics: Metrics;
  }
}

export function serveMetrics(app: FastifyInstance, engine: Engine, admission: Admission): void {
  const metrics = new Metrics();
  app.decorate('metrics', metrics);
  metrics.gauge('inflight_bytes', 'Bytes held by admitted requests.', () => admission.stats.bytesInFlight);
  metrics.gauge('queued_requests', 'Requests that wait for memory.', () => admission.stats.queued);
  metrics.gauge('queued_bytes', 'Bytes that they wait for.', () => admission.stats.queuedBytes);
  engine.on('deviceFault', () => metrics.deviceFaults.value++);
  app.get('/metrics', (_request, reply): Promise<string> => {
    reply.type(metrics.registry.contentType);
    return metrics.registry.metrics();
  });
}
