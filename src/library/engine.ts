import { type Operand, owned } from '../common/operands.ts';
import type { Vector } from '../common/vector.ts';
import { Engine } from '../engine/engine.ts';
import { freeNow } from '../engine/memory.ts';
import { readSettings } from '../settings.ts';

let engine: Engine | undefined;

/** Made on first use, so that importing the library loads no addon and starts no thread. */
export function sharedEngine(): Engine {
  if (engine) return engine;
  // Only these: PORT, LOG_LEVEL and the like belong to the program that imports us.
  const { QDOT_BACKEND, QDOT_THREADS, QDOT_CPU, QDOT_CUDA_MIN_PAIRS, QDOT_REQUIRE_CUDA } = process.env;
  const given = { QDOT_BACKEND, QDOT_THREADS, QDOT_CPU, QDOT_CUDA_MIN_PAIRS, QDOT_REQUIRE_CUDA };
  engine = new Engine(readSettings(given).engine);
  return engine;
}

/** Copies the operands at once, so that the caller may change its arrays while `work` runs. */
export async function withCopies<Result>(
  [x, y]: readonly [Operand, Operand],
  work: (x: Vector, y: Vector) => Promise<Result>,
): Promise<Result> {
  const xCopy = owned(x);
  const yCopy = y === x ? xCopy : owned(y);
  try {
    return await work(xCopy, yCopy);
  } finally {
    // A loop of calls makes copies faster than the garbage collector frees them.
    for (const { bytes } of new Set([xCopy, yCopy])) freeNow(bytes.buffer as ArrayBuffer);
  }
}
