import { Engine } from '../src/engine/engine.ts';
import type { Dtype } from '../src/engine/vector.ts';
import { dot, type TimedResult } from '../src/qdot/dot.ts';
import { type DotOptions, dotOptionsSchema } from '../src/qdot/options.ts';
import { type Pair, vectorOf } from './data.ts';

export const cpu = new Engine({ backend: 'cpu' });
export const THREADS: number = cpu.info.backends.cpu.threads;

export interface Variation extends Partial<DotOptions> {
  dtype?: Dtype;
  engine?: Engine;
}

/** The call that the service makes: off the event loop, with planning, certificate and breakdown. */
export function prepareDot(
  [x, y]: Pair,
  { dtype, engine = cpu, ...given }: Variation = {},
): () => Promise<TimedResult> {
  const [xVector, yVector] = [vectorOf(x, dtype), vectorOf(y, dtype)];
  const options = dotOptionsSchema.parse(given);
  return () => dot(engine, xVector, yVector, options);
}
