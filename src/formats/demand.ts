// What is asked of one file, how that is found among its members, and the wording of its refusals.

import { describe, describeNames } from '../common/describe.ts';
import { QdotError, type QdotErrorCode } from '../common/errors.ts';
import type { ErrorDetails, Remedy } from '../common/problems.ts';
import type { DecodeContext } from './context.ts';
import type { ArrayRequest, TextOptions } from './wanted.ts';

export interface Demand {
  requests: readonly ArrayRequest[];
  options: TextOptions;
  context: DecodeContext;
  isWholeBody?: boolean | undefined;
  /** What a refusal calls the file, where that is not "the text". */
  title?: string;
}

type Asked = Pick<Demand, 'requests' | 'title'>;

const MAX_WAYS_TO_PICK = 4;

export function refusal(
  { requests, title = 'the text' }: Asked,
  line: number | undefined,
  fault: string,
  details: ErrorDetails = {},
  code: QdotErrorCode = 'invalid_input',
): QdotError {
  const file = `${title} for ${requests.map(({ name }) => name).join(' and ')}`;
  return new QdotError(code, `${line === undefined ? '' : `line ${line} of `}${file}: ${fault}`, {
    ...(requests.length === 1 ? { vector: (requests[0] as ArrayRequest).name } : {}),
    ...details,
  });
}

/** Refuses a file that could be read in several ways, each of which a remedy would choose. */
export function ambiguity(
  asked: Asked,
  line: number | undefined,
  fault: string,
  remedies: Remedy[],
): QdotError {
  return refusal(asked, line, fault, { remedies });
}

/** Words the advice to pick one of `names`: as remedies where they are few, and otherwise in the message. */
export function adviceToPick(
  { requests }: Asked,
  request: ArrayRequest,
  names: readonly string[],
): { advice: string; remedies: Remedy[] } {
  const free = names.filter((name) => !requests.some(({ member }) => member === name));
  const [first, second] = requests.filter(({ member }) => !names.includes(member));
  const waysFrom = (one: string, at: number): Remedy[] =>
    first && second
      ? free.slice(at + 1).map((other) => ({ [first.name]: one, [second.name]: other }))
      : [{ [(first ?? request).name]: one }];
  const ways = free.length > MAX_WAYS_TO_PICK ? [] : free.flatMap(waysFrom);
  const remedies = ways.length > MAX_WAYS_TO_PICK ? [] : ways;
  return { advice: remedies.length > 0 ? '' : `; pick one with the option ${request.name}`, remedies };
}

/** `kind` is a file with no members, such as `a .npy file`. */
export function refusePicks(asked: Asked, kind: string): void {
  const picker = asked.requests.find((request) => isPicked(asked, request));
  if (!picker) return;
  const { name, member } = picker;
  const message = `option ${name} picks ${describe(member)}, but ${name} is in ${kind}, which has no members`;
  throw new QdotError('invalid_option', message, { option: name });
}

/** Refuses requests that a file of one unnamed array cannot meet. */
export function requireOneArray(asked: Asked, kind: string): ArrayRequest {
  refusePicks(asked, kind);
  const [first, ...rest] = asked.requests as [ArrayRequest, ...ArrayRequest[]];
  if (rest.every(({ member }) => member === first.member)) return first;
  const message = `expected ${1 + rest.length} arrays, received ${kind}, which holds one; give a file for each, unless x·x is meant`;
  throw new QdotError('invalid_input', message, { remedies: [{ y: 'x' }] });
}

export function isRequested({ requests }: Asked, name: string): boolean {
  return requests.some(({ member }) => member.toLowerCase() === name.toLowerCase());
}

/** Whether the caller chose a member, other than with y=x. */
export function isPicked({ requests }: Asked, { member }: ArrayRequest): boolean {
  return !requests.some(({ name }) => name === member);
}

/** With x=score and y=x, the request for y borrows the array of the request for x. */
export function lenderOf({ requests }: Asked, request: ArrayRequest): ArrayRequest | undefined {
  return requests.find(
    (other) => other !== request && other.name === request.member && other.member !== request.name,
  );
}

/** The other requests, but for those that borrow this one's array. */
export function rivalsOf({ requests }: Asked, request: ArrayRequest): ArrayRequest[] {
  return requests.filter((other) => other !== request && other.member !== request.name);
}

export function wantsAllRows(asked: Asked): boolean {
  const [request, another] = asked.requests;
  return request?.kind === 'rows' && !another && !isPicked(asked, request);
}

/** Finds `member` among `names`, in its own letter case or else in any. Gives -1 where it is not there. */
export function findName(asked: Asked, names: readonly string[], member: string): number {
  const isExact = names.includes(member);
  const matches = (name: string): boolean =>
    isExact ? name === member : name.toLowerCase() === member.toLowerCase();
  const first = names.findIndex(matches);
  if (first === names.findLastIndex(matches)) return first;
  const fault = `expected the name ${describe(member)} once, received it again; rename one`;
  throw refusal(asked, undefined, fault);
}

/** `names` are those of the file's members. */
export function refuseSibling(names: readonly string[], requests: readonly ArrayRequest[]): void {
  for (const { name, ...request } of requests) {
    const refused = [request.sibling, names.length > 1 ? request.unlessAlone : undefined];
    const sibling = refused.find((each) => each && names.includes(each));
    if (!sibling) continue;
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
  const names = [...members.keys()];
  refuseSibling(names, requests);
  const pick = (request: ArrayRequest): Member => {
    const { name, member } = request;
    const needsNoName = names.length === 1 && requests.length === 1 && member === name;
    const found = names[needsNoName ? 0 : findName({ requests, title: 'the file' }, names, member)];
    if (found !== undefined) return members.get(found) as Member;
    const lender = lenderOf({ requests }, request);
    if (lender) return pick(lender);
    const { advice, remedies } = adviceToPick({ requests }, request, names);
    const message = `${name} is missing: expected ${kind} named ${describe(member)}, received ${describeNames(names)}${names.length > 0 ? advice : ''}`;
    throw new QdotError('invalid_input', message, { vector: name, remedies });
  };
  return requests.map((request) => [request, pick(request)]);
}
