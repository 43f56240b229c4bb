import { PRECISIONS } from '../common/names.ts';
import type { Precision } from '../engine/passes.ts';
import { floorLog2, fromNumber } from './dyadic.ts';
import type { Plan } from './plan.ts';
import type { Profile } from './profile.ts';

/** The paper's rule, with the tolerance split evenly over the non-empty bins as in its experiments. */
export function paperPlan({ bins, top }: Profile, tolerance: number): Plan {
  const highest = bins[0];
  if (!highest) return [];
  const share = floorLog2OfQuotient(tolerance, bins.length);
  return bins.map(({ exponent, positive, negative }) => {
    const count = positive + negative;
    const score = ceilLog2(count) + exponent - highest.exponent - share + 1;
    const wanted = precisionForScore(score);
    const precision = PRECISIONS.indexOf(wanted) > PRECISIONS.indexOf(top) ? top : wanted;
    return { exponent, count, precision, score };
  });
}

function precisionForScore(score: number): Precision {
  if (score < 0) return 'perforated';
  if (score < 10) return 'half';
  return score < 23 ? 'single' : 'double';
}

function ceilLog2(count: number): number {
  return count === 1 ? 0 : (count - 1).toString(2).length;
}

/** Divides the significand alone, since the quotient of a tiny tolerance could underflow. */
function floorLog2OfQuotient(dividend: number, divisor: number): number {
  const { significand, exponent } = fromNumber(dividend);
  return floorLog2(fromNumber(Number(significand) / divisor, exponent));
}
