import { integerFrom, numberFrom, runAsProgram, solverCommand } from './command-line.ts';
import { approximateDot, type Dot, type DotChoice } from './dot-product.ts';
import { hpccgMatrix, parseMesh } from './hpccg.ts';
import { doubleDot, type Matrix, residualNorm, times } from './matrix.ts';
import { readMatrixMarket } from './matrix-market.ts';

export interface Solution {
  x: Float64Array;
  /** The residual as the solver updated it, which rounding moves away from b − A·x. */
  r: Float64Array;
  iterations: number;
  /** `breakdown`: p·Ap was not positive. */
  outcome: 'converged' | 'iteration limit' | 'breakdown';
}

/** Solves A·x = b from x = 0, until √(r·r), as `dot` gives it, is at most `residual`. */
export async function conjugateGradient(
  matrix: Matrix,
  b: Float64Array,
  dot: Dot,
  { residual, maxIterations }: { residual: number; maxIterations: number },
): Promise<Solution> {
  const n = matrix.size;
  const [x, r, p, Ap] = [new Float64Array(n), b.slice(), b.slice(), new Float64Array(n)];
  let rr = await dot(r, r);
  for (let iterations = 0; ; iterations++) {
    if (Math.sqrt(rr) <= residual) return { x, r, iterations, outcome: 'converged' };
    if (iterations >= maxIterations) return { x, r, iterations, outcome: 'iteration limit' };
    matrix.multiply(p, Ap);
    const pAp = await dot(p, Ap);
    if (!(pAp > 0)) return { x, r, iterations, outcome: 'breakdown' };
    combine(x, x, rr / pAp, p);
    combine(r, r, -rr / pAp, Ap);
    const previous = rr;
    rr = await dot(r, r);
    combine(p, r, rr / previous, p);
  }
}

/** sum = u + factor·v */
function combine(sum: Float64Array, u: Float64Array, factor: number, v: Float64Array): void {
  for (let i = 0; i < sum.length; i++) sum[i] = u[i]! + factor * v[i]!;
}

type Options = DotChoice & { mesh: string; residual?: number; maxIterations: number };

async function main(file: string | undefined, options: Options): Promise<void> {
  const matrix = file === undefined ? hpccgMatrix(parseMesh(options.mesh)) : await readMatrixMarket(file);
  const b = times(matrix, new Float64Array(matrix.size).fill(1));
  const initial = Math.sqrt(doubleDot(b, b));
  if (initial === 0) throw new Error('expected a positive definite matrix, but every row sums to 0');
  // A file's entries may have any scale, so its default is relative.
  const residual = options.residual ?? (file === undefined ? 1e-8 : 1e-8 * initial);
  const stop = { residual, maxIterations: options.maxIterations };
  const { x, r, iterations, outcome } = await conjugateGradient(matrix, b, approximateDot(options), stop);
  if (outcome === 'breakdown') {
    const hint = options.selection === 'paper' ? ', or the tolerance is too loose' : '';
    throw new Error(`p·Ap ≤ 0 in iteration ${iterations + 1}: the matrix is not positive definite${hint}`);
  }
  const reached = residualNorm(matrix, b, x);
  const error = x.reduce((most, component) => Math.max(most, Math.abs(component - 1)), 0);
  console.log(`n = ${matrix.size}, ${iterations} iterations, ‖b − Ax‖ = ${reached}, max |x − 1| = ${error}`);
  if (outcome === 'iteration limit')
    throw new Error(`‖r‖ is still above ${residual}: raise --max-iterations`);
  if (Math.sqrt(doubleDot(r, r)) > 2 * residual) throw new Error('r·r came out too small: lower --tolerance');
  if (reached > residual) console.log(`Rounding has left ‖b − Ax‖ above ${residual}, at which ‖r‖ stopped.`);
}

await runAsProgram(
  import.meta.url,
  solverCommand('conjugate-gradient', 1e-6)
    .description('Solves A·x = b, whose solution is all ones, with qdot for the dot products.')
    .argument('[file]', 'a symmetric positive definite matrix in Matrix Market format')
    .option('--mesh <NXxNYxNZ>', "the mesh of HPCCG's problem, used where no file is given", '100x100x10')
    .option('--residual <number>', 'stop at this ‖r‖ (default: 1e-8, times ‖b‖ for a file)', numberFrom(0))
    .option('--max-iterations <count>', 'give up after this many', integerFrom(1), 20_000)
    .action(main),
);
