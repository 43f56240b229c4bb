// What a caller wants from an input, and how that is found among a file's members.

import { formatShape, type ShapedArray } from '../common/array.ts';
import { describe, describeNames } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import type { FORMATS } from '../common/names.ts';
import type { ArrayName, Remedy } from '../common/problems.ts';
import type { MatrixSize } from '../common/sparse.ts';
import type { Dtype } from '../common/vector.ts';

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
  /** Whether a sparse file of this size is to come as `sparse`. Without it, every file comes dense. */
  staysSparse?: ((size: MatrixSize) => boolean) | undefined;
}

/** All that is wanted from one file. */
export type ArrayRequests = readonly [ArrayRequest, ...ArrayRequest[]];

/** Throws the doubt of any array whose length no other array confirms. */
export function settleDoubts(arrays: ShapedArray[]): ShapedArray[] {
  const lengthOf = ({ shape }: ShapedArray): number => shape.reduce((product, size) => product * size, 1);
  const sureLengths = arrays.filter(({ doubt }) => !doubt).map(lengthOf);
  for (const array of arrays) if (array.doubt && !sureLengths.includes(lengthOf(array))) throw array.doubt;
  return arrays;
}

/** Says in one line how an array was read, as in `a .npy file: float32 of shape (3, 4)`. */
export function describeReading({ readAs = 'an array', storedType, dtype, shape }: ShapedArray): string {
  return `${readAs}: ${storedType ?? dtype} of shape ${formatShape(shape)}`;
}

export function requireStatedDtype(
  array: ShapedArray,
  { name, dtype, dtypeOption: option = 'dtype' }: ArrayRequest,
  format: string,
): ShapedArray {
  const type = array.storedType ?? array.dtype;
  if (dtype === undefined || dtype === type) return array;
  throw new QdotError(
    'invalid_option',
    `option ${option} is ${dtype}, but ${name} is ${format} of ${type}; only raw bytes need a dtype`,
    { vector: name, option },
  );
}

/** `names` are those of the file's members. */
export function refuseSibling(names: readonly string[], requests: readonly ArrayRequest[]): void {
  for (const { name, sibling } of requests) {
    if (sibling === undefined || !names.includes(sibling)) continue;
    const message = `${sibling} is not read from the file of ${name}; send it as a part of a form, or as a key of a body with Content-Type: application/json`;
    throw new QdotError('invalid_input', message, { vector: sibling });
  }
}

/** `requests` is all that is wanted from the file. The only array there is needs no name if only one is wanted. */
export function pickMembers<Member>(
  members: ReadonlyMap<string, Member>,
  requests: readonly ArrayRequest[],
  kind: string,
): [ArrayRequest, Member][] {
  refuseSibling([...members.keys()], requests);
  return requests.map((request) => {
    const { name, member } = request;
    const needsNoName = members.size === 1 && requests.length === 1 && member === name;
    const picked = needsNoName ? [...members.values()][0] : members.get(member);
    if (picked !== undefined) return [request, picked];
    const remedies = waysToPick([...members.keys()], requests);
    const wayOut = members.size > 0 && remedies.length === 0 ? `; pick one with the option ${name}` : '';
    throw new QdotError(
      'invalid_input',
      `${name} is missing: expected ${kind} named ${describe(member)}, received ${describeNames([...members.keys()])}${wayOut}`,
      { vector: name, remedies },
    );
  });
}

const MAX_WAYS_TO_PICK = 4;

/** Lists every way to give one of `names` to each request that lacks one, or none if there are too many. */
export function waysToPick(names: readonly string[], requests: readonly ArrayRequest[]): Remedy[] {
  const free = names.filter((name) => !requests.some(({ member }) => member === name));
  const [first, second] = requests.filter(({ member }) => !names.includes(member));
  if (!first || free.length > MAX_WAYS_TO_PICK) return [];
  const ways = free.flatMap((one, at) =>
    second
      ? free.slice(at + 1).map((other) => ({ [first.name]: one, [second.name]: other }))
      : [{ [first.name]: one }],
  );
  return ways.length > MAX_WAYS_TO_PICK ? [] : ways;
}
