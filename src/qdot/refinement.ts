import type { SelectionOptions } from '../api/options.ts';
import { QdotError } from '../common/errors.ts';
import type { Dyadic } from '../engine/passes.ts';
import { errorAllowance } from './allowance.ts';
import { budgetPlan } from './budget-selection.ts';
import { type Certificate, certify } from './certificate.ts';
import { floorLog2, fromNumber, isPositive, roundToNearest, roundUp, subtract } from './dyadic.ts';
import { type Magnitude, magnitudeFromCounts, magnitudeFromSum } from './magnitude.ts';
import { paperPlan } from './paper-selection.ts';
import { exactPlan, type Plan, planBound } from './plan.ts';
import type { Profile } from './profile.ts';

export const EXACT_ROUND = 3;

export interface Outcome {
  certificate: Certificate;
  plan: Plan;
  rounds: number;
  /** The exact sum of the plan's terms. */
  sum: Dyadic;
}

/** Yields each plan to be summed and is sent its exact sum. Who sums, and where, is the caller's affair. */
export type Rounds<Result> = Generator<Plan, Result, Dyadic>;

export function firstPlan(profile: Profile, options: SelectionOptions, known: Magnitude): Plan {
  if (options.selection === 'paper') return paperPlan(profile, options.tolerance);
  return budgetPlan(profile, errorAllowance(options, known));
}

/** Plans and certifies until the bound proves the tolerance, or nothing more can be done. */
export function* refine(profile: Profile, options: SelectionOptions): Rounds<Outcome> {
  const byPaper = options.selection === 'paper';
  let known = magnitudeFromCounts(profile);
  let plan = firstPlan(profile, options, known);
  for (let rounds = 1; ; rounds++) {
    const sum = yield plan;
    const bound = planBound(plan, profile.top);
    known = magnitudeFromSum(known, sum, bound, profile.n);
    const certificate = certify(sum, bound, known.floor, options);
    const isLast = byPaper || !isPositive(bound);
    if (certificate && (certificate.toleranceMet || isLast)) return { certificate, plan, rounds, sum };
    if (isLast)
      throw Number.isFinite(roundToNearest(sum)) ? overflow('error bound', bound) : overflow('value', sum);
    const mustBeExact = !certificate || rounds + 1 === EXACT_ROUND;
    plan = mustBeExact ? exactPlan(profile) : budgetPlan(profile, errorAllowance(options, known));
  }
}

/** The correctly rounded x·y, and the outcome's true error rounded up. */
export function* verify(profile: Profile, outcome: Outcome): Rounds<{ exactValue: number; error: number }> {
  const wasExact = outcome.plan.every(({ precision }) => precision === profile.top);
  const exact = wasExact ? outcome.sum : yield exactPlan(profile);
  const exactValue = roundToNearest(exact);
  if (!Number.isFinite(exactValue)) throw overflow('exact value', exact);
  return { exactValue, error: roundUp(subtract(exact, fromNumber(outcome.certificate.value))) };
}

export function overflow(what: string, size: Dyadic): QdotError {
  const detail = `the ${what} overflows float64: its magnitude is about 2^${floorLog2(size)} and must stay below 2^1024`;
  return new QdotError('overflow', `${detail}. Scale x or y down`);
}
