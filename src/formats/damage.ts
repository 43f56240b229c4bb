// Refusals of a binary file that breaks its format.

import { QdotError } from '../common/errors.ts';
import type { ArrayName } from '../common/problems.ts';

/** `kind` is what the array is not, such as `a valid .npy file`. */
export function invalidFile(vector: ArrayName, kind: string, fault: string): QdotError {
  return new QdotError('invalid_input', `${vector} is not ${kind}: ${fault}`, { vector });
}

/** For work that reports damage with plain errors, as libraries do. Those may quote a name of any length. */
export async function blaming<Result>(
  vector: ArrayName,
  kind: string,
  work: () => Promise<Result>,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof QdotError
      ? error
      : invalidFile(vector, kind, (error as Error).message.slice(0, 200));
  }
}
