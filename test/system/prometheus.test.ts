import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { QdotClient } from '../../src/client/index.ts';
import { freePorts, startDaemon } from './support/daemon.ts';
import { createSandbox } from './support/sandbox.ts';
import { ROOT, startService } from './support/service.ts';

const KEY = 'key-for-scrapes';

const sandbox = createSandbox();
const service = await startService({
  env: { QDOT_API_KEYS: KEY, QDOT_DATA_DIR: join(sandbox.folder, 'data') },
});
afterAll(async () => {
  await service.stop();
  sandbox.remove();
});
await new QdotClient(service.url, { apiKey: KEY }).dot([3, 0.001, 0], [5, 0.002, 7], { tolerance: 0.01 });
const page = await (
  await fetch(`${service.url}/metrics`, { headers: { authorization: `Bearer ${KEY}` } })
).text();

test('promtool accepts the metrics', () => {
  const check = (input) => spawnSync('promtool', ['check', 'metrics'], { input, encoding: 'utf8' });
  expect(check(page)).toMatchObject({ status: 0, stderr: '' });
  expect(check(page.replaceAll('rounds_total', 'rounds')).stderr).toContain('qdot_rounds');
});

test('docs/operations.md lists exactly the metrics served', () => {
  const listed = readFileSync(join(ROOT, 'docs/operations.md'), 'utf8').match(/(?<=`)qdot_\w+(?=`)/g);
  expect(new Set(listed)).toEqual(new Set(page.match(/(?<=^# TYPE )qdot_\w+/gm)));
});

test('Prometheus scrapes them with the key, and not without', async () => {
  const job = { scrape_interval: '1s', static_configs: [{ targets: [new URL(service.url).host] }] };
  const config = join(sandbox.folder, 'prometheus.yml');
  const jobs = [
    { job_name: 'keyed', authorization: { credentials: KEY }, ...job },
    { job_name: 'keyless', ...job },
  ];
  writeFileSync(config, stringify({ scrape_configs: jobs }, { aliasDuplicateObjects: false }));
  const address = `127.0.0.1:${await freePorts(1)}`;
  await startDaemon(
    [
      'prometheus',
      `--config.file=${config}`,
      `--storage.tsdb.path=${sandbox.folder}/data`,
      `--web.listen-address=${address}`,
    ],
    `http://${address}/-/ready`,
  );
  const ask = async (query) => {
    const { data } = await (
      await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query })}`)
    ).json();
    return Object.fromEntries(data.result.map(({ metric, value }) => [metric.job, Number(value[1])]));
  };
  await expect.poll(() => ask('up'), { timeout: 60_000, interval: 250 }).toEqual({ keyed: 1, keyless: 0 });
  expect(await ask('sum by (job) (qdot_components_total)')).toEqual({ keyed: 3 });
  expect(
    (await ask('histogram_quantile(0.5, qdot_phase_duration_seconds_bucket{phase="compute"})')).keyed,
  ).toBeGreaterThan(0);
});
