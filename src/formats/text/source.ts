// A text file with what is asked of it.

import type { DecodeContext } from '../context.ts';
import type { Demand } from '../demand.ts';

/** The bytes to go through between two pauses: a few milliseconds where every number is oddly written. */
export const STEP_BYTES = 2 ** 13;
/** This many rows show a table's dialect. All the others are then held to it. */
export const SAMPLE_ROWS = 64;
/** Patterns are tried on this much of a file, since they could take too long over all of it. */
const OPENING_BYTES = 2 ** 17;

export const EITHER_MARK = [{ decimal: 'comma' }, { decimal: 'point' }];

export interface Source extends Demand {
  /** The text in UTF-8, whatever it came in. */
  bytes: Buffer;
  /** The start of the text, decoded. */
  opening: string;
  /** The number in the file of the line with which `bytes` begins. */
  firstLine: number;
}

export function sourceOf(demand: Demand, bytes: Buffer, firstLine: number = 1): Source {
  return { ...demand, bytes, firstLine, opening: bytes.toString('utf8', 0, OPENING_BYTES) };
}

export async function allocateNumbers(context: DecodeContext, length: number): Promise<Float64Array> {
  const { buffer, byteOffset } = await context.allocate(Float64Array.BYTES_PER_ELEMENT * length);
  return new Float64Array(buffer, byteOffset, length);
}

export function bytesOf({ buffer, byteOffset, byteLength }: Float64Array): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}
