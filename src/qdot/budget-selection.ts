import { PRECISIONS } from '../common/names.ts';
import type { Dyadic, Precision } from '../engine/passes.ts';
import { floorLog2, isPositive, powerOfTwo, roundToNearest, scaled } from './dyadic.ts';
import { exactPlan, type Plan, type PlanBin, termErrorLog2 } from './plan.ts';
import type { Profile } from './profile.ts';

const OPERAND_BITS: Record<Precision, number> = {
  perforated: 0,
  half: 16,
  single: 32,
  double: 64,
  quad: 128,
};

/** Leaves room for the rounding in this file's own float64 arithmetic. The certificate does not rely on it. */
const SPENDABLE_SHARE = 1 - 2 ** -20;

/** The move from one precision to the next below, offered to the bins from the lowest upward. */
interface Step {
  from: Precision;
  to: Precision;
  /** What it adds to the error of a term in bin 0. */
  addedError: number;
  /** log₂ of that error per saved bit. The bin's count cancels, so bin E pays this plus E. */
  price: number;
  /** Index of the next bin to be offered it, or -1 once it is spent. */
  next: number;
  /** What that bin pays. */
  nextPrice: number;
}

/** Prices stay small integers, which V8 handles without allocating. */
const ABOVE_ALL_PRICES = 10_000;
const BELOW_ALL_PRICES = -10_000;

const STEPS_BELOW = PRECISIONS.map(stepsBelow);

/**
 * Steps bins down, cheapest error per saved bit first, while the plan's bound stays within `allowance`.
 * A step that one bin cannot afford is offered to no higher bin, so precision never falls as E rises.
 */
export function budgetPlan(profile: Profile, allowance: Dyadic): Plan {
  const plan = exactPlan(profile);
  if (!isPositive(allowance)) return plan;
  // In units of the allowance, a cost that leaves float64's range is either free or out of reach.
  const unit = floorLog2(allowance);
  let left = roundToNearest(scaled(allowance, -unit)) * SPENDABLE_SHARE;
  // Field by field: V8 gives each changed copy of a spread a shape of its own, which slows all that reads it.
  const steps = (STEPS_BELOW[PRECISIONS.indexOf(profile.top)] ?? []).map(
    ({ from, to, addedError, price }): Step => ({
      from,
      to,
      addedError,
      price,
      next: plan.length - 1,
      nextPrice: priceAt(plan, plan.length - 1, price),
    }),
  );
  // Each turn makes the offers at one price, and finds the next price up.
  for (let price = BELOW_ALL_PRICES; price < ABOVE_ALL_PRICES; ) {
    let nextPrice = ABOVE_ALL_PRICES;
    for (let at = 0; at < steps.length; at++) {
      const step = steps[at] as Step;
      if (step.nextPrice === price) {
        const bin = plan[step.next] as PlanBin;
        const cost = bin.count * step.addedError * powerOfTwo(bin.exponent - unit);
        const isTaken = bin.precision === step.from && cost <= left;
        if (isTaken) {
          left -= cost;
          bin.precision = step.to;
        }
        step.next = isTaken ? step.next - 1 : -1;
        step.nextPrice = priceAt(plan, step.next, step.price);
      }
      if (step.nextPrice < nextPrice) nextPrice = step.nextPrice;
    }
    price = nextPrice;
  }
  return plan;
}

function priceAt(plan: Plan, index: number, priceInBinZero: number): number {
  return index < 0 ? ABOVE_ALL_PRICES : (plan[index] as PlanBin).exponent + priceInBinZero;
}

function stepsBelow(top: Precision): Omit<Step, 'next' | 'nextPrice'>[] {
  const termError = (precision: Precision): number =>
    powerOfTwo(termErrorLog2(precision, top) ?? Number.NEGATIVE_INFINITY);
  return PRECISIONS.slice(0, PRECISIONS.indexOf(top)).map((to, level) => {
    const from = PRECISIONS[level + 1] as Precision;
    const addedError = termError(to) - termError(from);
    const price = Math.round(Math.log2(addedError / (OPERAND_BITS[from] - OPERAND_BITS[to]))) | 0;
    return { from, to, addedError, price };
  });
}
