import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { folderForFile } from '../support/folder.ts';
import { ROOT } from './support/service.ts';

const checkout = folderForFile();
const recording = join(folderForFile(), 'next');
const record = (...args: string[]) =>
  promisify(execFile)('npm', ['run', 'record-release', '--', ...args], { cwd: ROOT });

test('this build can be recorded as the next release, but never over a recording', async () => {
  await record(ROOT, recording);
  const last = join(ROOT, 'test/released/0.1.0-3077842');
  expect(readdirSync(recording)).toEqual(expect.arrayContaining(readdirSync(last)));
  const exportsIn = (folder: string) => readFileSync(join(folder, 'exports.ts'), 'utf8').split('\n');
  expect(exportsIn(recording)).toEqual(expect.arrayContaining(exportsIn(last)));
  await expect(record(ROOT, recording)).rejects.toThrow('is recorded already');
});

test('a version that has been released is not recorded again', async () => {
  writeFileSync(join(checkout, 'package.json'), '{"version": "0.1.0"}');
  await expect(record(checkout)).rejects.toThrow('is recorded already');
});
