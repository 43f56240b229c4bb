import { inflateSync } from 'node:zlib';
import { COMPONENT_PRECISIONS, qdotSync } from 'qdot';
import { expect, test } from 'vitest';
import { hpccgSolver, largestKeeping } from '../../examples/experiments/conjugate-gradient.ts';
import { largestSafe, sweep } from '../../examples/experiments/power-method.ts';
import { recordingDot } from '../../examples/experiments/solver-study.ts';
import { timeLapse } from '../../examples/experiments/time-lapse.ts';
import { doubleDot } from '../../examples/matrix.ts';

test.each([
  { mesh: [100, 100, 1], iterations: 12, tolerance: 1e3 },
  { mesh: [100, 100, 10], iterations: 57, tolerance: 1e2 },
])("the paper's rule keeps $iterations iterations on $mesh", async ({ mesh, iterations, tolerance }) => {
  const solve = hpccgSolver(mesh);
  expect(await solve(doubleDot)).toMatchObject({ iterations, converged: true });
  const kept = await largestKeeping(solve, iterations, 'paper');
  expect(kept.tolerance).toBe(tolerance);
  expect(kept.residual).toBeLessThan(1e-8);
  expect(kept.history.products).toHaveLength(iterations);
});

test('without the split over the bins, 100×100×1 keeps its count up to 1e0, and 100×100×10 up to 1e1', async () => {
  const unsplit = (tolerance) => (x, y) => {
    const { bins } = qdotSync(x, y, { selection: 'paper', tolerance });
    return qdotSync(x, y, { selection: 'paper', tolerance: tolerance * bins.length }).value;
  };
  const counts = async (mesh, tolerances) => {
    const runs = await Promise.all(tolerances.map((tolerance) => hpccgSolver(mesh)(unsplit(tolerance))));
    return runs.map(({ iterations }) => iterations);
  };
  expect(await counts([100, 100, 1], [1, 1e1, 1e2])).toEqual([12, 13, 13]);
  expect(await counts([100, 100, 10], [1e1, 1e2])).toEqual([57, 66]);
});

test("the time-lapse's last picture has the precisions of the last p·Ap", async () => {
  const mesh = [40, 30, 1];
  const { dot, history } = recordingDot('paper', 1);
  await hpccgSolver(mesh)(dot);
  const svg = await timeLapse(mesh, 1, hpccgSolver(mesh));
  const png = Buffer.from([...svg.matchAll(/base64,([^"]+)/g)].at(-1)[1], 'base64');
  const pixels = inflateSync(png.subarray(png.indexOf('IDAT') + 4)).filter((_, i) => i % 41 !== 0);
  const counts = COMPONENT_PRECISIONS.map((name, index) => [name, pixels.filter((p) => p === index).length]);
  expect(Object.fromEntries(counts)).toEqual(history.products.at(-1));
});

test('the power method is safe at 1e-8 and not at 1e-2', async () => {
  const { plain, trials } = await sweep(2000, 1);
  expect(plain.outcome).toBe('converged');
  for (const selection of ['paper', 'budget']) {
    expect(largestSafe(trials, selection)).toBeGreaterThanOrEqual(1e-8);
    expect(largestSafe(trials, selection)).toBeLessThan(1e-2);
  }
  for (const { iterations } of trials.filter(({ tolerance }) => tolerance <= 1e-10)) {
    expect(iterations).toBe(plain.iterations);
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
