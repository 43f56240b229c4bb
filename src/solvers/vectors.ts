// A solver's vectors: their memory, and reading the caller's into them.

import type { IterationOptions } from '../api/solvers.ts';
import type { ArrayName } from '../common/problems.ts';
import { nonFinite, type Vector } from '../common/vector.ts';
import type { Engine } from '../engine/engine.ts';
import { ROOM_VECTORS } from '../engine/iteration.ts';
import { scale } from '../engine/vectors.ts';
import { requireElementForEachRow } from '../products/residual.ts';
import type { WorkScope } from '../products/scope.ts';
import { floorLog2, fromNumber } from '../qdot/dyadic.ts';
import { HISTORY_BYTES } from './history.ts';

/** `room` is the iteration's. */
export type Vectors<Name extends string> = Record<Name | 'room', Float64Array>;

export async function allocateVectors<Name extends string>(
  names: readonly Name[],
  length: number,
  { history }: Pick<IterationOptions, 'history'>,
  scope: WorkScope,
): Promise<Vectors<Name>> {
  if (history) await scope.reserve(HISTORY_BYTES);
  const vectors = { room: await scope.allocateNumbers(ROOM_VECTORS * length) } as Vectors<Name>;
  for (const name of names) vectors[name] = await scope.allocateNumbers(length);
  return vectors;
}

/** Gives the largest magnitude. */
export async function readVector(
  engine: Engine,
  from: Vector,
  name: ArrayName,
  to: Float64Array,
): Promise<number> {
  requireElementForEachRow(to.length, from, name);
  const largest = await scale(engine, from, 0, to);
  if (Number.isFinite(largest)) return largest;
  throw nonFinite(
    from,
    name,
    to.findIndex((element) => !Number.isFinite(element)),
  );
}

/** The exponent of the power of two just above a magnitude. It is 0 for a zero. */
export function powerAbove(magnitude: number): number {
  return magnitude === 0 ? 0 : floorLog2(fromNumber(magnitude)) + 1;
}
