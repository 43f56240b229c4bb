// A text file with what is asked of it, and the wording of its refusals.

import { describe } from '../../common/describe.ts';
import { QdotError, type QdotErrorCode } from '../../common/errors.ts';
import type { ErrorDetails, Remedy } from '../../common/problems.ts';
import type { DecodeContext } from '../context.ts';
import { type ArrayRequest, type TextOptions, waysToPick } from '../wanted.ts';

/** The bytes to go through between two pauses: a few milliseconds where every number is oddly written. */
export const STEP_BYTES = 2 ** 13;
/** This many rows show a table's dialect. All the others are then held to it. */
export const SAMPLE_ROWS = 64;
/** Patterns are tried on this much of a file, since they could take too long over all of it. */
const OPENING_BYTES = 2 ** 17;

export const EITHER_MARK = [{ decimal: 'comma' }, { decimal: 'point' }];

/** What is asked of one file. */
export interface Demand {
  requests: readonly ArrayRequest[];
  options: TextOptions;
  context: DecodeContext;
  isWholeBody?: boolean | undefined;
}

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

export function refusal(
  { requests }: Pick<Demand, 'requests'>,
  line: number | undefined,
  fault: string,
  details: ErrorDetails = {},
  code: QdotErrorCode = 'invalid_input',
): QdotError {
  const file = `the text for ${requests.map(({ name }) => name).join(' and ')}`;
  return new QdotError(code, `${line === undefined ? '' : `line ${line} of `}${file}: ${fault}`, {
    ...(requests.length === 1 ? { vector: (requests[0] as ArrayRequest).name } : {}),
    ...details,
  });
}

/** Refuses text that could be read in several ways, each of which a remedy would choose. */
export function ambiguity(
  demand: Demand,
  line: number | undefined,
  fault: string,
  remedies: Remedy[],
): QdotError {
  return refusal(demand, line, fault, { remedies });
}

/** Words the advice to pick one of `names`: as remedies where they are few, and otherwise in the message. */
export function adviceToPick(
  { requests }: Demand,
  request: ArrayRequest,
  names: readonly string[],
): { advice: string; remedies: Remedy[] } {
  const remedies = waysToPick(names, requests);
  return { advice: remedies.length > 0 ? '' : `; pick one with the option ${request.name}`, remedies };
}

/** Refuses requests that a file of one unnamed array cannot meet. */
export function requireOneArray(demand: Demand, layout: string): ArrayRequest {
  const { requests } = demand;
  const first = requests[0] as ArrayRequest;
  const picker = requests.find((request) => isPicked(demand, request));
  if (picker) {
    const fault = `option ${picker.name} picks ${describe(picker.member)}, but ${layout} has no members`;
    throw refusal(demand, undefined, fault, { option: picker.name }, 'invalid_option');
  }
  if (requests.every(({ member }) => member === first.member)) return first;
  const fault = `expected ${requests.length} arrays, received one; give a file for each, unless x·x is meant`;
  throw ambiguity(demand, undefined, fault, [{ y: 'x' }]);
}

export function isSameName(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}

export function isRequested({ requests }: Demand, name: string): boolean {
  return requests.some(({ member }) => isSameName(member, name));
}

/** Whether the caller chose a member, other than with y=x. */
export function isPicked({ requests }: Demand, { member }: ArrayRequest): boolean {
  return !requests.some(({ name }) => name === member);
}

/** With x=score and y=x, the request for y borrows the array of the request for x. */
export function lenderOf({ requests }: Demand, request: ArrayRequest): ArrayRequest | undefined {
  return requests.find(
    (other) => other !== request && other.name === request.member && other.member !== request.name,
  );
}

/** Finds `member` among `names`, in its own letter case or else in any. Gives -1 where it is not there. */
export function findName(demand: Demand, names: readonly string[], member: string): number {
  const isExact = names.includes(member);
  const matches = (name: string): boolean => (isExact ? name === member : isSameName(name, member));
  const first = names.findIndex(matches);
  if (first === names.findLastIndex(matches)) return first;
  throw refusal(
    demand,
    undefined,
    `expected the name ${describe(member)} once, received it again; rename one`,
  );
}

export async function allocateNumbers(context: DecodeContext, length: number): Promise<Float64Array> {
  const { buffer, byteOffset } = await context.allocate(Float64Array.BYTES_PER_ELEMENT * length);
  return new Float64Array(buffer, byteOffset, length);
}

export function bytesOf({ buffer, byteOffset, byteLength }: Float64Array): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}
