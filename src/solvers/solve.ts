// Conjugate gradient with restarts. The iteration only says when to look, and the true residual decides.

import type { Solution, SolveOptions } from '../api/solvers.ts';
import { QdotError } from '../common/errors.ts';
import type { Vector } from '../common/vector.ts';
import { loadAddon } from '../engine/addon.ts';
import { divisorsIn, type Iteration, type IterationSetup } from '../engine/iteration.ts';
import type { Matrix } from '../engine/matrix.ts';
import { roundRows } from '../engine/rounded-rows.ts';
import { scale, vectorOf } from '../engine/vectors.ts';
import { powerOfTwo, roundToNearest, scaled } from '../qdot/dyadic.ts';
import { requireSymmetricWithPositiveDiagonal, surveyOf } from './checks.ts';
import { derive } from './derived.ts';
import { proveError } from './error-bound.ts';
import { Run, type SolverScope } from './run.ts';
import { System, type Verdict } from './system.ts';
import { allocateVectors, powerAbove, readVector, type Vectors } from './vectors.ts';

export interface SolveArrays {
  b: Vector;
  x0?: Vector | undefined;
}

/** Below this share of its start, the updated residual says nothing more of the true one. */
const DEEPEST_FALL = powerOfTwo(-60);
/** A restart may raise the true residual for a round or two, so a stall is this many rounds with no gain. */
const ROUNDS_TO_STALL = 5;
const LEAST_GAIN = 0.99;

const NAMES = ['x', 'best', 'r', 'b', 'scaledB', 'scaledX'] as const;
type SolveVectors = Vectors<(typeof NAMES)[number]>;

/** The result's x lies in the scope's memory. */
export async function solve(
  matrix: Matrix,
  { b, x0 }: SolveArrays,
  options: SolveOptions,
  scope: SolverScope,
): Promise<Solution> {
  const { engine, rows } = matrix;
  const survey = await surveyOf(matrix);
  const placement = engine.placeSolver(survey.nonZeros, options.backend);
  requireSymmetricWithPositiveDiagonal(survey);
  const vectors = await allocateVectors(NAMES, rows, options, scope);
  const { x, r, room } = vectors;
  const largestB = await readVector(engine, b, 'b', vectors.b);
  if (x0) await readVector(engine, x0, 'x0', x);
  if (!x0 || (largestB === 0 && options.maxIterations !== 0)) x.fill(0);
  if (options.preconditioner === 'none') divisorsIn(room).fill(1);
  else await loadAddon().copyDiagonal(matrix.handle, divisorsIn(room));

  const system = await System.of(matrix, vectors.b, options, scope);
  const run = new Run(options, scope);
  const power = powerAbove(largestB);
  const cheaper =
    options.matrixTolerance > 0 ? await derive(matrix, survey, options.matrixTolerance, scope) : undefined;
  // x must stay finite when it is scaled back.
  const limit = Number.MAX_VALUE * powerOfTwo(Math.min(-power, 0));
  const method = { name: 'conjugateGradient', limit } as const;
  const setup = { matrix: cheaper?.matrix ?? matrix, method, room, placement };
  const maxIterations = options.maxIterations ?? Math.max(10 * rows, 100);
  const { stop, ...verdict } = await iterate(
    { matrix, system, setup, run, vectors, power, maxIterations },
    scope,
  ).finally(() => cheaper?.matrix.close());
  const { residualBound, converged } = verdict;
  if (!Number.isFinite(residualBound))
    throw new QdotError('overflow', "the residual's norm overflows float64. Scale b and x0 down");

  const spare = { placement, room, v: vectors.scaledX, u: vectors.best, roots: vectors.scaledB };
  const proof =
    options.verify && (await proveError(matrix, survey, { ...verdict, r, maxIterations }, spare, scope));
  const { iterations, record } = run;
  const entries = cheaper && { entries: cheaper.entries };
  return {
    x,
    residualBound,
    converged,
    stop,
    iterations,
    backend: placement.backend,
    ...proof,
    ...entries,
    ...record,
  };
}

interface Solving {
  matrix: Matrix;
  system: System;
  setup: IterationSetup;
  run: Run;
  vectors: SolveVectors;
  /** The iteration works on b and x divided by 2^power. */
  power: number;
  maxIterations: number;
}

/** Leaves the answer in x, and its residual in r. */
async function iterate(solving: Solving, scope: SolverScope): Promise<Verdict & Pick<Solution, 'stop'>> {
  const { matrix, system, setup, run, vectors, maxIterations } = solving;
  const { x, r, best } = vectors;
  let verdict = await system.judge(x, r);
  let bestBound = Number.POSITIVE_INFINITY;
  // x0 does not count here, since the first rounds may leave the residual above its own and still be gaining.
  let boundToBeat = Number.POSITIVE_INFINITY;
  scope.onProgress?.({ iteration: 0, residual: Math.min(verdict.residualBound, Number.MAX_VALUE) });
  for (let idleRounds = 0; !verdict.converged; ) {
    if (run.iterations >= maxIterations) return { ...verdict, stop: 'iterations' };
    if (verdict.residualBound <= bestBound) {
      bestBound = verdict.residualBound;
      await scale(matrix.engine, x, 0, best);
    }
    if (idleRounds === ROUNDS_TO_STALL) {
      await scale(matrix.engine, best, 0, x);
      return { ...(await system.judge(x, r)), stop: 'stalled' };
    }
    const end = await run.attempt(setup, (iteration) => runRound(solving, iteration, scope));
    verdict = await system.judge(x, r);
    if (end !== 'look' && !verdict.converged)
      return { ...verdict, stop: end === 'overflow' ? 'breakdown' : end };
    if (verdict.residualBound < boundToBeat)
      [boundToBeat, idleRounds] = [LEAST_GAIN * verdict.residualBound, 0];
    else idleRounds++;
  }
  return { ...verdict, stop: 'converged' };
}

/** Starts from x, and iterates until it is time to look. x changes only if a step was made. */
async function runRound(
  { matrix, system, run, vectors, power, maxIterations }: Solving,
  iteration: Iteration,
  scope: SolverScope,
): ReturnType<Run['advance']> {
  const { engine } = matrix;
  const { x, r, b, scaledB, scaledX } = vectors;
  await scale(engine, b, -power, scaledB);
  if (!Number.isFinite(await scale(engine, x, -power, scaledX))) return 'overflow';
  const { norm } = await scope.inTurn(matrix.storedElements, () =>
    roundRows(matrix, { x: vectorOf(scaledX), b: vectorOf(scaledB) }, r),
  );
  const startNorm = norm && (await iteration.start(scaledX, r));
  if (startNorm === undefined) return 'overflow';
  const before = run.iterations;
  const end = await run.advance(iteration, {
    absoluteTarget: Math.max(roundToNearest(scaled(system.target, -power)), DEEPEST_FALL * startNorm),
    relativeTarget: 0,
    maxIterations,
    // In two steps, since 2^1024 is beyond float64.
    unscaled: (norm) => norm * powerOfTwo(power - 1) * 2,
  });
  if (run.iterations === before) return end;
  await iteration.read(scaledX);
  await scale(engine, scaledX, power, x);
  return end;
}
