import { collectDefaultMetrics, Registry } from 'prom-client';

/** Gauges with a counter's suffix, which promtool refuses. Each is the sum of a gauge that stays. */
const MISNAMED = [
  'nodejs_active_handles_total',
  'nodejs_active_requests_total',
  'nodejs_active_resources_total',
];

let shared: Registry | undefined;

/** A new registry with the process's metrics. Their observers cannot be stopped, so all apps share one set. */
export function processRegistry(): Registry {
  if (!shared) {
    shared = new Registry();
    collectDefaultMetrics({ register: shared });
    for (const name of MISNAMED) shared.removeSingleMetric(name);
  }
  return Registry.merge([shared]);
}
