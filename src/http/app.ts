import { type FastifyInstance, fastify } from 'fastify';
import { Engine } from '../engine/engine.ts';
import { Admission } from './admission/admission.ts';
import { ApiKeys } from './api-keys.ts';
import { BufferPool } from './body/buffer-pool.ts';
import { BodyReceiver } from './body/receiver.ts';
import { deferContinue } from './body/unread.ts';
import { loggerOptions } from './logger.ts';
import { requireKeys } from './plugins/authentication.ts';
import { serveDocs } from './plugins/docs.ts';
import { Drain, KEEP_ALIVE_SECONDS } from './plugins/drain.ts';
import { logEngine } from './plugins/engine-log.ts';
import { serveExplorer } from './plugins/explorer.ts';
import { serveMetrics } from './plugins/metrics.ts';
import { replyWithProblems, sendConnectionProblem, sendProblem } from './plugins/problem-replies.ts';
import { logRequests } from './plugins/request-log.ts';
import { openStorage } from './plugins/storage.ts';
import { requestIds } from './request-ids.ts';
import { dotRoutes } from './routes/dot.ts';
import { matrixRoutes } from './routes/matrices.ts';
import { shardRoutes } from './routes/shards.ts';
import { statusRoutes } from './routes/status.ts';
import { serialize } from './serialize.ts';
import type { Settings } from './settings.ts';

export interface Dependencies {
  engine?: Engine;
  pool?: BufferPool;
  admission?: Admission;
}

/** The service, not yet listening. */
export function buildApp(
  settings: Settings,
  {
    engine = new Engine(settings.engine),
    pool = new BufferPool(),
    admission = new Admission(settings.limits),
  }: Dependencies = {},
): FastifyInstance {
  const keys = new ApiKeys(settings.apiKeys);
  const nextId = requestIds(keys);
  const app: FastifyInstance = fastify({
    ...loggerOptions(settings.logLevel),
    genReqId: nextId,
    keepAliveTimeout: 1000 * KEEP_ALIVE_SECONDS,
    http: { requireHostHeader: false },
    frameworkErrors: sendProblem,
    clientErrorHandler: (error, socket) => sendConnectionProblem(app, nextId, error, socket),
    // Fastify's own 503 is no problem document, and a request that has arrived may as well be served.
    return503OnClosing: false,
  });
  // Routes read their own bodies, so that one scope holds a buffer's lease from first byte to result.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _payload, done) => done(null));
  deferContinue(app.server);
  app.setReplySerializer(serialize);
  replyWithProblems(app);
  logRequests(app);
  requireKeys(app, keys);
  app.decorate('drain', new Drain(app));
  serveMetrics(app, engine, admission);
  logEngine(app, engine);

  const receiver = new BodyReceiver(pool, admission, settings.limits);
  dotRoutes(app, engine, receiver);
  matrixRoutes(app, openStorage(app, engine, settings), receiver, settings.limits);
  shardRoutes(app, engine, receiver);
  statusRoutes(app, engine, settings);
  serveDocs(app);
  serveExplorer(app);
  return app;
}
