import type { FastifyInstance } from 'fastify';

/** One line for each request, in place of Fastify's two. */
export function logRequests(app: FastifyInstance): void {
  app.addHook('onResponse', ({ log, method, url }, { statusCode, elapsedTime }, done) => {
    log.info(
      { method, path: url.split('?', 1)[0], status: statusCode, milliseconds: elapsedTime },
      'request',
    );
    done();
  });
}
