import { dotOptionsSchema } from '../src/api/dot.ts';
import type { DotOptions } from '../src/api/options.ts';
import type { Dtype } from '../src/common/vector.ts';
import { Engine } from '../src/engine/engine.ts';
import { dot, dotSync, type TimedResult } from '../src/qdot/dot.ts';
import { type Pair, vectorOf } from './data.ts';

export const cpu = new Engine({ backend: 'cpu' });
export const THREADS: number = cpu.info.backends.cpu.threads;

export interface Variation extends Partial<DotOptions> {
  dtype?: Dtype;
  engine?: Engine;
  /** As the service calls it. Otherwise the calling thread takes part and waits, as it does in every peer. */
  offLoop?: boolean;
  /** Makes no guess at the plan, so that each phase has a pass of its own. */
  twoPasses?: boolean;
}

/** A whole call: planning, certificate and breakdown included. */
export function prepareDot(
  [x, y]: Pair,
  { dtype, engine = cpu, offLoop = false, twoPasses = false, ...given }: Variation = {},
): () => Promise<TimedResult> {
  const [xVector, yVector] = [vectorOf(x, dtype), vectorOf(y, dtype)];
  const options = dotOptionsSchema.parse(given);
  if (twoPasses) return async () => dotSync(engine, xVector, yVector, options, () => undefined);
  return async () => (offLoop ? dot : dotSync)(engine, xVector, yVector, options);
}
