import type { Tolerances } from '../api/options.ts';
import type { Dyadic } from '../engine/passes.ts';
import { abs, add, atMost, fromNumber, multiply, roundToNearest, roundUp, subtract } from './dyadic.ts';

export interface Certificate {
  value: number;
  errorBound: number;
  toleranceMet: boolean;
}

/**
 * Rounds `sum`, which lies within `bound` of x·y, and tests the tolerances against `floor` ≤ |x·y|.
 * All of it is exact but the two roundings to float64. Gives undefined where either overflows.
 */
export function certify(
  sum: Dyadic,
  bound: Dyadic,
  floor: Dyadic,
  tolerances: Tolerances,
): Certificate | undefined {
  const value = roundToNearest(sum);
  if (!Number.isFinite(value)) return undefined;
  const errorBound = roundUp(add(bound, abs(subtract(sum, fromNumber(value)))));
  if (!Number.isFinite(errorBound)) return undefined;
  return { value, errorBound, toleranceMet: meetsTolerances(errorBound, floor, tolerances) };
}

/** Whether errorBound ≤ max(absTolerance, tolerance·floor), in exact arithmetic. */
export function meetsTolerances(
  errorBound: number,
  floor: Dyadic,
  { tolerance, absTolerance }: Tolerances,
): boolean {
  return errorBound <= absTolerance || atMost(fromNumber(errorBound), multiply(fromNumber(tolerance), floor));
}
