// A guess at the plan, made before the profile, lets one pass count and sum each block while it is in the cache.
// The true plan is made as always, and the backend mends what was guessed wrong. So nothing here can change a
// result: a bad guess only costs time.

import type { DotOptions } from '../api/options.ts';
import { lengthOf, type Vector } from '../common/vector.ts';
import type { BinCount, PlannedBin, Session } from '../engine/passes.ts';
import { allowsNothing } from './allowance.ts';
import { isPositive, powerOfTwo } from './dyadic.ts';
import { magnitudeFromCounts } from './magnitude.ts';
import { topPrecision } from './profile.ts';
import { firstPlan } from './refinement.ts';

/** Below this many pairs a second pass reads from a near cache, and costs no more than summing in the first. */
export const FEWEST_SUMMED_EARLY = 2 ** 17 + 1;
/** A sample pays for itself once x and y together outgrow the last cache. */
export const FEWEST_SAMPLED_BYTES = 2 ** 25;
const SAMPLED_SHARE = 1 / 64;
/** The sample is read on the calling thread, which this many pairs hold for about 0.1 ms. */
const MOST_SAMPLED = 2 ** 18;
/** The most relative standard error that the sample may leave in the size of x·y. */
const MOST_UNCERTAINTY = 0.1;

/** Gives a plan that is likely to be summed, or undefined where two passes are the better bet. */
export function guessPlan(
  session: Session,
  x: Vector,
  y: Vector,
  options: DotOptions,
): readonly PlannedBin[] | undefined {
  const n = lengthOf(x);
  if (n < FEWEST_SUMMED_EARLY) return undefined;
  const top = topPrecision(x, y);
  // The backend gives a guess's end precisions to all bins beyond, so one bin stands for them all.
  if (needsExactSum(options)) return [{ exponent: 0, precision: top }];
  if (x.bytes.length + y.bytes.length < FEWEST_SAMPLED_BYTES) return undefined;

  const sampled = 1024 * Math.floor(Math.min(n * SAMPLED_SHARE, MOST_SAMPLED) / 1024);
  const sample = session.sampleSync?.(sampled) ?? [];
  const scaledUp = (count: number): number => Math.round((count * n) / sampled);
  const bins = sample.map(({ exponent, positive, negative }) => ({
    exponent,
    positive: scaledUp(positive),
    negative: scaledUp(negative),
  }));
  const profile = { n, top, bins };
  const known = magnitudeFromCounts(profile);
  // With no floor, the plan rests on the sum of the products' squares.
  const isSure = uncertainty(sample, isPositive(known.floor) ? 1 : 2) <= MOST_UNCERTAINTY;
  return isSure ? firstPlan(profile, options, known) : undefined;
}

function needsExactSum(options: DotOptions): boolean {
  const { selection, verify } = options;
  return verify || selection === 'exact' || (selection === 'budget' && allowsNothing(options));
}

/** The relative standard error of a sample's sum of |product|^power. Heavy tails bring it near 1. */
function uncertainty(sample: readonly BinCount[], power: number): number {
  const highest = sample[0];
  if (!highest) return 1;
  let sum = 0;
  let squares = 0;
  for (const { exponent, positive, negative } of sample) {
    const weight = powerOfTwo(power * (exponent - highest.exponent));
    sum += (positive + negative) * weight;
    squares += (positive + negative) * weight * weight;
  }
  return Math.sqrt(squares) / sum;
}
