// The one way from an input, in any form, to the arrays that a caller wants from it.

import type { ShapedArray } from '../common/array.ts';
import { describe, describeNames } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import type { DecodeContext } from './context.ts';
import { readFile } from './file.ts';
import { holdsVectors, readJsonDocument, readJsonValue } from './json/document.ts';
import {
  type ArrayRequest,
  describeReading,
  firstNumbers,
  type InputFile,
  requireStatedDtype,
  settleDoubts,
} from './wanted.ts';

export type Input =
  /** One file that holds all the arrays. */
  | { form: 'file'; file: InputFile }
  /** A file for each array, under the array's name. */
  | { form: 'parts'; parts: ReadonlyMap<string, InputFile> }
  /** The members of a JSON object. */
  | { form: 'json'; members: ReadonlyMap<string, unknown> };

export type ArraysFor<List extends readonly ArrayRequest[]> = { [At in keyof List]: ShapedArray };

/** The arrays may be views of the input's bytes, and are valid only as long as those are. */
export async function decodeArrays<const List extends readonly ArrayRequest[]>(
  input: Input,
  requests: List,
  context: DecodeContext,
): Promise<ArraysFor<List>> {
  const [first, ...rest] = requests;
  const arrays = await (first && input.form === 'file'
    ? readFile(input.file, [first, ...rest], context)
    : readEach(input, requests, context));
  for (const [at, { name }] of requests.entries()) {
    const array = arrays[at] as ShapedArray;
    if (arrays.indexOf(array) !== at) continue;
    context.readings?.set(name, describeReading(array));
    if (context.showsNumbers) context.readings?.set(`${name}.first`, firstNumbers(array));
  }
  return settleDoubts(arrays) as ArraysFor<List>;
}

async function readEach(
  input: Input,
  requests: readonly ArrayRequest[],
  context: DecodeContext,
): Promise<ShapedArray[]> {
  const decoded = new Map<string, ShapedArray>();
  const arrays: ShapedArray[] = [];
  for (const request of requests) {
    if (input.form === 'json') {
      const array = decoded.get(request.member) ?? (await fromJson(input.members, request, context));
      decoded.set(request.member, array);
      arrays.push(array);
    } else if (input.form === 'parts') {
      const owner = ownerOf(input.parts, request, requests);
      const array = decoded.get(owner.name) ?? (await fromPart(input.parts, owner, context));
      decoded.set(owner.name, array);
      arrays.push(requireStatedDtype(array, request, `the part ${owner.name}`));
    }
  }
  return arrays;
}

async function fromJson(
  members: ReadonlyMap<string, unknown>,
  request: ArrayRequest,
  context: DecodeContext,
): Promise<ShapedArray> {
  const { name, member, format } = request;
  if (format !== undefined && format !== 'text') {
    const message = `option format is ${format}, but the input is JSON`;
    throw new QdotError('invalid_option', message, { option: 'format', remedies: [{ format: 'text' }] });
  }
  const demand = { requests: [request], options: request.text ?? {}, context };
  // The member may be a key of the records, or of the reply, that came in the array's place.
  const isInside = !members.has(member) && holdsVectors(members.get(name));
  if (!isInside && !members.has(member)) throw missing(request, `the JSON key ${describe(member)}`, members);
  const [array] = isInside
    ? await readJsonDocument(demand, members.get(name))
    : [await readJsonValue(demand, members.get(member), request)];
  return requireStatedDtype({ readAs: 'JSON', ...(array as ShapedArray) }, request, 'JSON');
}

/** Finds the request whose part holds the array. With y=x, part y is left out, or sent empty by a form. */
function ownerOf(
  parts: ReadonlyMap<string, InputFile>,
  request: ArrayRequest,
  requests: readonly ArrayRequest[],
): ArrayRequest {
  if (parts.get(request.name)?.bytes.length) return request;
  return requests.find(({ name }) => name === request.member && parts.has(name)) ?? request;
}

async function fromPart(
  parts: ReadonlyMap<string, InputFile>,
  request: ArrayRequest,
  context: DecodeContext,
): Promise<ShapedArray> {
  const part = parts.get(request.name);
  if (!part) {
    const advice = parts.has('x')
      ? '; a file that holds both vectors goes as the whole body, with no form'
      : '';
    throw missing(request, `a part named ${request.name}`, parts, advice);
  }
  return (await readFile(part, [request], context))[0] as ShapedArray;
}

function missing(
  { name }: ArrayRequest,
  expected: string,
  present: ReadonlyMap<string, unknown>,
  advice: string = '',
): QdotError {
  const message = `${name} is missing: expected ${expected}, received ${describeNames([...present.keys()])}${advice}`;
  return new QdotError('invalid_input', message, { vector: name });
}
