// The contract's iterations in exact arithmetic, and systems to try them on.

import { expect } from 'vitest';
import { z } from 'zod';
import { eigenvalueFields, solveFields } from '../../src/api/solvers.ts';
import { unlimitedScope } from '../../src/products/scope.ts';
import { eigenvalue } from '../../src/solvers/eigenvalue.ts';
import { solve } from '../../src/solvers/solve.ts';
import { ENGINES } from '../support/engines.ts';
import { exactOf, nearest } from '../support/oracle.ts';
import type { Random } from '../support/random.ts';
import {
  exactProduct,
  exactResidual,
  exactRows,
  expectNormBound,
  type Model,
  matrixOf,
  modelOf,
  sumOfSquares,
} from '../support/sparse.ts';
import { times, twoTo, vectorOf } from '../support/vectors.ts';

/** Where a device is under test, a case runs on it unless it names the CPU. */
const USUAL_ENGINE = ENGINES[process.env.QDOT_TEST_CUDA ? 1 : 0].engine;

export const scopeWith = (own = {}) => ({ ...unlimitedScope(), isTimeUp: () => false, ...own });

export async function solved(
  model: Model,
  b: number[],
  { x0, engine = USUAL_ENGINE, layout, scope, ...options } = {},
) {
  const arrays = { b: vectorOf(b), x0: x0 && vectorOf(x0) };
  return solve(
    await matrixOf(engine, model, layout),
    arrays,
    z.strictObject(solveFields).parse(options),
    scopeWith(scope),
  );
}

export async function eigenpairOf(
  model: Model,
  { x0, engine = USUAL_ENGINE, layout, scope, ...options } = {},
) {
  const checked = z.strictObject(eigenvalueFields).parse(options);
  return eigenvalue(
    await matrixOf(engine, model, layout),
    { x0: x0 && vectorOf(x0) },
    checked,
    scopeWith(scope),
  );
}

/** Holds a solution's bound and verdict to the exact residual. */
export function expectHonest(solution, model: Model, b: number[], tolerance = 1e-8) {
  const left = exactResidual(model, solution.x, b);
  expectNormBound(solution.residualBound, left);
  const isMet =
    sumOfSquares(left) * exactOf(1) ** 2n <= exactOf(tolerance) ** 2n * sumOfSquares(b.map(exactOf));
  expect(isMet || !solution.converged, 'converged, but the true residual is above the target').toBe(true);
  expect(solution.converged).toBe(solution.stop === 'converged');
  return solution;
}

export const roundedDot = (u: number[], v: number[]) =>
  nearest(u.reduce((sum, each, at) => sum + exactProduct(each, v[at]), 0n));
const fused = (scale: number, v: number[], w: number[]) =>
  v.map((each, at) => nearest(exactProduct(scale, each) + exactOf(w[at])));
export const diagonalOf = ({ rows }: Model) =>
  rows.map((row, at) => row.find(([column]) => column === at)?.[1] ?? 0);

export function conjugateGradient(
  model: Model,
  b: number[],
  steps: number,
  { x = b.map(() => 0), jacobi = true, dot = roundedDot, cheaper = model } = {},
) {
  const diagonal = diagonalOf(model);
  const precondition = (r: number[]) => r.map((each, at) => (jacobi ? each / diagonal[at] : each));
  let r = exactResidual(model, x, b).map(nearest);
  let p = precondition(r);
  let rho = dot(r, p);
  for (let step = 0; step < steps; step++) {
    const q = exactRows(cheaper, p).map(nearest);
    const alpha = rho / dot(p, q);
    [x, r] = [fused(alpha, p, x), fused(-alpha, q, r)];
    const next = dot(r, precondition(r));
    [p, rho] = [fused(next / rho, p, precondition(r)), next];
  }
  return x;
}

/** Positive definite and badly scaled, with entries of every size and both signs. */
export function graded(random: Random, size: number): Model {
  const dense = times(size, () => times(size, () => 0));
  const scales = times(size, () => (1 + random.unit()) * twoTo(random.integer(-8, 8)));
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < i; j++)
      dense[i][j] = dense[j][i] = random.unit() < 0.2 ? random.gaussian() * twoTo(-random.integer(0, 40)) : 0;
  }
  const diagonal = dense.map((row) => row.reduce((sum, each) => sum + Math.abs(each), 0.02));
  return modelOf(
    dense.map((row, i) => row.map((each, j) => (i === j ? diagonal[i] : each) * (scales[i] * scales[j]))),
  );
}

export const mapped = (
  { rows, columns }: Model,
  change: (value: number, row: number, column: number) => number,
): Model => ({
  rows: rows.map((row, at) => row.map(([column, value]) => [column, change(value, at, column)])),
  columns,
});
