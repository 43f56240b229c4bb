import { type FastifyInstance, type FastifyReply, fastify } from 'fastify';
import { Engine } from '../engine/engine.ts';
import type { Settings } from '../settings.ts';
import { Admission } from './admission/admission.ts';
import { BufferPool } from './body/buffer-pool.ts';
import { BodyReceiver } from './body/receiver.ts';
import { deferContinue } from './body/unread.ts';
import { LogOutput } from './log-output.ts';
import { logEngine, loggerOptions, reportDroppedLines } from './logger.ts';
import { collectMetrics } from './metrics/metrics.ts';
import { serveDocs } from './openapi.ts';
import { ApiKeys, requireKeys } from './plugins/authentication.ts';
import { Drain, KEEP_ALIVE_SECONDS } from './plugins/drain.ts';
import { serveExplorer } from './plugins/explorer.ts';
import { addCorsHeaders, answerCors, refuseOtherOrigins } from './plugins/origins.ts';
import { replyWithProblems, sendConnectionProblem, sendProblem } from './plugins/problem-replies.ts';
import { logRequests, requestIds } from './plugins/request-log.ts';
import { openStorage } from './plugins/storage.ts';
import type { Route, RouteRequest } from './route.ts';
import { dotRoute } from './routes/dot.ts';
import { dotsRoute } from './routes/dots.ts';
import { matrixRoutes } from './routes/matrices.ts';
import { productRoutes } from './routes/products.ts';
import { readBackRoutes } from './routes/read-back.ts';
import { searchRoute } from './routes/search.ts';
import { shardRoutes } from './routes/shards.ts';
import { solverRoutes } from './routes/solvers.ts';
import { statusRoutes } from './routes/status.ts';
import { serialize } from './serialize.ts';

/** In the order of the OpenAPI document. */
const ROUTES: Route[] = [
  dotRoute,
  dotsRoute,
  ...matrixRoutes,
  ...productRoutes,
  ...readBackRoutes,
  searchRoute,
  ...solverRoutes,
  ...shardRoutes,
  ...statusRoutes,
];

export interface Dependencies {
  engine?: Engine;
  pool?: BufferPool;
  admission?: Admission;
  logOutput?: LogOutput;
}

/** The service, not yet listening. */
export function buildApp(
  settings: Settings,
  {
    engine = new Engine(settings.engine),
    pool = new BufferPool(),
    admission = new Admission(settings.limits),
    logOutput = new LogOutput(),
  }: Dependencies = {},
): FastifyInstance {
  const keys = new ApiKeys(settings.apiKeys);
  const nextId = requestIds(keys);
  const app: FastifyInstance = fastify({
    ...loggerOptions(settings.logLevel, logOutput),
    genReqId: nextId,
    keepAliveTimeout: 1000 * KEEP_ALIVE_SECONDS,
    http: { requireHostHeader: false },
    frameworkErrors: (error, request, reply) => {
      addCorsHeaders(request, reply, settings.corsOrigins);
      sendProblem(error, request, reply);
    },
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
  answerCors(app, settings.corsOrigins);
  requireKeys(app, keys);
  refuseOtherOrigins(app, settings);
  app.decorate('drain', new Drain(app));
  collectMetrics(app, engine, admission);
  reportDroppedLines(app, logOutput);
  logEngine(app, engine);

  const receiver = new BodyReceiver(pool, admission, settings.limits);
  const services = {
    engine,
    settings,
    receiver,
    drain: app.drain,
    metrics: app.metrics,
    storage: openStorage(app, engine, settings),
  };
  serveDocs(app, keys.areRequired);
  // The document is built from the routes that are added once its plugin has loaded.
  app.after(() => {
    serveExplorer(app);
    for (const operation of ROUTES) {
      const { method, url, handle } = operation;
      const handler = (request: RouteRequest, reply: FastifyReply): unknown =>
        handle(request, reply, services);
      app.route({ method, url, config: { operation }, handler });
    }
  });
  return app;
}
