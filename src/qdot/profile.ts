import { PRECISIONS } from '../common/names.ts';
import { type Dtype, elementAt, lengthOf, nonFinite, type Vector } from '../common/vector.ts';
import type { BinCount, Counts, Precision } from '../engine/passes.ts';

/** All that planning knows of the vectors. */
export interface Profile {
  n: number;
  /** The precision at which these inputs' products are exact. No bin goes above it. */
  top: Precision;
  /** The non-empty bins, highest first. */
  bins: readonly BinCount[];
}

const TOP_PRECISION: Record<Dtype, Precision> = {
  float64: 'quad',
  float32: 'single',
  float16: 'half',
  bfloat16: 'half',
};

export function higherPrecision(a: Precision, b: Precision): Precision {
  return PRECISIONS.indexOf(a) >= PRECISIONS.indexOf(b) ? a : b;
}

export function topPrecision(x: Vector, y: Vector): Precision {
  return higherPrecision(TOP_PRECISION[x.dtype], TOP_PRECISION[y.dtype]);
}

/** Completes what the profile pass found, or refuses the first non-finite element. */
export function profileOf(x: Vector, y: Vector, { bins, firstNonFinite: index }: Counts): Profile {
  if (index !== undefined) {
    const vector = Number.isFinite(elementAt(x, index)) ? 'y' : 'x';
    throw nonFinite({ x, y }[vector], vector, index);
  }
  return { n: lengthOf(x), top: topPrecision(x, y), bins };
}
