// A Mac has Clang and libc++, mostly on arm64. These builds take any warning as an error.

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { ROOT } from './support/service.ts';
import { buildShared } from './support/shared-build.ts';
import { outcomeOf } from './support/simulator.ts';

const CLANG = { CMAKE_CXX_COMPILER: 'clang++', QDOT_NATIVE_TESTS: 'ON' };
/** These go in the flags for a release, since cmake-js sets CMAKE_CXX_FLAGS itself. */
const FLAGS = '-O3 -DNDEBUG -Werror';
/** Named by what is left out, so that a new folder of numerical tests runs here too. */
const NOT_NUMERICAL = ['cli', 'client', 'explorer', 'formats', 'http', 'matrices', 'scripts'];

let QDOT_ADDON: string;
beforeAll(async () => {
  vi.stubEnv('QDOT_CUDA', 'off');
  const defines = { ...CLANG, CMAKE_CXX_FLAGS_RELEASE: `${FLAGS} -stdlib=libc++` };
  QDOT_ADDON = await buildShared({ out: 'build-clang', defines });
});

async function outputOf(command: string[], env = {}) {
  const { failed, output } = await outcomeOf(command, env);
  expect(failed, output).toBe(false);
  return output;
}

test("the numerical tests and the releases' recordings pass on Clang's addon", async () => {
  expect(await outputOf(['ldd', QDOT_ADDON])).toContain('libc++.so');
  const folders = readdirSync(join(ROOT, 'test')).filter((name) => !NOT_NUMERICAL.includes(name));
  const filters = folders.map((name) => `test/${name}/`);
  await outputOf(['node_modules/.bin/vitest', 'run', '--project=unit', ...filters], { QDOT_ADDON });
}, 1_200_000);

test.each([
  ['cpu_test', '300'],
  ['search_test', '2'],
])('%s gives the same bits on every instruction set, and on arm64', async (target, cases) => {
  const folder = join(ROOT, 'build-clang-arm64');
  const defines = {
    ...CLANG,
    CMAKE_SYSTEM_NAME: 'Linux',
    CMAKE_SYSTEM_PROCESSOR: 'aarch64',
    CMAKE_CXX_COMPILER_TARGET: 'aarch64-linux-gnu',
    CMAKE_CXX_FLAGS_RELEASE: FLAGS,
  };
  await buildShared({ out: folder, target, defines });
  const qemu = ['qemu-aarch64', '-cpu', 'max', '-L', '/usr/aarch64-linux-gnu'];
  const here = await outputOf([join(ROOT, 'build-clang/test', target), cases]);
  const onArm64 = await outputOf([...qemu, join(folder, 'test', target), cases]);
  const digest = /^portable ([0-9a-f]{16})$/m.exec(here)?.[1];
  for (const output of [here, onArm64]) expect(output).toMatch(new RegExp(`^(\\S+ ${digest}\n)+$`));
});
