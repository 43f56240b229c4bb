import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { createSandbox } from './support/sandbox.ts';
import { startService } from './support/service.ts';

const PYTHON = process.env.PYTHON ?? '/usr/bin/python3';
/** The system's Python lends setuptools, NumPy and urllib3, so no registry is needed. */
const OFFLINE = ['--isolated', '--no-index', '--no-build-isolation', '--no-cache-dir'];

const sandbox = createSandbox();
const [service, repository] = await Promise.all([startService(), sandbox.snapshot()]);
afterAll(async () => {
  await service.stop();
  sandbox.remove();
});

const PROGRAM = `
import json, sys
from importlib import metadata, resources
import qdot, qdot.dask
print(json.dumps({
    "value": qdot.Client(sys.argv[1]).dot([1, 2], [3, 4]).value,
    "file": qdot.__file__,
    "version": metadata.version("qdot"),
    "needs": [each.split(">")[0] for each in metadata.requires("qdot") if "extra ==" not in each],
    "extras": metadata.metadata("qdot").get_all("Provides-Extra"),
    "isTyped": resources.files("qdot").joinpath("py.typed").is_file(),
}))`;

async function expectToInstall(name: string, requirement: string) {
  const environment = join(sandbox.folder, name);
  await sandbox.run([PYTHON, '-m', 'venv', '--system-site-packages', '--without-pip', environment]);
  const python = join(environment, 'bin/python');
  await sandbox.run([python, '-m', 'pip', 'install', ...OFFLINE, requirement]);
  const { version } = await (await fetch(`${service.url}/v1/info`)).json();
  expect(JSON.parse(await sandbox.run([python, '-I', '-c', PROGRAM, service.url]))).toEqual({
    value: 11,
    file: expect.stringContaining(environment),
    version,
    needs: [expect.stringMatching(/^numpy\b/), expect.stringMatching(/^urllib3\b/)],
    extras: ['dask', 'plot', 'sklearn'],
    isTyped: true,
  });
}

test('the Python package installs from a wheel', async () => {
  const folder = join(sandbox.folder, 'wheels');
  const source = join(repository, 'python');
  await sandbox.run([PYTHON, '-m', 'pip', 'wheel', ...OFFLINE, '--no-deps', '--wheel-dir', folder, source]);
  const wheels = readdirSync(folder);
  expect(wheels).toEqual([expect.stringMatching(/^qdot-.*-py3-none-any\.whl$/)]);
  await expectToInstall('from-wheel', join(folder, wheels[0]));
});

test('the Python package installs from a git URL', async () => {
  await expectToInstall('from-git', `git+file://${repository}#subdirectory=python`);
});
