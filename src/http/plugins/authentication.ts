import { hash, timingSafeEqual } from 'node:crypto';
import type { FastifyInstance } from 'fastify';
import { QdotError } from '../../common/errors.ts';

/** Compares digests, and all of them, so the time taken shows neither a key's length nor which one matched. */
export class ApiKeys {
  readonly #digests: readonly Buffer[];

  constructor(keys: readonly string[] = []) {
    this.#digests = keys.map(digestOf);
  }

  get areRequired(): boolean {
    return this.#digests.length > 0;
  }

  has(candidate: string): boolean {
    if (!this.areRequired) return false;
    const digest = digestOf(candidate);
    let matches = 0;
    for (const known of this.#digests) matches += Number(timingSafeEqual(known, digest));
    return matches > 0;
  }
}

function digestOf(key: string): Buffer {
  return hash('sha256', key, 'buffer');
}

const GUARDED_ROUTE = /^\/(v1|metrics)(\/|$)/;
const BEARER = /^Bearer +(\S+)$/i;
const CHALLENGE = 'Bearer realm="qdot"';

/**
 * Goes by the router's match, since many URLs spell one route. A URL that matches none, or only
 * the wildcard that CORS adds for preflights, needs a key too.
 */
export function needsKey(routePattern: string | undefined): boolean {
  return routePattern === undefined || routePattern === '*' || GUARDED_ROUTE.test(routePattern);
}

export function requireKeys(app: FastifyInstance, keys: ApiKeys): void {
  if (!keys.areRequired) return;
  app.addHook('onRequest', ({ routeOptions, headers: { authorization } }, reply, done) => {
    if (!needsKey(routeOptions.url)) return done();
    const key = BEARER.exec(authorization ?? '')?.[1];
    if (key && keys.has(key)) return done();
    reply.header('www-authenticate', key ? `${CHALLENGE}, error="invalid_token"` : CHALLENGE);
    const received = key ? 'an unknown key' : authorization ? 'another form of it' : 'none';
    done(
      new QdotError('unauthorized', `expected the header "Authorization: Bearer KEY", received ${received}`),
    );
  });
}
