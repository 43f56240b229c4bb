import type { FastifyInstance } from 'fastify';
import type { Engine } from '../../engine/engine.ts';
import { VERSION } from '../../version.ts';
import type { Health, Info } from '../schemas/status.ts';
import type { Limits } from '../settings.ts';

export function statusRoutes(app: FastifyInstance, engine: Engine, limits: Limits): void {
  app.get('/livez', (): Health => ({ status: 'ok' }));
  // The engine is loaded before the port opens, so a service that answers is ready.
  app.get('/readyz', (): Health => ({ status: 'ok' }));
  app.get('/v1/info', (): Info => ({ version: VERSION, ...engine.info, limits }));
}
