import { type FastifyInstance, fastify, LogController } from 'fastify';
import { Engine } from '../engine/engine.ts';
import { BufferPool } from './body/buffer-pool.ts';
import { BodyReceiver } from './body/receiver.ts';
import { batchedOutput } from './log-output.ts';
import { serveDocs } from './plugins/docs.ts';
import { logEngine } from './plugins/engine-log.ts';
import { replyWithProblems, sendConnectionProblem, sendProblem } from './plugins/problem-replies.ts';
import { logRequests } from './plugins/request-log.ts';
import { dotRoutes } from './routes/dot.ts';
import { statusRoutes } from './routes/status.ts';
import { serialize } from './serialize.ts';
import type { Settings } from './settings.ts';

export interface Dependencies {
  engine?: Engine;
  pool?: BufferPool;
}

/** The service, not yet listening. */
export function buildApp(
  settings: Settings,
  { engine = new Engine(settings.engine), pool = new BufferPool() }: Dependencies = {},
): FastifyInstance {
  const app = fastify({
    logger: { level: settings.logLevel, stream: batchedOutput() },
    logController: new LogController({ disableRequestLogging: true }),
    frameworkErrors: sendProblem,
    clientErrorHandler: sendConnectionProblem,
    // Fastify's own 503 is no problem document, and a request that has arrived may as well be served.
    return503OnClosing: false,
  });
  // Routes read their own bodies, so that one scope holds a buffer's lease from first byte to result.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _payload, done) => done(null));
  app.setReplySerializer(serialize);
  replyWithProblems(app);
  logRequests(app);
  logEngine(app, engine);

  dotRoutes(app, engine, new BodyReceiver(pool, settings.limits));
  statusRoutes(app, engine, settings.limits);
  serveDocs(app);
  return app;
}
