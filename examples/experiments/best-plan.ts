// Tries every plan. The library takes no plan from its caller, so this goes to the engine under it.

import type { Pair } from '../../bench/data.ts';
import { PRECISIONS } from '../../src/common/names.ts';
import type { Vector } from '../../src/common/vector.ts';
import type { Engine } from '../../src/engine/engine.ts';
import type { Dyadic, Precision } from '../../src/engine/passes.ts';
import { fromNumber, roundToNearest, roundUp, subtract } from '../../src/qdot/dyadic.ts';

/** For each tolerance, the greatest relative error within it that any plan gives. */
export function bestErrors(engine: Engine, [x, y]: Pair, tolerances: readonly number[]): number[] {
  const session = engine.open(vectorOf(x), vectorOf(y));
  try {
    const { bins } = session.profileSync();
    const sum = (choose: (bin: number) => Precision): Dyadic =>
      session.sumSync(bins.map(({ exponent }, bin) => ({ exponent, precision: choose(bin) })));
    const exact = sum(() => 'quad');
    const high = roundToNearest(exact);
    const low = roundToNearest(subtract(exact, fromNumber(high)));
    // Terms are added exactly, so a plan moves the sum by the total of what each bin's precision does alone.
    const shifts = bins.map((_, moved) =>
      PRECISIONS.map((precision) =>
        roundToNearest(
          subtract(
            sum((bin) => (bin === moved ? precision : 'quad')),
            exact,
          ),
        ),
      ),
    );
    const errors = everyTotal(shifts).map((shift) => Math.abs((high + (low + shift) - high - low) / high));
    // The search ran in float64, so each winner is summed again, and its error taken exactly.
    return tolerances.map((tolerance) => {
      const plan = indexOfGreatestWithin(errors, tolerance);
      const digit = (bin: number): number => Math.floor(plan / PRECISIONS.length ** bin) % PRECISIONS.length;
      const value = roundToNearest(sum((bin) => PRECISIONS[digit(bin)] as Precision));
      return roundUp(subtract(fromNumber(value), exact)) / Math.abs(high);
    });
  } finally {
    session.close();
  }
}

function vectorOf({ buffer, byteOffset, byteLength }: Float64Array): Vector {
  return { bytes: new Uint8Array(buffer, byteOffset, byteLength), dtype: 'float64' };
}

/** The sum of one choice from each list, for every way to choose. The first list is the index's lowest digit. */
function everyTotal(lists: readonly (readonly number[])[]): Float64Array {
  let totals = Float64Array.of(0);
  for (const choices of lists) {
    const longer = new Float64Array(totals.length * choices.length);
    for (const [digit, choice] of choices.entries()) {
      longer.set(
        totals.map((total) => total + choice),
        digit * totals.length,
      );
    }
    totals = longer;
  }
  return totals;
}

function indexOfGreatestWithin(values: Float64Array, limit: number): number {
  let [best, greatest] = [-1, -1];
  for (let index = 0; index < values.length; index++) {
    const value = values[index] as number;
    if (value <= limit && value > greatest) [best, greatest] = [index, value];
  }
  if (best < 0) throw new Error(`expected a tolerance that some plan meets, received ${limit}`);
  return best;
}
