// What a caller wants from an input.

import { formatShape, type ShapedArray } from '../common/array.ts';
import { QdotError } from '../common/errors.ts';
import type { FORMATS } from '../common/names.ts';
import type { ArrayName } from '../common/problems.ts';
import type { MatrixSize } from '../common/sparse.ts';
import { type Dtype, elementAt, lengthOf } from '../common/vector.ts';

/** Bytes, with whatever their sender said of them. */
export interface InputFile {
  bytes: Uint8Array;
  fileName?: string | undefined;
  mediaType?: string | undefined;
  /** Whether this is a whole request body, whose sender may have meant it to hold options too. */
  isWholeBody?: boolean | undefined;
}

/** What settles a text file that could be read in two ways. */
export interface TextOptions {
  decimal?: 'point' | 'comma' | undefined;
  header?: boolean | undefined;
  index?: boolean | undefined;
}

/** One array that a caller wants from its input. */
export interface ArrayRequest {
  name: ArrayName;
  /** Whether the caller wants one vector, or a vector in each row. A table may offer both. */
  kind: 'vector' | 'rows';
  /** What it is called in the input; `name`, unless the caller picked another. */
  member: string;
  /** The dtype that the caller stated. Raw bytes need it, and anything else must agree with it. */
  dtype: Dtype | undefined;
  /** The option that stated it, where that is not `dtype`. */
  dtypeOption?: string | undefined;
  text?: TextOptions | undefined;
  /** The format that the caller stated, which stops the guessing. */
  format?: (typeof FORMATS)[number] | undefined;
  /** An array that the route takes beside this one, but not from the same file, where it must not be passed over. */
  sibling?: ArrayName | undefined;
  /** As `sibling`, but where it is the file's only array, it is the one requested. */
  unlessAlone?: ArrayName | undefined;
  /** Whether a sparse file of this size is to come as `sparse`. Without it, every file comes dense. */
  staysSparse?: ((size: MatrixSize) => Promise<boolean>) | undefined;
}

/** All that is wanted from one file. */
export type ArrayRequests = readonly [ArrayRequest, ...ArrayRequest[]];

/** Throws the doubt of any array whose length no other array confirms. */
export function settleDoubts(arrays: ShapedArray[]): ShapedArray[] {
  const sureLengths = arrays.filter(({ doubt }) => !doubt).map(lengthOf);
  for (const array of arrays) if (array.doubt && !sureLengths.includes(lengthOf(array))) throw array.doubt;
  return arrays;
}

/** Says in one line how an array was read, as in `a .npy file: float32 of shape (3, 4)`. */
export function describeReading({ readAs = 'an array', storedType, dtype, shape }: ShapedArray): string {
  return `${readAs}: ${storedType ?? dtype} of shape ${formatShape(shape)}`;
}

/** Up to three elements, by which a user can tell a misread file. A sparse matrix gives its first entries. */
export function firstNumbers(array: ShapedArray): string {
  return Array.from({ length: Math.min(3, lengthOf(array)) }, (_, at) => elementAt(array, at)).join(', ');
}

export function requireStatedDtype(
  array: ShapedArray,
  { name, dtype, dtypeOption: option = 'dtype' }: ArrayRequest,
  format: string,
): ShapedArray {
  const type = array.storedType ?? array.dtype;
  if (dtype === undefined || dtype === type) return array;
  const message = `option ${option} is ${dtype}, but ${name} is ${format} of ${type}; only raw bytes need a dtype`;
  throw new QdotError('invalid_option', message, { vector: name, option });
}
