import { maxHeaderSize, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import type { ConnectionError, FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { describe } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import {
  type ErrorCode,
  PROBLEM_MEDIA_TYPE,
  PROBLEMS,
  type Problem,
  problemOf,
} from '../../common/problems.ts';
import { errnoOf } from '../../matrices/failures.ts';
import { discardBody } from '../body/unread.ts';
import { UNMATCHED } from '../metrics/metrics.ts';
import { serialize } from '../serialize.ts';
import { CALLER_LEFT, exchangeOf, unfinishedExchange, writeLine } from './request-log.ts';

const RETRY_AFTER_SECONDS = 1;

export function replyWithProblems(app: FastifyInstance): void {
  app.setErrorHandler(sendProblem);
  app.setNotFoundHandler(({ method, url }, reply) => {
    const path = url.split('?', 1)[0] as string;
    // With CORS every path has an OPTIONS route, which takes only preflights.
    const allowed = app.supportedMethods
      .filter((other) => other !== 'OPTIONS' && app.findRoute({ method: other, url: path }))
      .join(', ');
    if (!allowed)
      throw new QdotError('not_found', `expected a route listed at /docs, received ${describe(path)}`);
    reply.header('allow', allowed);
    throw new QdotError(
      'method_not_allowed',
      `expected ${allowed} for ${describe(path)}, received ${method}`,
    );
  });
}

export function sendProblem(
  error: FastifyError | QdotError,
  request: FastifyRequest,
  reply: FastifyReply,
): void {
  const problem = noteProblem(error, request, reply);
  if (problem.code === 'overloaded') reply.header('retry-after', RETRY_AFTER_SECONDS);
  discardBody(reply.raw);
  reply.code(problem.status).type(PROBLEM_MEDIA_TYPE).send(serialize(problem));
}

/** Gives the error's document, and notes it for the request's log line. */
export function noteProblem(error: Error, request: FastifyRequest, reply: FastifyReply): Problem {
  const problem = documentOf(error instanceof QdotError ? error : translate(error as FastifyError, request));
  const exchange = exchangeOf(request, reply);
  exchange.code ??= problem.code;
  if (problem.status === 500) exchange.error = error;
  if (problem.code === 'storage_full') exchange.warning = errnoOf(error.cause) ?? 'QDOT_MAX_DATA_BYTES';
  return problem;
}

function documentOf({ code, message, place, remedies }: QdotError): Problem {
  return problemOf(code in PROBLEMS ? (code as ErrorCode) : 'internal_error', message, {
    ...place,
    remedies,
  });
}

function translate({ statusCode = 500, message }: FastifyError, { headers }: FastifyRequest): QdotError {
  if (statusCode === 415) {
    const received = describe(headers['content-type']);
    return new QdotError('unsupported_media_type', `expected a valid Content-Type, received ${received}`);
  }
  if (statusCode < 500) return new QdotError('bad_request', message);
  return new QdotError('internal_error', "an unexpected error occurred; the service's log has the cause");
}

/** Answers what Node's HTTP parser refused, where there is only a socket to write to. */
export function sendConnectionProblem(
  app: FastifyInstance,
  nextId: () => string,
  error: ConnectionError,
  socket: Socket,
): void {
  // A fault in a body belongs to a request that has its id and its line, and perhaps its reply.
  const exchange = unfinishedExchange(socket);
  if (socket.writable && error.code !== 'ECONNRESET' && !exchange?.reply.raw.headersSent) {
    const problem = documentOf(translateConnectionError(error));
    const body = serialize(problem);
    const reqId = exchange?.reply.request.id ?? nextId();
    socket.write(
      `HTTP/1.1 ${problem.status} ${STATUS_CODES[problem.status]}\r\nConnection: close\r\nX-Request-Id: ${reqId}\r\n` +
        `Content-Type: ${PROBLEM_MEDIA_TYPE}\r\nContent-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`,
    );
    const ending = {
      status: error.code === 'HPE_INVALID_EOF_STATE' ? CALLER_LEFT : problem.status,
      code: problem.code,
    };
    if (exchange) Object.assign(exchange, ending);
    else writeLine(app, { reqId, route: UNMATCHED, ...ending });
  }
  socket.destroy();
}

function translateConnectionError({ code, message }: ConnectionError): QdotError {
  switch (code) {
    case 'HPE_HEADER_OVERFLOW':
      return new QdotError(
        'headers_too_large',
        `expected at most ${maxHeaderSize} bytes of URL and headers, received more`,
      );
    case 'ERR_HTTP_REQUEST_TIMEOUT':
      return new QdotError('request_timeout', 'expected the rest of the request, received nothing in time');
    default:
      return new QdotError('bad_request', `expected an HTTP/1.1 request: ${message}`);
  }
}
