import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { compile } from './support/compile.ts';
import { createSandbox } from './support/sandbox.ts';
import { ROOT, startService } from './support/service.ts';

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const sandbox = createSandbox();
const service = await startService({ env: { QDOT_DATA_DIR: join(sandbox.folder, 'data') } });
afterAll(async () => {
  await service.stop();
  sandbox.remove();
});

mkdirSync(join(sandbox.folder, 'node_modules'));
symlinkSync(ROOT, join(sandbox.folder, 'node_modules/qdot'));

const blocksOf = (page: string) =>
  [...read(page).matchAll(/^```(\w*)\n(.*?)^```/gms)].map(([, language, code]) => ({
    language,
    code: code.replaceAll('localhost:8080', new URL(service.url).host),
  }));
const readme = blocksOf('README.md');
const codeIn = (language: string, blocks = readme) =>
  blocks.filter((block) => block.language === language).map(({ code }) => code);
const commands = codeIn('sh').flatMap((code) => code.replaceAll('\\\n', '').trim().split(/\n+/));
const python = (code: string) => sandbox.run([process.env.PYTHON ?? '/usr/bin/python3', '-c', code]);
await python("import numpy as np; np.save('x.npy', [1., 2.]); np.save('y.npy', [3., 4.])");

test('the README has no example that is left unchecked', () => {
  expect(new Set(readme.map(({ language }) => language))).toEqual(new Set(['sh', 'json', 'python', 'ts']));
  // clone.test.ts and image.test.ts cover what npm and docker would build.
  const { scripts } = JSON.parse(read('package.json'));
  for (const command of commands.filter((line) => !/^(curl|docker|npx qdot) /.test(line))) {
    expect(Object.keys(scripts), command).toContain(/^npm (?:run )?(\S+)/.exec(command)?.[1]);
  }
});

test('the curl commands succeed, and give the replies shown', async () => {
  const replies = [];
  for (const command of commands.filter((line) => line.startsWith('curl '))) {
    expect(command).toContain(new URL(service.url).host);
    replies.push(JSON.parse(await sandbox.run(['sh', '-c', command.replace('curl', 'curl --fail')])));
  }
  expect(replies[0].value).toBe(11);
  for (const shown of codeIn('json')) expect(replies).toContainEqual(JSON.parse(shown));
});

test.each(commands.filter((line) => line.startsWith('npx qdot ')))('%s prints x·y', async (command) => {
  const main = join(ROOT, JSON.parse(read('package.json')).bin.qdot);
  expect(await sandbox.run([process.execPath, main, ...command.split(' ').slice(2)])).toMatch(/^value +11\n/);
});

test.each(codeIn('python'))('Python example %# prints a value within its bound of x·y', async (code) => {
  const output = await python(`${code}\nprint(np.dot(x, y))`);
  const [value, bound, plain] = /^(\S+) ± (\S+) .*\n(\S+)\n$/.exec(output).slice(1).map(Number);
  expect(Math.abs(value - plain)).toBeLessThanOrEqual(bound);
});

test.each([...codeIn('ts'), ...codeIn('ts', blocksOf('docs/library.md'))].map((code, at) => [at, code]))(
  'TypeScript example %i compiles, and prints what its comments say',
  async (at, code) => {
    writeFileSync(join(sandbox.folder, `example-${at}.mts`), code);
    await compile(sandbox, sandbox.folder, [`example-${at}.mts`]);
    const promised = [...code.matchAll(/console\.log\(.*; \/\/ (.*)/g)].map(([, line]) => line);
    const printed = await sandbox.run([process.execPath, `example-${at}.mjs`]);
    expect(printed.trimEnd().split('\n')).toEqual(promised);
  },
);
