import type { FastifyInstance } from 'fastify';
import type { Engine } from '../../engine/engine.ts';
import { VERSION } from '../../version.ts';
import type { Health, Info } from '../schemas/status.ts';
import type { Limits } from '../settings.ts';

export function statusRoutes(app: FastifyInstance, engine: Engine, limits: Limits): void {
  const health = (): Health => {
    engine.requireHealthy();
    return { status: 'ok' };
  };
  app.get('/livez', health);
  app.get('/readyz', health);
  app.get('/v1/info', (): Info => ({ version: VERSION, ...engine.info, limits }));
}
