import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inflateSync } from 'node:zlib';
import { COMPONENT_PRECISIONS } from 'qdot';
import { expect, test } from 'vitest';
import { largestKeeping } from '../../examples/experiments/conjugate-gradient.ts';
import { randomLaplacian } from '../../examples/experiments/graph-laplacian.ts';
import { AS_IN_THE_PAPER, hpccg } from '../../examples/experiments/hpccg.ts';
import { problemIn, trialOf } from '../../examples/experiments/matrix-tolerance.ts';
import { largestSafe, sweep } from '../../examples/experiments/power-method.ts';
import { timeLapse } from '../../examples/experiments/time-lapse.ts';
import { chainFile } from '../support/chain.ts';
import { folderForFile } from '../support/folder.ts';

const folder = folderForFile();

test.each([[[5, 4, 3]], [[4, 3, 1]], [[1, 1, 2]]])('the stencil is the 27-point one on %j', async (mesh) => {
  const [nx, ny, nz] = mesh;
  const x = Float64Array.from({ length: nx * ny * nz }, (_, i) => ((i * i) % 17) - 8);
  const point = (i) => [i % nx, Math.floor(i / nx) % ny, Math.floor(i / (nx * ny))];
  const touch = (i, j) => point(i).every((coordinate, axis) => Math.abs(coordinate - point(j)[axis]) <= 1);
  const expected = x.map((_, i) =>
    x.reduce((sum, element, j) => sum + element * (i === j ? 27 : -touch(i, j)), 0),
  );
  expect((await hpccg(mesh)).matrix.dotSync(x).values).toEqual(expected);
});

test.each([
  { mesh: [100, 100, 1], iterations: 12, tolerance: 1e3 },
  { mesh: [100, 100, 10], iterations: 57, tolerance: 1e2 },
])("the paper's rule keeps $iterations iterations on $mesh", async ({ mesh, iterations, tolerance }) => {
  const problem = await hpccg(mesh);
  expect(await problem.matrix.solve(problem.b, AS_IN_THE_PAPER)).toMatchObject({
    iterations,
    converged: true,
  });
  const kept = await largestKeeping(problem, iterations, 'paper');
  expect(kept).toMatchObject({ dotTolerance: tolerance, iterations });
  expect(kept.residualBound).toBeLessThan(1e-8);
});

test("the time-lapse's last two pictures have the precisions that solve records for that iteration", async () => {
  const mesh = [40, 30, 1];
  const { matrix, b } = await hpccg(mesh);
  const { history } = await matrix.solve(b, {
    ...AS_IN_THE_PAPER,
    selection: 'paper',
    dotTolerance: 1,
    history: true,
  });
  const pictures = [...(await timeLapse(mesh, 1)).matchAll(/base64,([^"]+)/g)];
  const pixels = [pictures[5], pictures[11]].flatMap(([, text]) => {
    const png = Buffer.from(text, 'base64');
    return [...inflateSync(png.subarray(png.indexOf('IDAT') + 4)).filter((_, i) => i % 41 !== 0)];
  });
  const counts = COMPONENT_PRECISIONS.map((name, index) => [name, pixels.filter((p) => p === index).length]);
  expect(Object.fromEntries(counts)).toEqual(history.at(-1).precisions);
});

test('a trial of matrixTolerance counts the entries and the iterations of a file', async () => {
  const path = join(folder, 'line.mtx');
  writeFileSync(path, chainFile(4, 1000));
  const problem = await problemIn(path);
  expect(problem.b).toEqual(Float64Array.of(999, 998, 998, 999));
  expect(await trialOf(problem, 1e-12, 1)).toMatchObject({ converged: true, iterations: 1, cheaper: 0 });
  const coarse = await trialOf(problem, 0.1, 1);
  expect(coarse).toMatchObject({ converged: true, cheaper: 60 });
  expect(coarse.iterations).toBeGreaterThan(1);
});

test("a complete graph's Laplacian has its size as an eigenvalue", async () => {
  const { matrix, x0 } = await randomLaplacian(9, 1);
  expect((await matrix.eigenvalue({ x0 })).value).toBeCloseTo(9, 9);
});

test('the power method is safe at 1e-8 and not at 1e-2', async () => {
  const { exact, trials } = await sweep(2000, 1);
  expect(exact.converged).toBe(true);
  for (const selection of ['paper', 'budget']) {
    expect(largestSafe(trials, selection)).toBeGreaterThanOrEqual(1e-8);
    expect(largestSafe(trials, selection)).toBeLessThan(1e-2);
  }
  for (const { iterations } of trials.filter(({ tolerance }) => tolerance <= 1e-10)) {
    expect(iterations).toBe(exact.iterations);
  }
});

test('a tolerance above an unsafe one does not count as safe', () => {
  const errors = { 1e-3: 0, 1e-4: Number.NaN, 1e-5: 1e-7, 1e-6: 0 };
  const trials = Object.entries(errors).map(([key, error]) => ({
    selection: 'paper',
    tolerance: +key,
    error,
  }));
  expect(largestSafe(trials, 'paper')).toBe(1e-5);
});
