import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderForFile } from '../support/folder.ts';
import { ROOT } from '../system/support/service.ts';

const folder = folderForFile();

test.each([
  ["test('b', ({ skip }) => skip('this machine has a driver'))", 0],
  ["test('b', ({ skip }) => skip('there is no nvcc'))", 1],
  ["describe.skipIf(true)('b', () => test('c', () => {}))", 1],
])('in CI, %s ends with exit code %i', (source, code) => {
  writeFileSync(join(folder, 'a.test.js'), `test('a', () => {}); ${source}`);
  const args = ['run', '--globals', `--reporter=${join(ROOT, '.ci/no-skips.js')}`];
  const { status, stderr } = spawnSync(join(ROOT, 'node_modules/.bin/vitest'), args, { cwd: folder });
  expect([status, stderr.includes('No test may be skipped')]).toEqual([code, code === 1]);
});
