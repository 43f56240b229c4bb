// The test data of the paper's section 4: components s · 2^p, with s uniform in [0.5, 1) and p an integer.

import { powerOfTwo } from '../qdot/dyadic.ts';
import type { Random } from './random.ts';

export type Draw = () => number;

/** p is uniform from −t/2 to t/2. */
export function distributionA(t: number, random: Random): Draw {
  return () => component(t * (random.unit() - 0.5), random);
}

/** p is normal, with standard deviation t/2. */
export function distributionB(t: number, random: Random): Draw {
  return () => component((t / 2) * random.normal(), random);
}

export function sample(n: number, draw: Draw): Float64Array {
  const vector = new Float64Array(n);
  for (let index = 0; index < n; index++) vector[index] = draw();
  return vector;
}

function component(exponent: number, random: Random): number {
  return (0.5 + 0.5 * random.unit()) * powerOfTwo(Math.round(exponent));
}
