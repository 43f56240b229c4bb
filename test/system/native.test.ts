// cpu_test holds each instruction set to the reference, and prints a digest of its sums for each.

import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, expect, test } from 'vitest';
import { loadAddon } from '../../src/engine/addon.ts';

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

async function digests(name: string, options: string[], emulator: string[] = []) {
  const folder = join(scratch, name);
  await run('cmake', '-S', SOURCE, '-B', folder, '-DQDOT_NATIVE_TESTS=ON', ...options);
  await run('cmake', '--build', folder, '--target', 'cpu_test', '--parallel', `${availableParallelism()}`);
  const [command, ...args] = [...emulator, join(folder, 'test/cpu_test'), CASES];
  const lines = (await run(command as string, ...args)).trim().split('\n');
  return Object.fromEntries(lines.map((line) => line.split(' ')));
}

test.runIf(process.arch === 'x64')('arm64 gives the bits of every x86 instruction set', async () => {
  // QDOT_EMULATE_AVX512=1 tries the stand-in on a processor that does not need it.
  const emulate =
    process.env.QDOT_EMULATE_AVX512 === '1' || !loadAddon().instructionSets().includes('avx512');
  const [x86, arm64] = await Promise.all([
    digests('x86', [`-DQDOT_EMULATE_AVX512=${emulate ? 'ON' : 'OFF'}`]),
    digests('arm64', ARM64, ['qemu-aarch64', '-L', '/usr/aarch64-linux-gnu']),
  ]);
  expect(arm64).toEqual({ portable: expect.stringMatching(/^(?!0+$)[0-9a-f]{16}$/) });
  expect(x86).toEqual({ avx512: arm64.portable, avx2: arm64.portable, portable: arm64.portable });
});
