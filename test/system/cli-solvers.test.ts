import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { chainFile } from '../support/chain.ts';
import { folderForFile } from '../support/folder.ts';
import { npyOf } from '../support/npy.ts';
import { startService } from '../support/service.ts';
import { ROOT } from './support/service.ts';
import { shellWith } from './support/shell.ts';

/** Dense, it would take 320 GB. Conjugate gradient needs many seconds for it. */
const ROWS = 200_000;

const { run, folder } = shellWith({
  'A.mtx': chainFile(3),
  'long.mtx': chainFile(ROWS),
  'skew.csv': '2.0,1\n0,2\n',
  'b.npy': npyOf([0, 0, 4]),
  'x.txt': '1\n2\n3\n',
  'short.npy': npyOf([1, 2]),
  'two.npy': npyOf([1, 2, 3, 1, 1, 1], 'float32', [2, 3]),
});
const service = await startService({ QDOT_DATA_DIR: folderForFile() });
afterAll(service.close);

const jsonOf = async (line) => JSON.parse((await run(`qdot ${line} --json`)).stdout);

describe.each([
  ['in process', ''],
  ['in a data folder', '--data-dir data'],
  ['on a service', `--url ${service.url}`],
])('%s', (_name, where) => {
  test('solve says what is proven, and writes x', async () => {
    const { code, stdout } = await run(
      `qdot solve A.mtx b.npy --verify --out out.txt ${where} && cat out.txt`,
    );
    const [converged, residual, error, x, ...elements] = stdout.trimEnd().split('\n');
    expect([code, converged, x]).toEqual([
      0,
      'converged   yes, in 3 iterations',
      'x           written to out.txt',
    ]);
    expect(residual).toMatch(/^residual +proven: ‖b − A·x‖ ≤ \d/);
    const bound = Number(/within (\S+) of the exact solution/.exec(error)[1]);
    expect(bound).toBeLessThan(1e-12);
    expect(elements.map((element, row) => Math.abs(element - (row + 1)) <= bound)).toEqual([
      true,
      true,
      true,
    ]);
  });

  test('a solve that does not converge exits with 5, and writes an x to go on from', async () => {
    const { code, stdout, stderr } = await run(`qdot solve A.mtx --max-iterations 1 --out part.npy ${where}`);
    expect([code, stderr]).toEqual([5, expect.stringContaining('so b is A·1')]);
    expect(stdout).toMatch(/^converged +NO, after 1 iteration: .*--max-iterations/);
    const judged = await jsonOf(`solve A.mtx --x0 part.npy --max-iterations 0 ${where}`);
    expect(judged).toMatchObject({ x: [0.5, 0, 0.5], converged: false });
  });

  test('eigenvalue encloses one, where the matrix is symmetric', async () => {
    const { value, errorBound, converged } = await jsonOf(`eigenvalue A.mtx ${where}`);
    expect([converged, Math.abs(value - 2 - Math.SQRT2) <= errorBound]).toEqual([true, true]);
    const { code, stdout } = await run(`qdot eigenvalue skew.csv --max-iterations 5 ${where}`);
    expect([code, stdout]).toEqual([5, expect.stringContaining('not proven: A is not exactly symmetric')]);
  });

  test.each([
    ['skew.csv short.npy', 3, 'qdot: skew.csv: expected a symmetric matrix'],
    ['A.mtx short.npy', 3, 'qdot: short.npy: b has 2 elements'],
    ['A.mtx b.npy --x0 short.npy', 3, 'qdot: short.npy: x0 has 2 elements'],
  ])('solve %s fails with %i', async (line, code, words) => {
    expect(await run(`qdot solve ${line} -q ${where}`)).toEqual({
      code,
      stdout: '',
      stderr: expect.stringContaining(words),
    });
  });

  if (where)
    test('a stored matrix is solved and multiplied by its id', async () => {
      const { id } = await jsonOf(`matrices store A.mtx --layout sparse ${where}`);
      expect(await jsonOf(`solve ${id} ${where}`)).toEqual(await jsonOf('solve A.mtx'));
      expect((await run(`qdot matrices dots ${id} two.npy ${where}`)).stdout).toBe('0,0,4\n1,0,1\n');
      expect(await jsonOf(`matrices residual ${id} x.txt b.npy ${where}`)).toEqual({
        values: [0, 0, 0],
        normBound: 0,
        backend: 'cpu',
      });
      expect((await jsonOf(`matrices dot ${id} x.txt --selection exact ${where}`)).values).toEqual([0, 0, 4]);
    });
});

test.each([
  ['--out nowhere/x.npy', 3, 'qdot: nowhere/x.npy: no such file'],
  ['--out .', 3, 'qdot: .: expected a file'],
  ['--out x.mtx', 2, 'qdot: --out: expected the name of a .npy'],
  ['--b b.npy', 2, "qdot: --b: expected b's file as the second argument"],
])('%s is refused before any work', async (flags, code, words) => {
  const { stderr, ...rest } = await run(`qdot solve long.mtx ${flags}`);
  expect([stderr.slice(0, words.length), rest]).toEqual([words, { code, stdout: '' }]);
});

test('--out - pipes x, and leaves the words to standard error', async () => {
  const { stdout } = await run('qdot solve A.mtx b.npy --out - | qdot dot - --y x --json');
  expect(JSON.parse(stdout).value).toBeCloseTo(14, 4);
});

test.each(['SIGINT', 'SIGTERM'] as const)(
  '%s ends a solve, which writes the x that it has',
  async (signal) => {
    const words = [join(ROOT, 'dist/cli/main.js'), 'solve', 'long.mtx', '--out', `${signal}.npy`];
    const child = spawn(process.execPath, words, { cwd: folder });
    onTestFinished(() => void child.kill('SIGKILL'));
    let progress = '';
    child.stderr.on('data', (chunk) => (progress += chunk));
    await expect
      .poll(() => progress, { timeout: 60_000 })
      .toMatch(/iteration [1-9][\d,]*: residual .*, target/);
    child.kill(signal);
    const [stdout, [code]] = await Promise.all([text(child.stdout), once(child, 'close')]);
    expect([code, stdout]).toEqual([5, expect.stringContaining('it was interrupted')]);
    expect(readdirSync(folder).filter((name) => name.startsWith(signal))).toEqual([`${signal}.npy`]);
    const judged = await run(`qdot solve long.mtx --x0 ${signal}.npy --max-iterations 0`);
    expect(judged.stdout.split('\n')[1]).toBe(stdout.split('\n')[1]);
  },
);
