import type { FastifyInstance } from 'fastify';
import type { Engine } from '../../engine/engine.ts';
import { QdotError } from '../../errors.ts';
import { VERSION } from '../../version.ts';
import type { Health, Info } from '../schemas/status.ts';
import type { Limits } from '../settings.ts';

export function statusRoutes(app: FastifyInstance, engine: Engine, limits: Limits): void {
  const health = (): Health => {
    engine.requireHealthy();
    return { status: 'ok' };
  };
  app.get('/livez', health);
  app.get('/readyz', (): Health => {
    if (app.drain.hasBegun)
      throw new QdotError('shutting_down', 'this replica is stopping; send requests to another');
    return health();
  });
  app.get('/v1/info', (): Info => ({ version: VERSION, ...engine.info, limits }));
}
