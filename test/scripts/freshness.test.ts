import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { dependenciesAreCurrent } from '../../scripts/lib/dependencies.js';
import { whenChanged } from '../../scripts/lib/stamp.js';

let root: string;
beforeEach(() => {
  root = mkdtempSync(join(tmpdir(), 'qdot-'));
  return () => rmSync(root, { recursive: true });
});

test.each([
  ['nothing is installed', undefined, false],
  ['a package is missing', {}, false],
  ['a package is of another version', { 'node_modules/a': { version: '1.0.0' } }, false],
  ['only an optional package is missing', { 'node_modules/a': { version: '2.0.0' } }, true],
])('dependencies, when %s', (_, installed, current) => {
  const packages = { '': {}, 'node_modules/a': { version: '2.0.0' }, 'node_modules/b': { optional: true } };
  writeFileSync(join(root, 'package-lock.json'), JSON.stringify({ packages }));
  if (installed) {
    mkdirSync(join(root, 'node_modules'));
    writeFileSync(join(root, 'node_modules/.package-lock.json'), JSON.stringify({ packages: installed }));
  }
  expect(dependenciesAreCurrent(root)).toBe(current);
});

test('a step runs again when its inputs change', () => {
  const ran = [];
  for (const input of 'aabba') whenChanged(join(root, 'stamp'), input, () => ran.push(input));
  expect(ran).toEqual(['a', 'b', 'a']);
});

test('a failed step spoils the result before it', () => {
  const stamp = join(root, 'stamp');
  let runs = 0;
  whenChanged(stamp, 'good', () => runs++);
  expect(() => whenChanged(stamp, 'bad', () => JSON.parse('{'))).toThrow(SyntaxError);
  whenChanged(stamp, 'good', () => runs++);
  expect(runs).toBe(2);
});
