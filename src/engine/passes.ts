// What the two native passes take and give.

import type { PRECISIONS } from '../common/names.ts';
import type { Backend } from './placement.ts';

export type Precision = (typeof PRECISIONS)[number];

/** The pairs whose operands' exponents add up to `exponent`, counted by the sign of their product. */
export interface BinCount {
  exponent: number;
  positive: number;
  negative: number;
}

export interface Counts {
  /** The non-empty bins, highest first. Pairs with a zero are in none. */
  bins: BinCount[];
  /** Index of the first pair with a NaN or an infinity. Where there is one, `bins` means nothing. */
  firstNonFinite: number | undefined;
  /** The share of the pass's time that went to summing under a guess. */
  sumShare?: number;
}

export interface PlannedBin {
  exponent: number;
  precision: Precision;
}

/** The exact number `significand · 2^exponent`. */
export interface Dyadic {
  significand: bigint;
  exponent: number;
}

/** Two vectors held by one backend from the first pass to the last. Run one pass at a time, then close it. */
export interface Session {
  readonly backend: Backend;
  /** Given a guess at the plan, a backend may sum as it counts. That changes no result, only the time. */
  profile(guess?: readonly PlannedBin[]): Promise<Counts>;
  profileSync(guess?: readonly PlannedBin[]): Counts;
  /** Counts about `pairs` pairs, spread evenly. A backend that has no use for a guess gives no bins. */
  sampleSync?(pairs: number): BinCount[];
  /** The exact sum of the terms. `plan` lists every non-empty bin, highest first. */
  sum(plan: readonly PlannedBin[]): Promise<Dyadic>;
  sumSync(plan: readonly PlannedBin[]): Dyadic;
  close(): void;
}
