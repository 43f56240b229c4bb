// The power method. Its own residual only says when to look, and the exact one decides.

import type { Eigenpair, EigenvalueOptions } from '../api/solvers.ts';
import { QdotError } from '../common/errors.ts';
import type { Vector } from '../common/vector.ts';
import type { Matrix } from '../engine/matrix.ts';
import { roundRows } from '../engine/rounded-rows.ts';
import { normOf, scale, vectorOf } from '../engine/vectors.ts';
import { quotientAbove } from '../products/norm.ts';
import type { WorkScope } from '../products/scope.ts';
import { atMost, fromNumber, multiply, roundUp } from '../qdot/dyadic.ts';
import { surveyOf } from './checks.ts';
import { Run, type SolverScope } from './run.ts';
import { allocateVectors, powerAbove, readVector } from './vectors.ts';

const PIECE_ROWS = 2 ** 20;

/** The result's x lies in the scope's memory. */
export async function eigenvalue(
  matrix: Matrix,
  { x0 }: { x0?: Vector | undefined },
  options: EigenvalueOptions,
  scope: SolverScope,
): Promise<Eigenpair> {
  const { engine } = matrix;
  const { tolerance, absTolerance, maxIterations } = options;
  const { isExactlySymmetric, nonZeros } = await surveyOf(matrix);
  const placement = engine.placeSolver(nonZeros, options.backend);
  const { x, r, room } = await allocateVectors(['x', 'r'], matrix.rows, options, scope);
  const run = new Run(options, scope, -1);
  return run.attempt({ matrix, method: { name: 'powerMethod' }, room, placement }, async (iteration) => {
    if (!x0) await fillPseudoRandomly(x, scope);
    const largest = await readVector(engine, x0 ?? vectorOf(x), 'x0', x);
    if (largest === 0)
      throw new QdotError('invalid_input', 'x0 is zero, and a zero vector has no direction', {
        vector: 'x0',
      });
    await scale(engine, x, -powerAbove(largest), x);
    await iteration.start(x);
    for (;;) {
      const end = await run.advance(iteration, {
        absoluteTarget: absTolerance,
        relativeTarget: tolerance,
        maxIterations,
      });
      if (end === 'overflow') throw overflow();
      const { value, backend } = iteration;
      await iteration.read(x);
      const residualBound = await boundResidual(matrix, x, value, r, scope);
      const allowed = multiply(fromNumber(tolerance), fromNumber(Math.abs(value)));
      const converged = residualBound <= absTolerance || atMost(fromNumber(residualBound), allowed);
      const stop = converged ? 'converged' : end;
      if (stop === 'look') continue;
      const errorBound = isExactlySymmetric ? residualBound : null;
      const iterations = Math.max(run.iterations, 0);
      return { value, x, residualBound, errorBound, converged, stop, iterations, backend, ...run.record };
    }
  });
}

/** At least ‖A·x − value·x‖ / ‖x‖. */
async function boundResidual(
  matrix: Matrix,
  x: Float64Array,
  value: number,
  r: Float64Array,
  scope: WorkScope,
): Promise<number> {
  const { norm } = await scope.inTurn(matrix.storedElements, () =>
    roundRows(matrix, { x: vectorOf(x), b: vectorOf(x), bScale: value }, r),
  );
  const bound = norm && roundUp(quotientAbove(norm, await normOf(matrix.engine, x)));
  if (bound === undefined || !Number.isFinite(bound)) throw overflow();
  return bound;
}

function overflow(): QdotError {
  return new QdotError('overflow', 'the matrix times a unit vector overflows float64. Scale the matrix down');
}

/** Odd multiples of 2^-32 between −1 and 1. The replies' bits rest on them, so they may never change. */
async function fillPseudoRandomly(x: Float64Array, scope: WorkScope): Promise<void> {
  let state = 0x9e3779b9 | 0;
  for (let first = 0; first < x.length; first += PIECE_ROWS) {
    if (first > 0) await scope.pause();
    for (let row = first; row < Math.min(first + PIECE_ROWS, x.length); row++) {
      // Marsaglia's xorshift, multiplied so that neighbours share no pattern of bits.
      state ^= state << 13;
      state ^= state >>> 17;
      state ^= state << 5;
      x[row] = (2 * Math.imul(state, 0x2c1b3c6d) + 1) / 0x1_0000_0000;
    }
  }
}
