import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { QdotError } from '../../common/errors.ts';
import { UNMATCHED } from '../metrics/metrics.ts';
import type { ApiKeys } from './authentication.ts';

/** nginx's status for a caller that left before its reply. It is logged and counted, and never sent. */
export const CALLER_LEFT = 499;

/** One request, until its line is written. Its URL and its problem's detail may hold keys or data, so are not here. */
export interface Exchange {
  readonly reply: FastifyReply;
  /** Set where the reply went to the socket directly, or could not go at all. */
  status?: number;
  code?: string;
  /** The cause of a failure that is the service's own. */
  error?: unknown;
  /** The cause of a refusal that the operator should act on. */
  warning?: string;
}

interface Line extends Pick<Exchange, 'code'> {
  reqId: string;
  traceId?: string | undefined;
  method?: string;
  route: string;
  status: number;
  milliseconds?: number;
  cause?: string | undefined;
  err?: unknown;
}

declare module 'fastify' {
  interface FastifyRequest {
    exchange?: Exchange;
  }
}

const latestExchanges = new WeakMap<Socket, Exchange>();

/** Gives each request one line and one count, however it ends. Must be the first hook. */
export function logRequests(app: FastifyInstance): void {
  app.decorateRequest('exchange');
  // Node's 417 for an unknown Expect would have no id and no line. HTTP lets a server ignore the header.
  app.server.on('checkExpectation', (request, response) => app.server.emit('request', request, response));
  app.addHook('onRequest', (request, reply, done) => {
    exchangeOf(request, reply);
    // Node's own refusal of this would have no id and no line.
    const lacksHost = request.headers.host === undefined && request.raw.httpVersion === '1.1';
    done(lacksHost ? new QdotError('bad_request', 'expected a Host header, received none') : undefined);
  });
  // A reply to a closed connection counts as sent until the response hears of the close.
  app.addHook('onSend', (request, reply, _payload, done) => {
    if (!request.raw.socket.writable) exchangeOf(request, reply).status ??= CALLER_LEFT;
    done();
  });
}

/** Begins the exchange on first use, since no hook runs for a URL that the router refuses. */
export function exchangeOf(request: FastifyRequest, reply: FastifyReply): Exchange {
  if (request.exchange) return request.exchange;
  const exchange: Exchange = { reply };
  const { socket } = request.raw;
  const response = reply.raw;
  const started = performance.now();
  // A pipelined reply that waits for its turn has no socket yet, and hears nothing of a disconnect.
  const isWaiting = response.socket === null;
  const end = (): void => {
    response.off('close', end);
    if (isWaiting) socket.off('close', end);
    const wasSent = response.headersSent && !(isWaiting && response.writableLength > 0);
    const status = exchange.status ?? (wasSent ? response.statusCode : CALLER_LEFT);
    writeLine(request.server, {
      reqId: request.id,
      traceId: traceIdOf(request.headers.traceparent),
      method: request.method,
      route: request.routeOptions.url ?? UNMATCHED,
      status,
      code: status === CALLER_LEFT ? undefined : exchange.code,
      milliseconds: Math.round(1000 * (performance.now() - started)) / 1000,
      cause: exchange.warning,
      err: exchange.error,
    });
  };
  response.on('close', end);
  if (isWaiting) socket.on('close', end);
  reply.header(REQUEST_ID_HEADER, request.id);
  request.exchange = exchange;
  latestExchanges.set(socket, exchange);
  return exchange;
}

/** The exchange whose body is still arriving on this socket. */
export function unfinishedExchange(socket: Socket): Exchange | undefined {
  const exchange = latestExchanges.get(socket);
  return exchange?.reply.request.raw.complete ? undefined : exchange;
}

export function writeLine({ log, metrics }: FastifyInstance, line: Line): void {
  metrics.countRequest(line);
  const level = line.err !== undefined ? 'error' : line.cause !== undefined ? 'warn' : 'info';
  log[level](line, 'request');
}

/** W3C Trace Context: a version, a trace id, a parent id and flags. Only versions after 00 may add more. */
const TRACEPARENT =
  /^(?!ff|00.{53}.)[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})[\da-f]{16}-[\da-f]{2}(?:-|$)/;

function traceIdOf(traceparent: string | string[] | undefined): string | undefined {
  return typeof traceparent === 'string' ? TRACEPARENT.exec(traceparent)?.[1] : undefined;
}

const REQUEST_ID_HEADER = 'x-request-id';
export const REQUEST_ID = /^[\w.:;=+/@-]{1,128}$/;

/** Gives the caller's id where it is fit for a header and a log, and else one that no other replica gives. */
export function requestIds(keys: ApiKeys): (request?: IncomingMessage) => string {
  const prefix = randomBytes(8).toString('hex');
  let count = 0;
  return (request) => {
    const given = request?.headers[REQUEST_ID_HEADER];
    return typeof given === 'string' && REQUEST_ID.test(given) && !keys.has(given)
      ? given
      : `${prefix}-${++count}`;
  };
}
