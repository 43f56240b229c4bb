// A route is declared once. The declaration gives its validation, its types, its OpenAPI entry and its handler.

import type { FastifyReply, FastifyRequest } from 'fastify';
import type { z } from 'zod';
import type { SolverProgress } from '../api/solvers.ts';
import { NDJSON_MEDIA_TYPE, NPY_MEDIA_TYPE, READ_AS_HEADER } from '../common/names.ts';
import type { Engine } from '../engine/engine.ts';
import type { Input } from '../formats/decode.ts';
import type { MatrixStore } from '../matrices/store.ts';
import type { Timings } from '../qdot/phase-clock.ts';
import type { Contents } from '../requests/contents.ts';
import { type GivenOptions, OptionReader } from '../requests/option-reader.ts';
import { readRequest } from '../requests/read.ts';
import type { Settings } from '../settings.ts';
import { prefers } from './accept.ts';
import type { RequestScope } from './admission/request-scope.ts';
import type { BodyReceiver, BodyRules } from './body/receiver.ts';
import { LongReply } from './long-reply.ts';
import type { Metrics, Outcome, RequestTimings } from './metrics/metrics.ts';
import type { Operation } from './openapi.ts';
import type { Drain } from './plugins/drain.ts';
import { noteProblem } from './plugins/problem-replies.ts';
import { ProgressLines } from './progress-lines.ts';
import { serialize } from './serialize.ts';

const ASKS_READING = READ_AS_HEADER.toLowerCase();
/** Two such lines, escaped, stay within the 4 KiB that nginx allows a reply's headers. */
const MAX_READING_LENGTH = 250;

/** What all routes share. */
export interface Services {
  engine: Engine;
  settings: Settings;
  receiver: BodyReceiver;
  drain: Drain;
  metrics: Metrics;
  /** Throws where the service stores no matrices. */
  storage(): MatrixStore;
}

export type RouteRequest = FastifyRequest<{
  Params: { id: string };
  Querystring: Record<string, string | string[]>;
}>;

export interface Route extends Operation {
  handle(request: RouteRequest, reply: FastifyReply, services: Services): unknown;
}

interface PlainRoute<Options extends z.ZodObject, Reply extends z.ZodType> extends Operation {
  /** Without this the query is ignored. */
  options?: Options;
  reply: Operation['reply'] & { schema?: Reply };
  answer(
    request: RouteRequest,
    services: Services,
    options: z.output<Options>,
  ): z.output<Reply> | Promise<z.output<Reply>>;
}

/** A route that takes no body. */
export function plainRoute<Options extends z.ZodObject, Reply extends z.ZodType>(
  route: PlainRoute<Options, Reply>,
): Route {
  const reader = route.options && new OptionReader(route.options);
  const { schema, mediaType } = route.reply;
  return {
    ...route,
    async handle(request, reply, services) {
      if (route.usesStorage) services.storage();
      const options = reader?.read(reader.fromQuery(request), new Map());
      const answer = await route.answer(request, services, options as z.output<Options>);
      if (mediaType) reply.type(mediaType);
      return schema ? answer : reply.code(204).send();
    },
  };
}

/** One request, as its route's `compute` sees it. */
export interface Call<Target> extends Services {
  scope: RequestScope;
  /** What `find` gave. */
  target: Target;
  prefersNpy: boolean;
  /** Set where the route streams, and the caller asked for that. */
  onProgress: ((progress: SolverProgress) => void) | undefined;
}

export interface Computed<Result> {
  result: Result | LongReply;
  /** Without these, all the time that was not spent waiting counts as `compute`. */
  timings?: Timings;
  /** What the metrics count of the result. */
  outcome?: Outcome | undefined;
}

interface ComputingRoute<Options extends z.ZodObject, Arrays, Reply extends z.ZodType, Target>
  extends Omit<Operation, 'method'> {
  options: Options;
  contents: Contents<z.output<Options>, Arrays>;
  body: NonNullable<Operation['body']> & BodyRules;
  reply: Operation['reply'] & { schema: Reply };
  /** Looks up what the URL names before the body is read, so that a mistake does not wait for an upload. */
  find?(query: GivenOptions, request: RouteRequest, services: Services): Target | Promise<Target>;
  /** The work, in pairs. Long work waits for its turn. A route without a cost takes its own turns. */
  cost?(arrays: Arrays): number;
  compute(arrays: Arrays, options: z.output<Options>, call: Call<Target>): Promise<Computed<z.output<Reply>>>;
}

