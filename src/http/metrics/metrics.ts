import type { FastifyInstance, FastifyReply } from 'fastify';
import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import type { DotResult } from '../../api/dot.ts';
import { PRECISIONS } from '../../common/names.ts';
import type { Engine } from '../../engine/engine.ts';
import type { Admission } from '../admission/admission.ts';
import { Count, Durations, family, memoized } from './series.ts';
import { SolveMetrics } from './solves.ts';

/** The route of a request that matched none. */
export const UNMATCHED = 'unmatched';

const METHODS = new Set(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']);
const PHASES = ['receive', 'queue', 'select', 'compute'] as const;

/** In milliseconds. */
export type RequestTimings = Record<(typeof PHASES)[number], number>;

/** What a route's result may tell. */
export type Outcome = Pick<DotResult, 'backend'> &
  Partial<Pick<DotResult, 'toleranceMet' | 'rounds' | 'precisions'>>;

interface Ended {
  route: string;
  method?: string;
  status: number;
  milliseconds?: number;
}

/** Every label comes from a fixed set: a route is its pattern, never the caller's path. */
export class Metrics {
  readonly registry: Registry = processRegistry();
  readonly deviceFaults: Count = this.#counter('device_faults', 'Faults of a CUDA device, mended or not.')();
  readonly solves: SolveMetrics = new SolveMetrics(
    this.#counter('solves', 'Solves that gave an x, by why they stopped.'),
    this.#counter('solver_iterations', 'Their iterations.'),
  );
  readonly #unmet = this.#counter('unmet_tolerances', 'Results with toleranceMet false.')();
  readonly #rounds = this.#counter('rounds', 'Plans summed for the results.')();
  readonly #results: (backend: Outcome['backend']) => Count;
  readonly #components: { precision: keyof DotResult['precisions']; count: Count }[];
  readonly #requests: (route: string) => (method: string) => (status: number) => Count;
  readonly #durations: (route: string) => Durations;
  readonly #phases: (route: string) => { phase: keyof RequestTimings; durations: Durations }[];

  constructor() {
    const results = this.#counter('results', 'Results computed, by backend.');
    const components = this.#counter('components', 'Pairs in the results, by precision.');
    const requests = this.#counter('http_requests', 'Requests ended. Status 499 means that the caller left.');
    const durations = this.#histogram(
      'http_request_duration',
      "From a request's headers to its reply's end.",
    );
    const phases = this.#histogram('phase_duration', 'The phases of Server-Timing.');
    this.#results = memoized((backend) => results({ backend }));
    this.#components = (['zero', ...PRECISIONS] as const).map((precision) => ({
      precision,
      count: components({ precision }),
    }));
    this.#requests = memoized((route) =>
      memoized((method) => memoized((status) => requests({ route, method, status }))),
    );
    this.#durations = memoized((route) => durations({ route }));
    this.#phases = memoized((route) =>
      PHASES.map((phase) => ({ phase, durations: phases({ route, phase }) })),
    );
  }

  /** The one call of a route that computed: sets Server-Timing, and records the phases and any result. */
  record(reply: FastifyReply, timings: RequestTimings, outcome?: Outcome): void {
    reply.header('server-timing', serverTiming(timings));
    const route = reply.request.routeOptions.url ?? UNMATCHED;
    for (const { phase, durations } of this.#phases(route)) durations.observe(timings[phase]);
    if (!outcome) return;
    const { backend, toleranceMet, rounds = 0, precisions } = outcome;
    this.#results(backend).value++;
    this.#rounds.value += rounds;
    if (toleranceMet === false) this.#unmet.value++;
    if (precisions) for (const { precision, count } of this.#components) count.value += precisions[precision];
  }

  countRequest({ route, method = '', status, milliseconds }: Ended): void {
    this.#requests(route)(METHODS.has(method) ? method : 'other')(status).value++;
    if (milliseconds !== undefined) this.#durations(route).observe(milliseconds);
  }

  /** Adds a gauge that is read at each scrape. */
  gauge(name: string, help: string, read: () => number | Promise<number>): void {
    const gauge = new Gauge({
      name: `qdot_${name}`,
      help,
      registers: [this.registry],
      collect: async (): Promise<void> => gauge.set(await read()),
    });
  }

  /** Adds a counter that is kept elsewhere, and read at each scrape. */
  total(name: string, help: string, read: () => number): void {
    const counter = new Counter({
      name: `qdot_${name}_total`,
      help,
      registers: [this.registry],
      collect: (): void => {
        counter.reset();
        counter.inc(read());
      },
    });
  }

  #counter(name: string, help: string): ReturnType<typeof family<Count>> {
    return family(this.registry, Count, `qdot_${name}_total`, help);
  }

  #histogram(name: string, help: string): ReturnType<typeof family<Durations>> {
    return family(this.registry, Durations, `qdot_${name}_seconds`, help);
  }
}

export function serverTiming({ receive, queue, select, compute }: RequestTimings): string {
  return `receive;dur=${fixed(receive)}, queue;dur=${fixed(queue)}, select;dur=${fixed(select)}, compute;dur=${fixed(compute)}`;
}

/** Gives what toFixed(3) would, by way of integers, which V8 converts far faster. */
function fixed(milliseconds: number): string {
  const microseconds = Math.max(0, Math.round(1000 * milliseconds));
  return `${Math.floor(microseconds / 1000)}.${String(microseconds % 1000).padStart(3, '0')}`;
}

/** Gauges with a counter's suffix, which promtool refuses. Each is the sum of a gauge that stays. */
const MISNAMED = [
  'nodejs_active_handles_total',
  'nodejs_active_requests_total',
  'nodejs_active_resources_total',
];

let shared: Registry | undefined;

/** A new registry with the process's metrics. Their observers cannot be stopped, so all apps share one set. */
function processRegistry(): Registry {
  if (!shared) {
    shared = new Registry();
    collectDefaultMetrics({ register: shared });
    for (const name of MISNAMED) shared.removeSingleMetric(name);
  }
  return Registry.merge([shared]);
}

declare module 'fastify' {
  interface FastifyInstance {
    metrics: Metrics;
  }
}

export function collectMetrics(app: FastifyInstance, engine: Engine, admission: Admission): void {
  const metrics = new Metrics();
  app.decorate('metrics', metrics);
  metrics.gauge('inflight_bytes', 'Bytes held by admitted requests.', () => admission.stats.bytesInFlight);
  metrics.gauge('queued_requests', 'Requests that wait for memory.', () => admission.stats.queued);
  metrics.gauge('queued_bytes', 'Bytes that they wait for.', () => admission.stats.queuedBytes);
  metrics.gauge('running_solves', 'Solves under way.', () => metrics.solves.running);
  engine.on('deviceFault', () => metrics.deviceFaults.value++);
}
