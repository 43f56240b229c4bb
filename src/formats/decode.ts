// The one way from an input, in any form, to the arrays that a caller wants from it.

import { QdotError } from '../errors.ts';
import { requireStatedDtype, type ShapedArray, type Wanted } from './array.ts';
import type { DecodeContext } from './context.ts';
import { describe, describeNames } from './describe.ts';
import { detectFormat, type InputFile } from './detect.ts';
import { readJsonArray } from './json.ts';
import { readNpy } from './npy.ts';
import { readRaw } from './raw.ts';

export type Input =
  /** One file that holds all the arrays. */
  | { form: 'file'; file: InputFile }
  /** A file for each array, under the array's name. */
  | { form: 'parts'; parts: ReadonlyMap<string, InputFile> }
  /** The members of a JSON object. */
  | { form: 'json'; members: ReadonlyMap<string, unknown> };

export type ArraysFor<List extends readonly Wanted[]> = { [At in keyof List]: ShapedArray };

/** The arrays may be views of the input's bytes, and are valid only as long as those are. */
export async function decodeArrays<const List extends readonly Wanted[]>(
  input: Input,
  list: List,
  context: DecodeContext,
): Promise<ArraysFor<List>> {
  const arrays: ShapedArray[] = [];
  for (const wanted of list) arrays.push(await decodeArray(input, wanted, list, context));
  return arrays as ArraysFor<List>;
}

function decodeArray(
  input: Input,
  wanted: Wanted,
  list: readonly Wanted[],
  context: DecodeContext,
): ShapedArray | Promise<ShapedArray> {
  switch (input.form) {
    case 'file':
      return fromFile(input.file, wanted, list);
    case 'parts':
      return fromParts(input.parts, wanted, list);
    default:
      return fromJson(input.members, wanted, context);
  }
}

async function fromJson(
  members: ReadonlyMap<string, unknown>,
  wanted: Wanted,
  context: DecodeContext,
): Promise<ShapedArray> {
  const { name, member } = wanted;
  if (!members.has(member)) throw missing(wanted, `the JSON key ${describe(member)}`, members);
  return requireStatedDtype(await readJsonArray(members.get(member), name, context), wanted, 'JSON');
}

function fromParts(
  parts: ReadonlyMap<string, InputFile>,
  wanted: Wanted,
  list: readonly Wanted[],
): ShapedArray {
  const own = parts.get(wanted.name);
  const lender = list.find((other) => other !== wanted && other.name === wanted.member);
  // With y=x, part y is left out, or sent empty by a form.
  if (lender && parts.has(lender.name) && !own?.bytes.length) {
    const array = fromFile(parts.get(lender.name) as InputFile, lender, [lender]);
    return requireStatedDtype(array, wanted, `the part ${lender.name}`);
  }
  if (!own) throw missing(wanted, `a part named ${wanted.name}`, parts);
  return fromFile(own, wanted, [wanted]);
}

/** `list` is everything that is wanted from this file. */
function fromFile(file: InputFile, wanted: Wanted, list: readonly Wanted[]): ShapedArray {
  const { name, member } = wanted;
  const format = detectFormat(file);
  if (format !== 'npy' && format !== 'raw') {
    throw new QdotError(
      'unsupported_format',
      `expected a .npy file or raw bytes for ${name}, received ${format}`,
      {
        vector: name,
      },
    );
  }
  if (!list.some((other) => other.name === member)) {
    throw new QdotError(
      'invalid_option',
      `option ${name} picks the member ${describe(member)}, but the ${format} data for ${name} has no members`,
      { option: name },
    );
  }
  const held = list.filter((other) => list.some((picker) => picker.member === other.name));
  if (format === 'raw') {
    const index = held.findIndex((other) => other.name === member);
    return readRaw(file.bytes, wanted, index, held.length);
  }
  if (held.length > 1) {
    throw new QdotError(
      'invalid_input',
      `expected ${held.length} arrays, received a .npy file, which holds one; send a file for each, or add y=x for x·x`,
    );
  }
  return requireStatedDtype(readNpy(file.bytes, name), wanted, 'a .npy file');
}

function missing({ name }: Wanted, expected: string, present: ReadonlyMap<string, unknown>): QdotError {
  return new QdotError(
    'invalid_input',
    `${name} is missing: expected ${expected}, received ${describeNames([...present.keys()])}`,
    { vector: name },
  );
}