/** A route that reads the query, admits, receives, decodes, waits for a turn, computes, times and replies. */
export function computingRoute<Options extends z.ZodObject, Arrays, Reply extends z.ZodType, Target>(
  route: ComputingRoute<Options, Arrays, Reply, Target>,
): Route {
  const reader = new OptionReader(route.options);
  const { contents, body } = route;
  const offersNpy = route.reply.npy !== undefined;

  async function handle(request: RouteRequest, reply: FastifyReply, services: Services): Promise<unknown> {
    const arrived = performance.now();
    if (offersNpy)
      reply.header('vary', reply.hasHeader('vary') ? `${reply.getHeader('vary')}, Accept` : 'Accept');
    if (route.usesStorage) services.storage();
    const query = reader.fromQuery(request);
    const target = (route.find && (await route.find(query, request, services))) as Target;
    const { accept } = request.headers;
    const prefersNpy = offersNpy && prefers(accept, NPY_MEDIA_TYPE, 'application/json');
    const streams =
      route.reply.streams &&
      prefers(accept, NDJSON_MEDIA_TYPE, prefersNpy ? NPY_MEDIA_TYPE : 'application/json');
    let lines: ProgressLines | undefined;

    async function answerTo(input: Input, scope: RequestScope): Promise<unknown> {
      scope.showsNumbers = request.headers[ASKS_READING] === 'numbers';
      if (scope.showsNumbers || request.headers[ASKS_READING] === 'true') scope.readings = new Map();
      const { options, arrays } = await readRequest(reader, contents, query, input, scope);
      if (scope.readings) reply.raw.setHeader(READ_AS_HEADER, readingsHeader(scope.readings));
      const receive = performance.now() - arrived - scope.queueTime;
      const timingsSoFar = (timings?: Timings): RequestTimings => {
        const queue = scope.queueTime;
        const { select, compute } = timings ?? {
          select: 0,
          compute: performance.now() - arrived - receive - queue,
        };
        return { receive, queue, select, compute };
      };
      if (streams) lines = new ProgressLines(reply, timingsSoFar);
      const { engine, settings, receiver, drain, metrics, storage } = services;
      const onProgress = lines?.note;
      const call = {
        engine,
        settings,
        receiver,
        drain,
        metrics,
        storage,
        scope,
        target,
        prefersNpy,
        onProgress,
      };
      const { result, timings, outcome } = await scope.inTurn(route.cost?.(arrays) ?? 0, () =>
        route.compute(arrays, options, call),
      );
      metrics.record(reply, timingsSoFar(timings), outcome);
      if (!(result instanceof LongReply)) return result;
      if (lines) await result.deliverAfter(lines.finish(), reply, settings.limits);
      else await result.deliver(reply, prefersNpy, settings.limits);
      return undefined;
    }

    try {
      // Returning the reply tells Fastify that it has been sent.
      return (await services.receiver.withInput(reply.raw, body, contents.soleName, answerTo)) ?? reply;
    } catch (error) {
      if (!lines?.abandon()) throw error;
      lines.finish().end(`${serialize({ problem: noteProblem(error as Error, request, reply) })}\n`);
      return reply;
    }
  }

  const problems = [400, 408, 413, 415, 422, 500, 503, ...(route.problems ?? [])];
  return { ...route, method: 'POST', problems, handle };
}

/** JSON in the visible ASCII that a header allows. */
function readingsHeader(readings: ReadonlyMap<string, string>): string {
  const shortened = [...readings].map(([name, line]) => [
    name,
    line.length > MAX_READING_LENGTH ? `${line.slice(0, MAX_READING_LENGTH - 50)}…${line.slice(-49)}` : line,
  ]);
  return JSON.stringify(Object.fromEntries(shortened)).replace(
    /[^ -~]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
