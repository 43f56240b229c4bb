// cpu_test and search_test hold each instruction set to the reference, and print a digest for each.

import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, describe, expect, test } from 'vitest';
import { loadAddon } from '../../src/engine/addon.ts';
import { buildShared } from './support/shared-build.ts';

const SOURCE = fileURLToPath(new URL('../../native', import.meta.url));
const CASES = '300';
const ARM64 = [
  '-DCMAKE_SYSTEM_NAME=Linux',
  '-DCMAKE_SYSTEM_PROCESSOR=aarch64',
  '-DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++',
];

const scratch = mkdtempSync(join(tmpdir(), 'qdot-native-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

async function run(command: string, ...args: string[]) {
  const env = { ...process.env, QDOT_CUDA: 'off' };
  return (await promisify(execFile)(command, args, { env })).stdout;
}

async function digestsOf(...command: [string, ...string[]]) {
  const lines = (await run(...command)).trim().split('\n');
  return Object.fromEntries(lines.map((line) => line.split(' ')));
}

async function onX86(target: string, cases: string) {
  // QDOT_EMULATE_AVX512=1 tries the stand-in on a processor that does not need it.
  const emulate =
    process.env.QDOT_EMULATE_AVX512 === '1' || !loadAddon().instructionSets().includes('avx512');
  const defines = { QDOT_NATIVE_TESTS: 'ON', QDOT_EMULATE_AVX512: emulate ? 'ON' : 'OFF' };
  await buildShared({ out: 'build-x86', target, defines });
  return digestsOf(join(SOURCE, '../build-x86/test', target), cases);
}

async function onArm64(target: string, cases: string, processor = 'max') {
  await run('cmake', '-S', SOURCE, '-B', scratch, '-DQDOT_NATIVE_TESTS=ON', ...ARM64);
  await run('cmake', '--build', scratch, '--target', target, '--parallel', `${availableParallelism()}`);
  const qemu = ['-cpu', processor, '-L', '/usr/aarch64-linux-gnu'];
  return digestsOf('qemu-aarch64', ...qemu, join(scratch, 'test', target), cases);
}

describe.runIf(process.arch === 'x64')('on x86', () => {
  test('arm64 gives the bits of every instruction set', async () => {
    const [arm64, x86] = await Promise.all([onArm64('cpu_test', CASES), onX86('cpu_test', CASES)]);
    expect(arm64).toEqual({ portable: expect.stringMatching(/^(?!0+$)[0-9a-f]{16}$/) });
    expect(x86).toEqual({ avx512: arm64.portable, avx2: arm64.portable, portable: arm64.portable });
  });

  test("every search kernel's intervals hold the exact scores", async () => {
    const digests = await onX86('search_test', '10');
    expect(Object.keys(digests)).toEqual(expect.arrayContaining(['avx512', 'avx2', 'portable']));
    expect(new Set(Object.values(digests)).size).toBe(1);
  });

  test('arm64 finds the same rows, with and without its dot-product instructions', async () => {
    const { portable } = await onX86('search_test', '2');
    expect(await onArm64('search_test', '2')).toEqual({ 'portable-dot': portable, portable });
    expect(await onArm64('search_test', '2', 'cortex-a53')).toEqual({ portable });
  });

  // Else a new intrinsic would break the test above only on a processor without AVX-512.
  test('SIMDe has every intrinsic of the AVX-512 kernels', async () => {
    const flags = ['-std=c++20', '-fsyntax-only', '-mavx2', '-mfma', '-mf16c', '-Wno-psabi', `-I${SOURCE}`];
    const kernels = ['kernels', 'anchored', 'sparse'].map((name) =>
      join(SOURCE, `cpu/simd/${name}_avx512.cc`),
    );
    for (const name of ['elements_avx512', 'scan_avx512', 'scan_vnni'])
      kernels.push(join(SOURCE, `search/simd/${name}.cc`));
    await expect(run('g++', ...flags, '-include', 'test/emulated_avx512.h', ...kernels)).resolves.toBe('');
  });
});
