// A route's options as flags. They come from its schema, so a new option needs no code here.

import { type Command, InvalidArgumentError, Option } from 'commander';
import type { z } from 'zod';
import { dotRequestSchema } from '../api/dot.ts';
import { pairFields } from '../api/options.ts';
import { QdotError } from '../common/errors.ts';
import { type GivenOptions, OptionReader } from '../requests/option-reader.ts';

type Field = z.core.JSONSchema.JSONSchema;

export const dotReader = new OptionReader(dotRequestSchema);

export function flagOf(option: string): string {
  return `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export function addFlags(
  command: Command,
  reader: OptionReader<z.ZodObject>,
  heading: string = 'Computing:',
): void {
  for (const [name, field] of reader.fields) {
    const group =
      name in pairFields || ['columns', 'matrix', 'n', 'b'].includes(name) ? 'Reading the files:' : heading;
    // A flag of one letter is also taken as -k.
    const short = name.length === 1 && name !== 'b' && !(name in pairFields) ? `-${name}, ` : '';
    command.addOption(new Option(short + usageOf(name, field), helpOf(name, field)).helpGroup(group));
  }
}

/** Checks the flags as the service checks a query, before any file is read. */
export function readFlags(flags: Record<string, unknown>, reader: OptionReader<z.ZodObject>): GivenOptions {
  const given = reader.fromText(
    [...reader.fields]
      // Commander gives true for a --no-… flag that was not used.
      .filter(([name, field]) => flags[name] !== undefined && !(flags[name] && field.default === true))
      .map(([name]) => [name, String(flags[name])]),
  );
  reader.read(given, new Map());
  return given;
}

export function addServiceFlags(command: Command): Command {
  return command
    .optionsGroup('On a service:')
    .option('--url <url>', 'Use this service, and not this process.')
    .addOption(new Option('--api-key <key>', 'Its key. Other users can see a flag.').env('QDOT_API_KEY'))
    .option('--timeout <seconds>', 'Give up after this long. No limit by default.', parseSeconds);
}

/** A flag for a service would otherwise be ignored without a word. */
export function requireUrlBeside(command: Command): void {
  const option = ['apiKey', 'timeout'].find((name) => command.getOptionValueSource(name) === 'cli');
  if (!option || command.getOptionValue('url') !== undefined) return;
  throw new QdotError('invalid_option', `option ${option}: expected --url beside it, received none`, {
    option,
  });
}

function parseSeconds(text: string): number {
  if (Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('Expected a number above 0.');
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
  const words = preset === true ? `Leave the ${name} out of --json.` : description.replaceAll('`', '');
  return notes.length > 0 ? `${words} (${notes.join('; ')})` : words;
}
