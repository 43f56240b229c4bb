import { execFile, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { buildNative } from '../../scripts/lib/native.js';
import { findToolkit } from '../../scripts/lib/nvcc.js';
import { CUDA_ABSENCES } from '../../src/common/names.ts';

const run = promisify(execFile);
const ARCHITECTURES = ['sm_75', 'sm_80', 'sm_89', 'sm_90', 'sm_100', 'sm_120'];
/** Ten pairs of dtypes each, and a second sum for the four that have a float64. One kernel sums rows, five search, and six serve sparse products and solvers. */
const KERNELS = { profile_launch: 10, sum_launch: 14, rows_launch: 1, search_launch: 5, sparse_launch: 6 };

const toolkit = findToolkit();

describe.skipIf(!toolkit)('the build with nvcc (skipped where there is none)', () => {
  let addon: string;
  const kept = (file) => join(dirname(addon), '../cuda', file);

  beforeAll(async () => {
    const inDefaultBuild = process.env.QDOT_CUDA !== 'off';
    if (!inDefaultBuild) vi.stubEnv('QDOT_CUDA', 'on');
    addon = await buildNative(inDefaultBuild ? {} : { out: 'build/nvcc' });
    vi.unstubAllEnvs();
  });

  test.each(ARCHITECTURES)(
    'has machine code for %s, with no spills or stack frames',
    async (architecture) => {
      const binary = readFileSync(addon);
      const checks = Object.entries(KERNELS).map(async ([source, kernels]) => {
        const options = ['-v', `-arch=${architecture}`, kept(`${source}.ptx`), '-o', '/dev/null'];
        const { stderr } = await run(join(toolkit, 'ptxas'), options);
        expect(stderr.match(/\d+ bytes stack frame.*/g)).toEqual(
          Array(kernels).fill('0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads'),
        );
        expect(existsSync(kept(`${source}.${architecture}.cubin`))).toBe(true);
        expect(binary.includes(readFileSync(kept(`${source}.fatbin`)))).toBe(true);
      });
      await Promise.all(checks);
    },
  );

  const ptxOf = (source: string) => readFileSync(kept(`${source}.ptx`), 'utf8');
  const kernelsOf = (source: string) => ptxOf(source).split('.entry ').slice(1);
  const WIDE_LOAD = /ld\.global\.nc\.v4\.[ub]32/;

  test.each(['profile_launch', 'sum_launch', 'rows_launch'])(
    '%s uses no floating point, and 16-byte loads',
    (source) => {
      expect(kernelsOf(source)).toHaveLength(KERNELS[source]);
      for (const kernel of kernelsOf(source)) {
        expect(kernel.match(/\S*\.f(16|32|64)\b/g)).toBeNull();
        expect(kernel).toMatch(WIDE_LOAD);
      }
    },
  );

  test('the search bounds with dp4a and 16-byte loads, in float32 that is rounded as its proof assumes', () => {
    const bounding = kernelsOf('search_launch').filter((kernel) => kernel.match(/^\w*boundsKernel/));
    expect(bounding).toHaveLength(3);
    for (const kernel of bounding) {
      expect(kernel).toContain('dp4a.s32.s32');
      expect(kernel).toMatch(WIDE_LOAD);
    }
    expect(ptxOf('search_launch').match(/\.(ftz|approx|rz|rm|rp|f16|f64)\b/g)).toBeNull();
  });

  test('the sparse kernels name the rounding of each operation, which keeps any assembler from fusing it', () => {
    const operations = new Set(ptxOf('sparse_launch').match(/\b(add|sub|mul|mad|fma|div|rcp)\.\S*f\d+\b/g));
    expect([...operations].sort()).toEqual(
      ['add', 'div', 'fma', 'mul', 'sub'].map((name) => `${name}.rn.f64`),
    );
    const fused = (name: string) =>
      kernelsOf('sparse_launch')
        .find((kernel) => kernel.match(/^\w+/)[0].includes(name))
        .match(/\bfma\./g)?.length ?? 0;
    expect(['4Step', 'AddScaled', 'Divide', 'Rescale', 'openRows'].map(fused)).toEqual([2, 1, 0, 0, 0]);
  });

  describe.skipIf(spawnSync('nvdisasm').error)(
    "the sparse kernel's main loop (skipped without nvdisasm)",
    () => {
      /** The loop takes four entries a turn. */
      async function perEntry(architecture: string) {
        const { stdout } = await run('nvdisasm', ['-c', kept(`sparse_launch.${architecture}.cubin`)], {
          maxBuffer: 2 ** 26,
        });
        const kernel = stdout.split(/^\.text\./m).find((text) => text.match(/^\w*slicesKernel/));
        const stretches = kernel.split(/^(?=\.L_x_\d+:)/m);
        const loops = stretches.flatMap((text) => text.match(/^(\.L_x_\d+):.*BRA[^;]*`\(\1\)/s)?.[0] ?? []);
        const loop = loops.find((text) => text.match(/\bDFMA\b/g)?.length === 4);
        expect(loop, 'no loop has one fma for each of four entries').toBeDefined();
        const count = (pattern: RegExp) => (loop.match(pattern)?.length ?? 0) / 4;
        return {
          all: count(/;$/gm),
          additions: count(/\bDADD\b/g),
          wideLoads: count(/\bLDG\.E\.64\b/g),
          loads: count(/\bLDG\b/g),
        };
      }

      test.each(ARCHITECTURES)(
        'on %s has all 20 additions of the source, and loads a value, a column and x',
        async (architecture) => {
          expect(await perEntry(architecture)).toMatchObject({ additions: 20, wideLoads: 2, loads: 3 });
        },
      );

      test('is bound by memory on an H100, at the rates of docs/cuda.md', async () => {
        expect((await perEntry('sm_90')).all / 16.7e12).toBeLessThan(12 / 3350e9);
      });
    },
  );

  test('the sum takes no branch between reading a precision and adding the term, so a mixed plan costs no more', () => {
    const readers = ptxOf('sum_launch')
      .split(/\bbra\b|\n\$L\w+:/)
      .filter((block) => block.includes('ld.shared.v4'));
    expect(readers.length).toBeGreaterThan(KERNELS.sum_launch);
    for (const block of readers) expect(block).toContain('mad.wide.s32');
  });

  test('has no atomic on shared memory that would compile to a loop', () => {
    for (const source of Object.keys(KERNELS))
      expect(ptxOf(source)).not.toMatch(/(atom|red)\.shared\.\w+\.[usb]64/);
  });

  test('stays loaded after the only worker that used it has ended', async () => {
    const program = `
      const work = 'require(require("node:worker_threads").workerData).cudaBackend()';
      new (require('node:worker_threads').Worker)(work, { eval: true, workerData: process.argv[1] }).on('exit', () =>
        console.log(require('node:fs').readFileSync('/proc/self/maps', 'utf8').includes('qdot.node')));`;
    expect((await run(process.execPath, ['-e', program, addon])).stdout).toBe('true\n');
  });

  test('needs no CUDA library to load', async () => {
    const { stdout } = await run('ldd', [addon]);
    expect(stdout).toMatch(/libc\.so/);
    expect(stdout).not.toMatch(/libcuda/);
  });

  test('says that there is no driver, refuses a pass, and exits cleanly', async ({ skip }) => {
    skip(spawnSync('nvidia-smi').error === undefined, 'this machine has a driver');
    const program = `
      const addon = require(process.argv[1]), backend = addon.cudaBackend(), bytes = new Uint8Array(8);
      new addon.Session(backend, bytes, 0, bytes, 0).profile().catch(({ code }) =>
        console.log(JSON.stringify({ ...addon.cudaStatus(backend), code })));`;
    const { stdout, stderr } = await run(process.execPath, ['-e', program, addon]);
    const { state, ...rest } = JSON.parse(stdout);
    expect(CUDA_ABSENCES[state - 1]).toBe('no driver');
    expect(rest).toEqual({ detail: 'no NVIDIA driver was found', devices: [], code: 'device_fault' });
    expect(stderr).toBe('');
  });
});

describe('the search for nvcc', () => {
  const folder = mkdtempSync(join(tmpdir(), 'qdot-nvcc-'));
  afterAll(() => rmSync(folder, { recursive: true }));

  function fakeNvcc(release) {
    const path = join(folder, `nvcc-${release}`);
    writeFileSync(path, `#!/bin/sh\n[ "$1" = --version ] && echo "release ${release}, V"\n`, { mode: 0o755 });
    return path;
  }

  function configure(variables) {
    const options = { env: { ...process.env, ...variables }, encoding: 'utf8' } as const;
    const native = join(import.meta.dirname, '../../native');
    const { status, stdout, stderr } = spawnSync(
      'cmake',
      ['-S', native, '-B', join(folder, 'build')],
      options,
    );
    return { status, output: (stdout + stderr).replace(/\s+/g, ' ') };
  }

  test.each([
    ['nvcc was not found', () => join(folder, 'absent')],
    ['nvcc is older than 12.8', () => fakeNvcc('12.6')],
    ['nvcc does not work with the C++ compiler', () => fakeNvcc('13.0')],
  ])('where %s the build is CPU-only, or fails if CUDA is demanded', (reason, nvcc) => {
    expect(configure({ CUDACXX: nvcc(), QDOT_CUDA: '' })).toEqual({
      status: 0,
      output: expect.stringContaining(`Building without CUDA: ${reason}`),
    });
    expect(configure({ CUDACXX: nvcc(), QDOT_CUDA: 'on' })).toEqual({
      status: 1,
      output: expect.stringContaining(`QDOT_CUDA is on, but ${reason}`),
    });
  });

  test('a misspelt QDOT_CUDA is refused', () => {
    expect(configure({ QDOT_CUDA: 'yes' }).output).toContain('for QDOT_CUDA, received yes');
  });
});
