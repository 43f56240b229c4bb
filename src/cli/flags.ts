// The options of POST /v1/dot as flags. They come from the route's schema, so a new one needs no code here.

import { Option } from 'commander';
import { z } from 'zod';
import { type GivenOptions, OptionReader } from '../http/options.ts';
import { dotRequestSchema, pairFields } from '../http/schemas/dot.ts';
import { flagOf, inFlagTerms } from './wording.ts';

type Field = z.core.JSONSchema.JSONSchema;

export const dotReader = new OptionReader(dotRequestSchema);
const FIELDS = Object.entries(z.toJSONSchema(dotRequestSchema).properties ?? {}) as [string, Field][];

/** Where the schema's own words are about HTTP or JSON. */
const HELP: Record<string, string> = {
  bins: 'Leave the bins out of --json.',
  verify: 'Add the exact value and the true error, at the cost of one exact pass.',
  xDtype: '--dtype for the first of two files.',
  yDtype: '--dtype for the second of two files.',
  format: 'How to read the files, where their content and names should not decide. text covers CSV and JSON.',
  x: 'The member, tensor or column to use as x.',
  y: 'The same for y. With one file, --y x gives x·x.',
};

export function dotFlags(): Option[] {
  return FIELDS.map(([name, field]) =>
    new Option(usageOf(name, field), helpOf(name, field)).helpGroup(
      name in pairFields ? 'Reading the files:' : 'Computing:',
    ),
  );
}

/** Checks the flags as the service checks a query, before any file is read. */
export function readDotFlags(flags: Record<string, unknown>): GivenOptions {
  const given = dotReader.fromText(
    // Commander gives true for a --no-… flag that was not used.
    FIELDS.filter(
      ([name, field]) => flags[name] !== undefined && !(flags[name] && field.default === true),
    ).map(([name]) => [name, String(flags[name])]),
  );
  dotReader.read(given, new Map());
  return given;
}

function usageOf(name: string, field: Field): string {
  const flag = flagOf(name);
  if (field.type === 'boolean' && field.default === undefined) return `${flag} <true|false>`;
  if (field.type === 'boolean') return field.default ? flag.replace('--', '--no-') : flag;
  return `${flag} <${field.type === 'number' || field.type === 'integer' ? 'number' : 'name'}>`;
}

function helpOf(name: string, { description = '', enum: choices, type, default: preset }: Field): string {
  const notes = [
    ...(choices ? [choices.join(', ')] : []),
    ...(preset === undefined || type === 'boolean' ? [] : [`default: ${preset}`]),
  ];
  const words = HELP[name] ?? inFlagTerms(description).replaceAll('`', '');
  return notes.length > 0 ? `${words} (${notes.join('; ')})` : words;
}
