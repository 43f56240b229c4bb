// Which web pages may call the service: CORS for the origins that are listed, and refusals for the others.

import { BlockList, isIP } from 'node:net';
import cors from '@fastify/cors';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { describe } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import { NPY_HEADERS, READ_AS_HEADER } from '../../common/names.ts';
import type { Settings } from '../../settings.ts';
import { mediaTypeOf } from '../body/headers.ts';

const EXPOSED_HEADERS = [
  'Server-Timing',
  'Retry-After',
  'X-Request-Id',
  READ_AS_HEADER,
  ...Object.values(NPY_HEADERS),
];
const PREFLIGHT_SECONDS = 600;
/** A browser sends these to any origin without asking it first. */
const UNASKED_MEDIA_TYPES = ['', 'application/x-www-form-urlencoded', 'multipart/form-data', 'text/plain'];

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

/** Call before the keys are required: a preflight has no key, and a page must be able to read a 401. */
export function answerCors(app: FastifyInstance, origins: string[]): void {
  if (origins.length === 0) return;
  const options = {
    origin: origins,
    methods: ['GET', 'HEAD', 'POST', 'DELETE'],
    exposedHeaders: EXPOSED_HEADERS,
    maxAge: PREFLIGHT_SECONDS,
  };
  app.register(cors, {
    // Any other OPTIONS request is refused as it is without CORS, with a problem document.
    delegator: ({ headers }, give) =>
      give(null, {
        ...options,
        preflight: Boolean(headers.origin && headers['access-control-request-method']),
      }),
  });
}

/** For a URL that the router refuses, where no hook runs. */
export function addCorsHeaders(
  { headers: { origin } }: FastifyRequest,
  reply: FastifyReply,
  origins: string[],
): void {
  if (origin === undefined || !isListed(origin, origins)) return;
  reply.headers({
    vary: 'Origin',
    'access-control-allow-origin': origin,
    'access-control-expose-headers': EXPOSED_HEADERS.join(', '),
  });
}

/** With no keys, this is all that keeps a page which the user happens to visit from the stored matrices. */
export function refuseOtherOrigins(app: FastifyInstance, { apiKeys, corsOrigins, dataDir }: Settings): void {
  if (apiKeys) return;
  let isOnLoopback = false;
  app.addHook('onListen', (done) => {
    isOnLoopback = app.addresses().every((bound) => typeof bound !== 'string' && isLoopback(bound.address));
    if (!isOnLoopback && dataDir !== undefined)
      app.log.warn('anyone who reaches this address can store, read and delete matrices; set QDOT_API_KEYS');
    done();
  });
  app.addHook('onRequest', (request, _reply, done) => {
    const { origin } = request.headers;
    if (origin === undefined && request.headers['sec-fetch-site'] === undefined) return done();
    const { operation } = request.routeOptions.config;
    if (!operation?.usesStorage || isListed(origin, corsOrigins)) return done();
    const isForged = request.method === 'POST' && operation.writes && isUnaskedFromElsewhere(request);
    if (!isForged && !(isOnLoopback && mayBeRebound(request))) return done();
    const fault = isForged
      ? 'a page of another origin may not store matrices'
      : `a page may not use the stored matrices under the name ${describe(request.headers.host)}, which is not a loopback name`;
    const advice = `add its origin, ${describe(origin)}, to QDOT_CORS_ORIGINS, or set QDOT_API_KEYS`;
    done(new QdotError('forbidden_origin', `${fault}. To allow it, ${advice}`));
  });
}

function isListed(origin: string | undefined, origins: string[]): boolean {
  return origins.includes('*') || (origin !== undefined && origins.includes(origin));
}

function isUnaskedFromElsewhere({ headers }: FastifyRequest): boolean {
  if (!UNASKED_MEDIA_TYPES.includes(mediaTypeOf(headers))) return false;
  const site = headers['sec-fetch-site'];
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  // Browsers send that header only to loopback and over TLS. Ports are not compared, since proxies drop them.
  const page = urlOf(headers.origin)?.hostname;
  return !page || page !== urlOf(`http://${headers.host}`)?.hostname;
}

/**
 * A page whose own name has been pointed at loopback counts as the service's origin, so CORS does not stop it.
 * It has to use the service's port, while a proxy has another.
 */
function mayBeRebound({ headers: { origin, host }, socket }: FastifyRequest): boolean {
  const target = origin === undefined ? undefined : urlOf(`http://${host}`);
  if (!target || isLoopback(target.hostname)) return false;
  // A Host with no port stands for 80, unless a proxy has dropped the port that the page used.
  const hasPort = /:\d+$/.test(host ?? '') || origin === target.origin;
  return hasPort && Number(target.port || 80) === socket.localPort;
}

function isLoopback(name: string): boolean {
  const address = name.replace(/^\[(.*)\]$/, '$1');
  const family = isIP(address);
  return family ? LOOPBACK.check(address, family === 6 ? 'ipv6' : 'ipv4') : /(^|\.)localhost\.?$/.test(name);
}

function urlOf(text: string = ''): URL | undefined {
  return URL.canParse(text) ? new URL(text) : undefined;
}
