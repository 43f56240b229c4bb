// Proven bounds on a norm, from the addon's estimate of it. The estimate's relative errors are:
//
//   the elements, where they are rounded rows   2^-53, and under 2^-99 for those that underflow
//   the sum of their squares, rounded once      2^-54 of the root
//   the root, rounded once                      2^-53

import type { Dyadic } from '../engine/passes.ts';
import type { Norm } from '../engine/vectors.ts';
import { fromNumber, multiply, powerOfTwo } from '../qdot/dyadic.ts';

const MARGIN = powerOfTwo(-50);

export function normAbove({ root, exponent }: Norm): Dyadic {
  return multiply(fromNumber(root, exponent), fromNumber(1 + MARGIN));
}

export function normBelow({ root, exponent }: Norm): Dyadic {
  return multiply(fromNumber(root, exponent), fromNumber(1 - MARGIN));
}

/** At least the first norm over the second, which is not 0. */
export function quotientAbove(first: Norm, second: Norm): Dyadic {
  // Both roots lie within 2^±512, so their quotient is a normal number. All errors add up to 6·2^-53 at most.
  const root = first.root / second.root;
  return normAbove({ root, exponent: first.exponent - second.exponent });
}
