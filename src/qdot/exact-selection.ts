// The selection `exact`: x·y correctly rounded, with half an ulp for its bound. The CPU reaches it in one pass.
// A device, shards and `verify` reach the same reply from the exact sum of a session.

import type { DotResult } from '../api/dot.ts';
import type { DotOptions, Tolerances } from '../api/options.ts';
import { lengthOf, requireEqualLengths, type Vector } from '../common/vector.ts';
import type { Engine } from '../engine/engine.ts';
import type { Session } from '../engine/passes.ts';
import { type RoundedRows, roundDots, roundDotsSync } from '../engine/rounded-dots.ts';
import { meetsTolerances } from './certificate.ts';
import { abs, floorLog2, fromNumber, powerOfTwo, roundToNearest, roundUp, subtract } from './dyadic.ts';
import { exactPlan } from './plan.ts';
import { type Profile, topPrecision } from './profile.ts';
import { overflow, type Rounds } from './refinement.ts';

export function takesOnePass(engine: Engine, n: number, { selection, verify, backend }: DotOptions): boolean {
  return selection === 'exact' && !verify && engine.placeUpload(n, backend).backend === 'cpu';
}

/** Gives nothing where an element is not finite or something overflows. A session then tells which. */
export async function onePass(
  engine: Engine,
  x: Vector,
  y: Vector,
  tolerances: Tolerances,
): Promise<DotResult | undefined> {
  requireEqualLengths(x, y);
  const row = roomForOneRow();
  await roundDots(engine, x, y, row);
  return resultOf(row, x, y, tolerances);
}

export function onePassSync(
  engine: Engine,
  x: Vector,
  y: Vector,
  tolerances: Tolerances,
): DotResult | undefined {
  requireEqualLengths(x, y);
  roundDotsSync(engine, x, y, sharedRow);
  return resultOf(sharedRow, x, y, tolerances);
}

/** Allocating it for each call would cost more than a short product does. */
const sharedRow = roomForOneRow();

function roomForOneRow(): RoundedRows {
  return { values: new Float64Array(1), errorBounds: new Float64Array(1) };
}

function resultOf(row: RoundedRows, x: Vector, y: Vector, tolerances: Tolerances): DotResult | undefined {
  const [value, errorBound] = [row.values[0] as number, row.errorBounds[0] as number];
  if (Number.isNaN(value)) return undefined;
  return exactResult(value, errorBound, { n: lengthOf(x), top: topPrecision(x, y) }, tolerances, 'cpu');
}

export function* exactRound(
  profile: Profile,
  options: Tolerances & Pick<DotOptions, 'verify'>,
  session: Pick<Session, 'backend'>,
): Rounds<DotResult> {
  const sum = yield exactPlan(profile);
  const value = roundToNearest(sum);
  if (!Number.isFinite(value)) throw overflow('value', sum);
  const halfUlp = value === 0 ? 0 : powerOfTwo(floorLog2(fromNumber(value)) - 53);
  const errorBound = sum.significand === 0n ? 0 : Math.max(halfUlp, Number.MIN_VALUE);
  const result = exactResult(value, errorBound, profile, options, session.backend);
  if (!options.verify) return result;
  return { ...result, exactValue: value, error: roundUp(subtract(sum, fromNumber(value))) };
}

export function exactResult(
  value: number,
  errorBound: number,
  { n, top }: Pick<Profile, 'n' | 'top'>,
  tolerances: Tolerances,
  backend: DotResult['backend'],
): DotResult {
  const precisions = { zero: 0, perforated: 0, half: 0, single: 0, double: 0, quad: 0 };
  precisions[top] = n;
  const toleranceMet = halfUlpMeets(value, errorBound, tolerances);
  return { value, errorBound, toleranceMet, n, selection: 'exact', backend, rounds: 1, precisions };
}

/** The verdict on a correctly rounded value, whose floor is |value| − errorBound. */
export function halfUlpMeets(value: number, errorBound: number, tolerances: Tolerances): boolean {
  if (errorBound <= tolerances.absTolerance) return true;
  // Away from underflow the floor is within 2^-53 of |value|, so only a close call needs exact arithmetic.
  const allowed = tolerances.tolerance * Math.abs(value);
  if (errorBound > Number.MIN_VALUE && allowed > errorBound * 1.001) return true;
  if (allowed < errorBound * 0.999) return false;
  return meetsTolerances(errorBound, subtract(abs(fromNumber(value)), fromNumber(errorBound)), tolerances);
}
