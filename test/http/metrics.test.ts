import { expect, onTestFinished, test } from 'vitest';
import { QdotError } from '../../src/common/errors.ts';
import { Engine } from '../../src/engine/engine.ts';
import { Durations } from '../../src/http/metrics/series.ts';
import { readSettings } from '../../src/settings.ts';
import { EXAMPLE_REQUEST } from '../support/examples.ts';
import { resultOf, startService } from '../support/service.ts';

async function start(dependencies = {}) {
  const service = await startService({}, dependencies);
  onTestFinished(service.close);
  const scrape = async () => {
    const lines = (await (await service.get('/metrics')).text()).match(/^qdot_.*/gm);
    return Object.fromEntries(
      lines.map((line) => line.split(' ')).map(([name, value]) => [name, Number(value)]),
    );
  };
  return { ...service, scrape };
}

test('the counts are the sums of the replies', async () => {
  const { dot, scrape } = await start();
  await resultOf(dot(EXAMPLE_REQUEST));
  const unmet = await resultOf(dot({ x: [0.1], y: [0.1], tolerance: 0 }));
  await dot({ x: [1] });
  expect(await scrape()).toMatchObject({
    'qdot_http_requests_total{route="/v1/dot",method="POST",status="200"}': 2,
    'qdot_http_requests_total{route="/v1/dot",method="POST",status="422"}': 1,
    'qdot_http_request_duration_seconds_count{route="/v1/dot"}': 3,
    'qdot_phase_duration_seconds_bucket{route="/v1/dot",phase="compute",le="+Inf"}': 2,
    'qdot_results_total{backend="cpu"}': 2,
    'qdot_components_total{precision="zero"}': 1,
    'qdot_components_total{precision="perforated"}': 1,
    'qdot_components_total{precision="half"}': 1,
    'qdot_components_total{precision="single"}': 0,
    'qdot_components_total{precision="quad"}': 1,
    qdot_rounds_total: 1 + unmet.rounds,
    qdot_unmet_tolerances_total: 1,
    qdot_device_faults_total: 0,
  });
});

test("a caller's text never becomes a label", async () => {
  const { url, scrape } = await start();
  for (const [method, path] of [
    ['PURGE', '/mine'],
    ['LOCK', '/v1/mine'],
    ['GET', '/%zzmine'],
    ['GET', '/docs/static/mine'],
  ]) {
    await (await fetch(url + path, { method })).text();
  }
  const samples = await scrape();
  expect(samples['qdot_http_requests_total{route="unmatched",method="other",status="404"}']).toBe(2);
  expect(Object.keys(samples).join()).not.toMatch(/mine|PURGE|LOCK/);
});

test('device faults are counted', async () => {
  const engine = new Engine(readSettings({}).engine);
  const { scrape } = await start({ engine });
  engine.emit('deviceFault', new QdotError('device_fault', 'lost'));
  expect(await scrape()).toMatchObject({ qdot_device_faults_total: 1 });
});

test('buckets are cumulative, in seconds, and hold their upper limit', () => {
  const durations = new Durations();
  for (const milliseconds of [500, 1000, 1500, 100_000]) durations.observe(milliseconds);
  const samples = durations
    .samples('t', {})
    .map(({ metricName, labels, value }) => [labels.le ?? metricName, value]);
  expect(Object.fromEntries(samples)).toMatchObject({
    0.25: 0,
    0.5: 1,
    1: 2,
    2.5: 3,
    60: 3,
    '+Inf': 4,
    t_sum: 103,
    t_count: 4,
  });
});
