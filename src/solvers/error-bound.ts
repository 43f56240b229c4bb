// A proven bound on the solution's error. Let ⟨A⟩ be A with each entry off the diagonal made negative. If some
// v > 0 has u = ⟨A⟩·v > 0, then A is not singular, and with r the exact residual
//
//   |x − A⁻¹b| ≤ max(|rᵢ|/uᵢ) · v        element by element
//
// Any v that passes the test is a proof, so nothing here relies on the solve that finds one.

import type { Solution } from '../api/solvers.ts';
import { loadAddon, type Survey } from '../engine/addon.ts';
import { divisorsIn } from '../engine/iteration.ts';
import type { Matrix } from '../engine/matrix.ts';
import type { Placement } from '../engine/placement.ts';
import { roundRows } from '../engine/rounded-rows.ts';
import { vectorOf } from '../engine/vectors.ts';
import type { WorkScope } from '../products/scope.ts';
import { fromNumber, multiply, powerOfTwo, roundUp } from '../qdot/dyadic.ts';
import { derive } from './derived.ts';
import { Run, type SolverScope } from './run.ts';
import type { Verdict } from './system.ts';
import type { Vectors } from './vectors.ts';

type Proof = Pick<Solution, 'errorBound' | 'unproven'>;
/** `roots` is √diag(A), the right-hand side that v is sought for. */
type Spare = Vectors<'v' | 'u' | 'roots'> & { placement: Placement };

const NO_H_MATRIX =
  'the proof needs an H-matrix, one whose diagonal dominates once its columns are scaled, and this one is none or too near to singular';
const NO_TIME = 'the time ran out before a proof was found';
const NO_ITERATIONS = 'the iterations ran out before a proof was found. Raise maxIterations';
const TOO_LARGE = 'the bound overflows float64';

/** From here up, rounding moves a number by at most 2^-53 of itself. */
const LEAST_NORMAL = powerOfTwo(-1021);
/** Covers five roundings of 2^-53: those of r, of u, of their quotient, and of the two additions for underflow. */
const MARGIN = 1 + powerOfTwo(-50);
/** The search ends once u is this share of `roots` in every row, which keeps the bound near its best. */
const GOOD_SHARE = 0.75;
/** Where vᵢ·√aᵢᵢ is larger, rounding v alone could turn u negative. */
const HOPELESS = powerOfTwo(56);
const PIECE_ROWS = 2 ** 18;

/** `r` is the correctly rounded residual that the verdict is about, and `maxIterations` is the solve's. */
export async function proveError(
  matrix: Matrix,
  survey: Survey,
  { r, isAnyTiny, maxIterations }: Verdict & { r: Float64Array; maxIterations: number },
  spare: Spare,
  scope: SolverScope,
): Promise<Proof> {
  const derived = survey.isAnyPositiveOffDiagonal
    ? await derive(matrix, survey, undefined, scope)
    : undefined;
  await loadAddon().copyDiagonal(matrix.handle, divisorsIn(spare.room));
  // A solve that only judges x0 still gets a search for v.
  const mostIterations = Math.max(maxIterations, 10 * matrix.rows, 1000);
  const unproven = await findPositivePair(derived?.matrix ?? matrix, mostIterations, spare, scope).finally(
    () => derived?.matrix.close(),
  );
  if (unproven) return { errorBound: null, unproven };

  const { u, v } = spare;
  // Underflow loses under the least float64, in an element of r and in a quotient.
  const lost = isAnyTiny ? Number.MIN_VALUE : 0;
  const ratio = await largestOf(u.length, scope, (row) => {
    const above = Math.abs(r[row] as number) + lost;
    return above === 0 ? 0 : above / (u[row] as number) + Number.MIN_VALUE;
  });
  const largestV = await largestOf(v.length, scope, (row) => v[row] as number);
  const errorBound = Number.isFinite(ratio)
    ? roundUp([ratio, largestV, MARGIN].map((factor) => fromNumber(factor)).reduce(multiply))
    : ratio;
  return Number.isFinite(errorBound) ? { errorBound } : { errorBound: null, unproven: TOO_LARGE };
}

/** Solves ⟨A⟩·v = roots loosely, and tests v after a quarter more iterations each time. Gives why it failed. */
async function findPositivePair(
  comparison: Matrix,
  mostIterations: number,
  spare: Spare,
  scope: SolverScope,
): Promise<string | undefined> {
  const { placement, room, v, roots } = spare;
  const diagonal = divisorsIn(room);
  await largestOf(v.length, scope, (row) => (roots[row] = Math.sqrt(diagonal[row] as number)));
  const method = { name: 'conjugateGradient', limit: Number.MAX_VALUE } as const;
  const run = new Run({ history: false }, { ...scope, onProgress: undefined });
  return run.attempt({ matrix: comparison, method, room, placement }, async (iteration) => {
    if ((await iteration.start(v.fill(0), roots)) === undefined) return NO_H_MATRIX;
    for (;;) {
      const maxIterations = Math.ceil(1.25 * run.iterations + 4);
      const end = await run.advance(iteration, { absoluteTarget: 0, relativeTarget: 0, maxIterations });
      await iteration.read(v);
      const { isProof, isSettled } = await testPair(comparison, spare, scope);
      const mayGain = !isSettled && end === 'iterations';
      if (mayGain && run.iterations < mostIterations) continue;
      if (isProof) return undefined;
      return mayGain ? NO_ITERATIONS : end === 'time' ? NO_TIME : NO_H_MATRIX;
    }
  });
}

/** Computes u. `isSettled` says that more iterations would not change the outcome. */
export async function testPair(
  comparison: Matrix,
  { u, v, roots }: Spare,
  scope: WorkScope,
): Promise<{ isProof: boolean; isSettled: boolean }> {
  const { firstOverflowingRow } = await scope.inTurn(comparison.storedElements, () =>
    roundRows(comparison, { x: vectorOf(v) }, u),
  );
  if (firstOverflowingRow !== undefined) return { isProof: false, isSettled: true };
  const isAny = async (holds: (row: number) => boolean): Promise<boolean> =>
    (await largestOf(u.length, scope, (row) => Number(holds(row)))) > 0;
  const isProof = !(await isAny((row) => (v[row] as number) <= 0 || (u[row] as number) < LEAST_NORMAL));
  const isSettled =
    !(await isAny((row) => (u[row] as number) < GOOD_SHARE * (roots[row] as number))) ||
    (await isAny((row) => Math.abs(v[row] as number) * (roots[row] as number) > HOPELESS));
  return { isProof, isSettled };
}

/** At least 0. It lets other work run between pieces. */
async function largestOf(rows: number, scope: WorkScope, valueAt: (row: number) => number): Promise<number> {
  let largest = 0;
  for (let first = 0; first < rows; first += PIECE_ROWS) {
    if (first > 0) await scope.pause();
    for (let row = first; row < Math.min(first + PIECE_ROWS, rows); row++)
      largest = Math.max(largest, valueAt(row));
  }
  return largest;
}
