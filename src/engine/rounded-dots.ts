// Correctly rounded dot products in one pass, on the CPU.
//
// A value is NaN where an element is not finite, and may be where a product overflows. The two passes of a
// session then give the value, or the reason why there is none.

import { DTYPES } from '../common/names.ts';
import type { Vector } from '../common/vector.ts';
import { loadAddon, type QuickRoundedDot, type RoundedDotsCall } from './addon.ts';
import type { Engine } from './engine.ts';

/** One element for each row. A bound is 0 where the product is 0, and otherwise half an ulp. */
export interface RoundedRows {
  values: Float64Array;
  errorBounds: Float64Array;
}

/** Cuts x and y into as many rows as `into` has room for, and computes off the event loop. */
export function roundDots(engine: Engine, x: Vector, y: Vector, into: RoundedRows): Promise<void> {
  return loadAddon().roundedDots(...callOf(engine, x, y, into));
}

export function roundDotsSync(engine: Engine, x: Vector, y: Vector, into: RoundedRows): void {
  loadAddon().roundedDotsSync(...callOf(engine, x, y, into));
}

/** The cheapest way to one value. It gives NaN for anything but two plain float arrays of one length. */
export function quickRoundedDot(engine: Engine): QuickRoundedDot {
  return loadAddon().quickRoundedDot(engine.handleOf('cpu'));
}

function callOf(engine: Engine, x: Vector, y: Vector, { values, errorBounds }: RoundedRows): RoundedDotsCall {
  const [xDtype, yDtype] = [DTYPES.indexOf(x.dtype), DTYPES.indexOf(y.dtype)];
  return [engine.handleOf('cpu'), x.bytes, xDtype, y.bytes, yDtype, values, errorBounds];
}
