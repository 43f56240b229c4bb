import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { dotRequestSchema } from '../../src/api/dot.ts';
import { PROBLEMS } from '../../src/common/problems.ts';
import { resultOf, startService } from '../support/service.ts';

const root = new URL('../../', import.meta.url);
const read = (path) => readFileSync(new URL(path, root), 'utf8');
const document = JSON.parse(read('openapi/openapi.json'));

test('openapi/ is what the service serves; `npm run openapi` rewrites it', async () => {
  const service = await startService();
  onTestFinished(service.close);
  expect(document).toEqual(await resultOf(service.get('/openapi.json')));
});

test('every route but the pages is in it, and each POST has Server-Timing', async () => {
  const routes = [];
  const service = await startService({}, {}, (app) =>
    app.addHook('onRoute', ({ method, url }) => routes.push(`${method} ${url.replace(/:(\w+)/, '{$1}')}`)),
  );
  onTestFinished(service.close);
  const documented = Object.entries(document.paths).flatMap(([url, item]) =>
    Object.keys(item).map((method) => `${method.toUpperCase()} ${url}`),
  );
  const isPage = (route) => /^(HEAD|OPTIONS) | \/(docs\b.*|explorer\/.*|openapi\.json)?$/.test(route);
  expect(routes.filter((route) => !isPage(route)).sort()).toEqual(documented.sort());
  const posts = Object.values(document.paths).flatMap(({ post }) => post ?? []);
  expect(posts.filter(({ responses }) => !responses[200].headers['Server-Timing'])).toEqual([]);
});

test("Redocly's linter passes it", () => {
  const { status, stdout, stderr } = spawnSync('node_modules/.bin/redocly', ['lint'], {
    cwd: root,
    encoding: 'utf8',
    env: { ...process.env, REDOCLY_TELEMETRY: 'off', REDOCLY_SUPPRESS_UPDATE_NOTICE: 'true' },
  });
  expect(status, stdout + stderr).toBe(0);
});

function* fieldsIn(node, path = '') {
  if (typeof node !== 'object' || node === null) return;
  for (const [key, child] of Object.entries(node)) {
    if (/\/(properties|parameters|headers)$/.test(path)) yield { path: `${path}/${key}`, ...child };
    yield* fieldsIn(child, `${path}/${key}`);
  }
}

test('every option and field has a description', () => {
  const fields = [...fieldsIn(document)];
  expect(fields.length).toBeGreaterThan(50);
  expect(fields.filter(({ description }) => !description || /^undefined/.test(description))).toEqual([]);
});

test('docs/api.md names every option and problem code', () => {
  const page = read('docs/api.md');
  const names = [...Object.keys(dotRequestSchema.shape), ...Object.keys(PROBLEMS)];
  expect(names.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
