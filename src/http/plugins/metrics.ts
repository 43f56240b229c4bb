import type { FastifyInstance } from 'fastify';
import type { Engine } from '../../engine/engine.ts';
import { Metrics } from '../metrics/metrics.ts';

declare module 'fastify' {
  interface FastifyInstance {
    metrics: Metrics;
  }
}

export function serveMetrics(app: FastifyInstance, engine: Engine): void {
  const metrics = new Metrics();
  app.decorate('metrics', metrics);
  engine.on('deviceFault', () => metrics.deviceFaults.value++);
  app.get('/metrics', (_request, reply): Promise<string> => {
    reply.type(metrics.registry.contentType);
    return metrics.registry.metrics();
  });
}
