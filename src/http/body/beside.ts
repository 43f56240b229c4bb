import type { z } from 'zod';
import { QdotError } from '../../errors.ts';
import type { Input } from '../../formats/decode.ts';
import { describe } from '../../formats/describe.ts';
import type { InputFile } from '../../formats/detect.ts';
import { isJsonArray } from '../../formats/long-array.ts';
import type { GivenOptions, OptionReader } from '../options.ts';

const MAX_FIELD_BYTES = 1024;
const utf8 = new TextDecoder();

/** The options that a body carries beside the arrays called `names`: its other JSON keys or form fields. */
export function optionsBeside(
  input: Input,
  names: readonly string[],
  query: GivenOptions,
  reader: OptionReader<z.ZodObject>,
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
    (picked.length > 0 && isJsonArray(value) && !reader.has(key));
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
    const detail = `option ${name}: expected at most ${MAX_FIELD_BYTES} bytes, received ${bytes.length}`;
    throw new QdotError('invalid_option', detail, { option: name });
  }
  throw new QdotError(
    'malformed_body',
    `expected parts named ${names.join(' and ')}, received ${describe(name)}`,
  );
}
