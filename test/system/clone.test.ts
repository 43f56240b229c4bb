import { appendFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createSandbox } from './support/sandbox.ts';
import { expectToServe } from './support/serves.ts';

const sandbox = createSandbox();
const clone = join(sandbox.folder, 'a clone');
const PRODUCTS = ['node_modules/.package-lock.json', 'dist/cli/main.js', 'build/Release/qdot.node'];

const start = () => expectToServe({ command: ['npm', 'start'], cwd: clone, env: sandbox.env });
const modified = (path) => statSync(join(clone, path)).mtimeMs;

async function remadeByStart() {
  const before = PRODUCTS.map(modified);
  await start();
  return PRODUCTS.filter((path, index) => modified(path) !== before[index]);
}

let firstOutput: string;
beforeAll(async () => {
  await sandbox.run(['git', 'clone', await sandbox.snapshot(), clone]);
  firstOutput = await start();
});
afterAll(sandbox.remove);

test('npm start installs, builds and serves, and leaves the clone clean', async () => {
  expect(firstOutput).toMatch(/installing dependencies.*compiling TypeScript.*configuring the native addon/s);
  expect(await sandbox.run(['git', 'status', '--porcelain'], clone)).toBe('');
});

test('a second start rebuilds nothing', async () => {
  expect(await remadeByStart()).toEqual([]);
});

test('a change to the TypeScript rebuilds only that', async () => {
  appendFileSync(join(clone, 'src/version.ts'), '// changed\n');
  expect(await remadeByStart()).toEqual(['dist/cli/main.js']);
});

test('a change to the C++ rebuilds only that', async () => {
  appendFileSync(join(clone, 'native/core/plan.cc'), '// changed\n');
  expect(await remadeByStart()).toEqual(['build/Release/qdot.node']);
});

test('npm test needs nothing more', async () => {
  expect(await sandbox.run(['npm', 'test', '--', 'test/engine/addon.test.ts'], clone)).toMatch(/\d+ passed/);
});
