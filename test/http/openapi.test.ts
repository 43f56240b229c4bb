import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { PROBLEMS } from '../../src/http/problems.ts';
import { dotRequestSchema } from '../../src/http/schemas/dot.ts';
import { resultOf, startService } from '../support/service.ts';

const root = new URL('../../', import.meta.url);
const read = (path) => readFileSync(new URL(path, root), 'utf8');
const document = JSON.parse(read('openapi/openapi.json'));

test('openapi/ is what the service serves; `npm run openapi` rewrites it', async () => {
  const service = await startService();
  onTestFinished(service.close);
  expect(document).toEqual(await resultOf(service.get('/openapi.json')));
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
