// From a request's query and input to its options and arrays. The service and the command line both read them here.

import type { z } from 'zod';
import { describe } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { isJsonList } from '../common/long-array.ts';
import type { ArrayName } from '../common/problems.ts';
import type { DecodeContext } from '../formats/context.ts';
import type { Input } from '../formats/decode.ts';
import { holdsVectors } from '../formats/json/document.ts';
import type { InputFile } from '../formats/wanted.ts';
import type { Contents } from './contents.ts';
import type { GivenOptions, OptionReader } from './option-reader.ts';

type Reader = OptionReader<z.ZodObject>;

/** Room for the hundred ids of a search. */
const MAX_FIELD_BYTES = 8192;
const utf8 = new TextDecoder();

export async function readRequest<Schema extends z.ZodObject, Arrays>(
  reader: OptionReader<Schema>,
  { names, soleName, soleAlso = [], decode }: Contents<z.output<Schema>, Arrays>,
  query: GivenOptions,
  given: Input,
  context: DecodeContext,
): Promise<{ options: z.output<Schema>; arrays: Arrays }> {
  const gathered = withReplyGathered(names, withoutBlanks(names, given), query, reader);
  const input = soleName ? withSoleArrayAs(soleName, names, soleAlso, gathered, query, reader) : gathered;
  const options = reader.read(query, optionsBeside(input, names, query, reader));
  return { options, arrays: await decode(input, options, context) };
}

/** A form sends a file that was not chosen as an empty part with no file name. An empty file has a name. */
function withoutBlanks(names: readonly string[], input: Input): Input {
  if (input.form !== 'parts') return input;
  const isGiven = ([name, { bytes, fileName }]: [string, InputFile]): boolean =>
    bytes.length > 0 || Boolean(fileName) || !names.includes(name);
  return { ...input, parts: new Map([...input.parts].filter(isGiven)) };
}

/** The reply of an embeddings API has keys of its own, which are no options. Together they are the first array. */
function withReplyGathered(
  names: readonly string[],
  input: Input,
  query: GivenOptions,
  reader: Reader,
): Input {
  const [name = ''] = names;
  if (input.form !== 'json' || input.members.has(name)) return input;
  const members = [...input.members];
  // A misspelt tolerance is left among the options, to be refused there. A name is the document's, as in a Series of pandas.
  const isOwn = (key: string): boolean =>
    key === 'name' || (!reader.has(key) && !names.includes(key) && !/^(?:abs)?_?tol/i.test(key));
  const reply = Object.fromEntries(members.filter(([key]) => isOwn(key)));
  const isPickedFrom = members.some(
    ([key]) => isOwn(key) && names.slice(1).some((other) => query.get(other) === key),
  );
  if (isPickedFrom || !holdsVectors(reply)) return input;
  return { ...input, members: new Map([[name, reply], ...members.filter(([key]) => !isOwn(key))]) };
}

function withSoleArrayAs(
  name: ArrayName,
  names: readonly string[],
  soleAlso: readonly string[],
  input: Input,
  query: GivenOptions,
  reader: Reader,
): Input {
  const renamed = <Value>(all: ReadonlyMap<string, Value>, isArray: (value: Value) => boolean) => {
    const strangers = [...all].filter(([key]) => !reader.has(key) && !names.includes(key));
    const candidates = strangers.length > 0 ? strangers : [...all].filter(([key]) => soleAlso.includes(key));
    const [sole, another] =
      strangers.length === 1 ? strangers : candidates.filter(([, value]) => isArray(value));
    if (all.has(name) || !sole || another) return all;
    return new Map([...all].map(([key, value]) => [key === sole[0] ? name : key, value]));
  };
  if (input.form === 'parts') {
    return { ...input, parts: renamed(input.parts, ({ fileName }) => fileName !== undefined) };
  }
  if (input.form === 'file' || query.has(name)) return input;
  return { ...input, members: renamed(input.members, isJsonList) };
}

/** The options that an input carries beside the data called `names`: its other JSON keys or form fields. */
function optionsBeside(
  input: Input,
  names: readonly string[],
  query: GivenOptions,
  reader: Reader,
): GivenOptions {
  if (input.form === 'file') return new Map();
  if (input.form === 'parts') {
    const fields = [...input.parts].filter(([name]) => !names.includes(name));
    return reader.fromText(
      fields.map(([name, part]) => [name, fieldText(name, part, names, reader.has(name))]),
    );
  }
  // A caller who picks members by name may send others too.
  const picked = names.filter((name) => query.has(name)).map((name) => query.get(name));
  const isMember = (key: string, value: unknown): boolean =>
    names.includes(key) ||
    picked.includes(key) ||
    (picked.length > 0 && isJsonList(value) && !reader.has(key));
  return new Map([...input.members].filter(([key, value]) => !isMember(key, value)));
}

function fieldText(
  name: string,
  { bytes, fileName }: InputFile,
  names: readonly string[],
  isOption: boolean,
): string {
  if (bytes.length <= MAX_FIELD_BYTES && (isOption || fileName === undefined)) return utf8.decode(bytes);
  if (isOption) {
    const reason = `option ${name}: expected at most ${MAX_FIELD_BYTES} bytes, received ${bytes.length}`;
    throw new QdotError('invalid_option', reason, { option: name });
  }
  throw new QdotError(
    'malformed_body',
    `expected parts named ${names.join(' and ')}, received ${describe(name)}`,
  );
}
