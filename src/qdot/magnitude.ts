import type { Dyadic } from '../engine/passes.ts';
import { abs, add, atMost, fromNumber, max, multiply, powerOfTwo, scaled, subtract, ZERO } from './dyadic.ts';
import type { Profile } from './profile.ts';

/** What is known of |x·y|. A relative tolerance is proven against `floor`; the rest only steers the plan. */
export interface Magnitude {
  floor: Dyadic;
  ceiling: Dyadic;
  /** A low estimate, for where cancellation leaves the floor at or near 0. */
  guess: Dyadic;
}

/** Covers the error of adding 4,195 positive float64 terms (under 2^-40), and terms lost to underflow. */
const SUM_MARGIN = 1 + 2 ** -36;

/** x·y may lie any distance below a sum that is all noise. A guess that is too high costs the exact round. */
const NOISE_GUESS_LOG2 = -24;

/** With P and Q the sums of 2^E over positive and negative products, x·y lies between P − 4Q and 4P − Q. */
export function magnitudeFromCounts({ bins }: Profile): Magnitude {
  const unit = bins[0]?.exponent ?? 0;
  let positives = 0;
  let negatives = 0;
  let squares = 0;
  for (const { exponent, positive, negative } of bins) {
    const weight = powerOfTwo(exponent - unit);
    positives += positive * weight;
    negatives += negative * weight;
    squares += (positive + negative) * weight * weight;
  }
  const larger = Math.max(positives, negatives);
  const smaller = Math.min(positives, negatives);
  return {
    floor: fromNumber(Math.max(0, larger / SUM_MARGIN - 4 * smaller * SUM_MARGIN), unit),
    ceiling: fromNumber(4 * larger * SUM_MARGIN, unit),
    // Under random signs |x·y| is above this nine times in ten.
    guess: fromNumber(Math.sqrt(squares) / 4, unit),
  };
}

/** What is known once the dot product of `n` pairs is proven to lie within `bound` of `sum`. */
export function magnitudeFromSum(before: Magnitude, sum: Dyadic, bound: Dyadic, n: number): Magnitude {
  const size = abs(sum);
  // Rounding errors mostly cancel, to a few times bound/√n. A sum well above that is close to x·y.
  const isNoise = atMost(multiply(size, fromNumber(Math.sqrt(n) / 16)), bound);
  return {
    floor: max(before.floor, max(ZERO, subtract(size, bound))),
    ceiling: add(size, bound),
    guess: scaled(size, isNoise ? NOISE_GUESS_LOG2 : -2),
  };
}
