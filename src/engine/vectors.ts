// Passes over whole vectors, off the event loop. Their results are the same on every machine.

import { DTYPES } from '../common/names.ts';
import type { Vector } from '../common/vector.ts';
import { loadAddon, type Norm } from './addon.ts';
import type { Engine } from './engine.ts';

export type { Norm };

export function vectorOf(numbers: Float64Array): Vector {
  return { bytes: new Uint8Array(numbers.buffer, numbers.byteOffset, numbers.byteLength), dtype: 'float64' };
}

/** to = from · 2^power, rounded once. Gives its largest magnitude, which is infinite if an element is not finite. */
export function scale(
  engine: Engine,
  from: Vector | Float64Array,
  power: number,
  to: Float64Array,
): Promise<number> {
  const { bytes, dtype } = 'bytes' in from ? from : vectorOf(from);
  return loadAddon().scale(engine.handleOf('cpu'), bytes, DTYPES.indexOf(dtype), power, to);
}

export function normOf(engine: Engine, finite: Float64Array): Promise<Norm> {
  return loadAddon().norm(engine.handleOf('cpu'), finite);
}
