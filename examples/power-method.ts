import { integerFrom, numberFrom, runAsProgram, solverCommand } from './command-line.ts';
import { approximateDot, type Dot, type DotChoice } from './dot-product.ts';
import { randomLaplacian } from './graph-laplacian.ts';
import type { Matrix } from './matrix.ts';

export interface Eigenpair {
  eigenvalue: number;
  eigenvector: Float64Array;
  iterations: number;
  /** `breakdown`: the squared norm of A·x came out as 0. */
  outcome: 'converged' | 'iteration limit' | 'breakdown';
}

/** The dominant eigenpair, from a unit vector, until the eigenvalue moves by at most `change`. */
export async function powerMethod(
  matrix: Matrix,
  start: Float64Array,
  dot: Dot,
  { change, maxIterations }: { change: number; maxIterations: number },
): Promise<Eigenpair> {
  let x: Float64Array = start.slice();
  let next: Float64Array = new Float64Array(matrix.size);
  let eigenvalue = Number.NaN;
  for (let iterations = 1; iterations <= maxIterations; iterations++) {
    matrix.multiply(x, next);
    const norm = Math.sqrt(await dot(next, next));
    if (norm === 0) return { eigenvalue, eigenvector: x, iterations, outcome: 'breakdown' };
    for (let i = 0; i < next.length; i++) next[i]! /= norm;
    const previous = eigenvalue;
    // The Rayleigh quotient x·Ax, since A·x = norm·next.
    eigenvalue = (await dot(x, next)) * norm;
    [x, next] = [next, x];
    if (Math.abs(eigenvalue - previous) <= change) {
      return { eigenvalue, eigenvector: x, iterations, outcome: 'converged' };
    }
  }
  return { eigenvalue, eigenvector: x, iterations: maxIterations, outcome: 'iteration limit' };
}

type Options = DotChoice & { vertices: number; seed: number; change: number; maxIterations: number };

async function main(options: Options): Promise<void> {
  const { matrix, start } = randomLaplacian(options.vertices, options.seed);
  const { eigenvalue, iterations, outcome } = await powerMethod(
    matrix,
    start,
    approximateDot(options),
    options,
  );
  if (outcome === 'breakdown')
    throw new Error(`‖Ax‖ came out as 0 in iteration ${iterations}: lower --tolerance`);
  console.log(`n = ${matrix.size}, ${iterations} iterations, eigenvalue = ${eigenvalue}`);
  if (outcome === 'iteration limit') {
    throw new Error('the eigenvalue has not settled: raise --max-iterations or lower --tolerance');
  }
}

await runAsProgram(
  import.meta.url,
  solverCommand('power-method', 1e-8)
    .description(
      "Finds the largest eigenvalue of a random graph's Laplacian, with qdot for the dot products.",
    )
    .option('--vertices <count>', 'the size of the graph', integerFrom(2), 10_000)
    .option('--seed <integer>', 'chooses the graph and the first vector', integerFrom(0), 1)
    .option('--change <number>', 'stop when the eigenvalue moves by at most this', numberFrom(0), 1e-6)
    .option('--max-iterations <count>', 'give up after this many', integerFrom(1), 300)
    .action(main),
);
