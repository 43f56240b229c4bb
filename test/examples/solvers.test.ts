import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, expect, test } from 'vitest';
import { conjugateGradient } from '../../examples/conjugate-gradient.ts';
import { approximateDot } from '../../examples/dot-product.ts';
import { randomLaplacian } from '../../examples/graph-laplacian.ts';
import { hpccgMatrix } from '../../examples/hpccg.ts';
import { doubleDot, times } from '../../examples/matrix.ts';
import { powerMethod } from '../../examples/power-method.ts';
import { startService } from '../support/service.ts';

const service = await startService();
const folder = mkdtempSync(join(tmpdir(), 'qdot-solvers-'));
afterAll(async () => {
  rmSync(folder, { recursive: true });
  await service.close();
});

const example = (name, ...args) =>
  promisify(execFile)(process.execPath, ['--import', 'tsx', `examples/${name}.ts`, ...args], {
    cwd: fileURLToPath(new URL('../..', import.meta.url)),
  });

function matrixFile(name, ...values) {
  const path = join(folder, name);
  writeFileSync(path, ['%%MatrixMarket matrix array real symmetric', '2 2', ...values].join('\n'));
  return path;
}

test.each([[[5, 4, 3]], [[4, 3, 1]], [[1, 1, 2]]])('the stencil is the 27-point one on %j', (mesh) => {
  const [nx, ny, nz] = mesh;
  const x = Float64Array.from({ length: nx * ny * nz }, (_, i) => ((i * i) % 17) - 8);
  const point = (i) => [i % nx, Math.floor(i / nx) % ny, Math.floor(i / (nx * ny))];
  const touch = (i, j) => point(i).every((coordinate, axis) => Math.abs(coordinate - point(j)[axis]) <= 1);
  const row = (i) => x.map((_, j) => (i === j ? 27 : -touch(i, j)));
  expect(times(hpccgMatrix(mesh), x)).toEqual(x.map((_, i) => doubleDot(row(i), x)));
});

test('the power method finds the eigenvalue of a complete graph, which is its size', async () => {
  const { matrix, start } = randomLaplacian(9, 1);
  const dot = approximateDot({ tolerance: 1e-12, selection: 'budget' });
  const { eigenvalue, outcome } = await powerMethod(matrix, start, dot, { change: 1e-9, maxIterations: 9 });
  expect(outcome).toBe('converged');
  expect(eigenvalue).toBeCloseTo(9, 9);
});

test.each(['budget', 'paper'])(
  'the service and the library give the same bits with %s',
  async (selection) => {
    const mesh = hpccgMatrix([12, 10, 4]);
    const b = times(mesh, new Float64Array(mesh.size).fill(1));
    const { matrix, start } = randomLaplacian(300, 1);
    const solve = async (dot) => [
      await conjugateGradient(mesh, b, dot, { residual: 1e-8, maxIterations: 100 }),
      await powerMethod(matrix, start, dot, { change: 1e-6, maxIterations: 30 }),
    ];
    const local = await solve(approximateDot({ tolerance: 1e-3, selection }));
    expect(await solve(approximateDot({ tolerance: 1e-3, selection, url: service.url }))).toEqual(local);
    expect(await solve(doubleDot)).not.toEqual(local);
    for (const component of local[0].x) expect(component).toBeCloseTo(1, 8);
  },
);

test('the commands solve a file, and ask the service that --url names', async () => {
  const [file, local, remote] = await Promise.all([
    example('conjugate-gradient', matrixFile('good.mtx', 4, 1, 3), '--tolerance', '0'),
    example('power-method', '--vertices', '9'),
    example('power-method', '--vertices', '9', '--url', service.url),
    expect(example('power-method', '--url', `${service.url}/elsewhere`)).rejects.toThrow(/elsewhere/),
  ]);
  expect(file.stdout).toMatch(/^n = 2, 2 iterations/);
  expect(local.stdout).toMatch(/eigenvalue = (9|8\.9999)/);
  expect(remote.stdout).toBe(local.stdout);
});

test.concurrent.each([
  ['an indefinite matrix', () => [matrixFile('indefinite.mtx', 1, 3, 2)], /not positive definite/],
  ['a singular matrix', () => [matrixFile('singular.mtx', 1, -1, 1)], /every row sums to 0/],
  ['too few iterations', () => ['--mesh', '9x9x9', '--max-iterations', '2'], /raise --max-iterations/],
  ['a wholly perforated r·r', () => ['--selection', 'paper', '--tolerance', '1e30'], /lower --tolerance/],
])('conjugate gradient fails on %s', async (_, args, message) => {
  await expect(example('conjugate-gradient', ...args())).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});
