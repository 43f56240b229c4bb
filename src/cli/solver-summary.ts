// A solver's result for a person. A bound keeps every digit, since a rounded one could be false.

import type { Eigenpair, Solution } from '../api/solvers.ts';
import { formatNumber } from '../common/describe.ts';
import { grouped, row } from './summary.ts';

const SHOWN_ELEMENTS = 3;

export interface Setting {
  out: string | undefined;
  isInterrupted: boolean;
}

export function solutionSummary(result: Solution, b: Float64Array, setting: Setting): string {
  const { residualBound, errorBound, unproven, entries } = result;
  const share = shareOfNorm(residualBound, b);
  const beside = share > 0 && Number.isFinite(share) ? `, about ${share.toExponential(1)} of ‖b‖` : '';
  const error =
    typeof errorBound === 'number'
      ? `proven: each element of x is within ${formatNumber(errorBound)} of the exact solution`
      : `not proven${unproven ? `: ${unproven}` : '; --verify tries to bound it'}`;
  return [
    outcomeOf(result, setting, 'A is not positive definite, or a step would overflow'),
    row('residual', `proven: ‖b − A·x‖ ≤ ${formatNumber(residualBound)}${beside}`),
    row('error', error),
    ...countsOf('entries', entries),
    ...closingOf(result, setting),
  ].join('\n');
}

export function eigenpairSummary(result: Eigenpair, setting: Setting): string {
  const { value, residualBound, errorBound } = result;
  const error =
    errorBound === null
      ? 'not proven: A is not exactly symmetric'
      : `proven: an eigenvalue is within ${formatNumber(errorBound)}, though maybe not the greatest`;
  return [
    row('value', formatNumber(value)),
    outcomeOf(result, setting, 'a coarse dot product gave x no length'),
    row('residual', `proven: ‖A·x − value·x‖ / ‖x‖ ≤ ${formatNumber(residualBound)}`),
    row('error', error),
    ...closingOf(result, setting),
  ].join('\n');
}

function outcomeOf(result: Solution | Eigenpair, setting: Setting, breakdown: string): string {
  const { stop, iterations } = result;
  const count = `${grouped(iterations)} ${iterations === 1 ? 'iteration' : 'iterations'}`;
  if (stop === 'converged') return row('converged', `yes, in ${count}`);
  const reasons = {
    iterations: 'that is the limit, which --max-iterations sets',
    time: setting.isInterrupted ? 'it was interrupted' : "the service's time ran out, or it is stopping",
    stalled: 'the residual falls no further, so loosen --tolerance',
    breakdown,
  };
  const causes = [
    ...('entries' in result ? ['--matrix-tolerance'] : []),
    ...(result.precisions ? ['--dot-tolerance'] : []),
  ];
  const advice = stop !== 'time' && causes.length > 0 ? `; or else lower ${causes.join(' or ')}` : '';
  return row('converged', `NO, after ${count}: ${reasons[stop]}${advice}`);
}

function closingOf({ x, stop, precisions }: Solution | Eigenpair, { out }: Setting): string[] {
  const first = [...x.subarray(0, SHOWN_ELEMENTS)].map(formatNumber).join(', ');
  const shown = x.length > SHOWN_ELEMENTS ? `${first}, … (--out writes all ${grouped(x.length)})` : first;
  const advice = stop === 'time' || stop === 'iterations' ? '; --x0 goes on from it' : '';
  const written = `written to ${out === '-' ? 'standard output' : out}${advice}`;
  return [...countsOf('pairs', precisions), row('x', out === undefined ? shown : written)];
}

function countsOf(label: string, counts: Record<string, number> | undefined): string[] {
  const used = Object.entries(counts ?? {}).filter(([, count]) => count > 0);
  const words = used.map(([precision, count]) => `${grouped(count)} ${precision}`);
  return words.length > 0 ? [row(label, words.join(', '))] : [];
}

/** Scaled, so that the squares stay in range. */
function shareOfNorm(amount: number, vector: Float64Array): number {
  const largest = vector.reduce((most, element) => Math.max(most, Math.abs(element)), 0);
  return amount / largest / Math.sqrt(vector.reduce((sum, element) => sum + (element / largest) ** 2, 0));
}
