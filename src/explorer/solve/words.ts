// What a solver's reply proves, in plain words.

import type { Eigenpair, Solution } from '../../api/solvers.ts';
import { countText, errorText, shareText, valueText } from '../words.ts';

export type Solved = Solution | Eigenpair;

const ENDS: Record<Solved['stop'], string> = {
  converged: 'converged in',
  iterations: 'gave up after',
  time: "ran out of the service's time after",
  stalled: 'stalled after',
  breakdown: 'broke down after',
};

const CAUSES: Partial<Record<Solved['stop'], string>> = {
  iterations: 'It reached the limit on iterations.',
  stalled: 'Restarts no longer helped, so the target may be tighter than float64 allows.',
  breakdown: 'The dot products may be too coarse, or the matrix may not suit this method.',
};

/** Every second piece is stressed. */
export function headline(exact: Solved, approximate: Solved): string[] {
  const { zero = 0, perforated = 0, half = 0 } = approximate.precisions ?? {};
  const total = Object.values(approximate.precisions ?? {}).reduce((sum, count) => sum + count, 0);
  const share = [
    ', with ',
    shareText(zero + perforated + half, total),
    ' of the products at half precision or less.',
  ];
  return [
    `The exact run ${ENDS[exact.stop]} `,
    countText(exact.iterations, 'iteration'),
    `. The approximate run ${ENDS[approximate.stop]} `,
    countText(approximate.iterations, 'iteration'),
    ...(total > 0 ? share : ['.']),
  ];
}

export function proofText(result: Solved): string {
  const { converged, residualBound, stop } = result;
  const residual = 'value' in result ? '‖A·x − λ·x‖ / ‖x‖' : '‖b − A·x‖';
  const target = converged ? 'which meets the target' : 'which does not prove the target';
  const sentences = [
    `The residual ${residual} is proven to be at most ${errorText(residualBound)}, ${target}.`,
    CAUSES[stop],
    errorSentence(result),
  ];
  return sentences.filter(Boolean).join(' ');
}

function errorSentence(result: Solved): string {
  const bound = typeof result.errorBound === 'number' && errorText(result.errorBound);
  if ('value' in result) {
    return bound
      ? `An eigenvalue lies within ${bound} of λ = ${valueText(result.value)}, though nothing proves it the greatest.`
      : `The matrix is not exactly symmetric, so nothing proves that an eigenvalue is near λ = ${valueText(result.value)}.`;
  }
  return bound
    ? `No element of x is further than ${bound} from the exact solution.`
    : `How far x is from the exact solution is not proven: ${result.unproven}.`;
}
