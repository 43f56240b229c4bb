import { qdotSync } from 'qdot';
import type { Pair } from '../../bench/data.ts';

export const SELECTIONS = ['paper', 'budget'] as const;
export type Selection = (typeof SELECTIONS)[number];

/** One call of qdot, set against the exact dot product. */
export interface Trial {
  selection: Selection;
  tolerance: number;
  value: number;
  errorBound: number;
  toleranceMet: boolean;
  rounds: number;
  exactValue: number;
  error: number;
  relativeError: number;
}

export function trial([x, y]: Pair, selection: Selection, tolerance: number): Trial {
  const result = qdotSync(x, y, { selection, tolerance, verify: true, bins: false });
  const { value, errorBound, toleranceMet, rounds, exactValue = Number.NaN, error = Number.NaN } = result;
  const relativeError = error / Math.abs(exactValue);
  return { selection, tolerance, value, errorBound, toleranceMet, rounds, exactValue, error, relativeError };
}

/** Exact: `error` is the true error rounded up, so no float64 lies between the two. */
export function violations(trials: readonly Trial[]): number {
  return trials.filter(({ error, errorBound }) => !(error <= errorBound)).length;
}

export function aboveTolerance(trials: readonly Trial[]): number {
  return trials.filter(({ relativeError, tolerance }) => relativeError > tolerance).length;
}

export function requireTrueBounds(trials: readonly Trial[]): void {
  const count = violations(trials);
  if (count > 0) throw new Error(`expected no error above its errorBound, found ${count}`);
}

/** The items that have all these values. */
export function where<Item>(items: readonly Item[], wanted: Partial<Item>): Item[] {
  const keys = Object.keys(wanted) as (keyof Item)[];
  return items.filter((item) => keys.every((key) => item[key] === wanted[key]));
}
