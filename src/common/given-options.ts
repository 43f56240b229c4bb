import { describe } from './describe.ts';
import { QdotError } from './errors.ts';

export type GivenEntry = [name: string, value: unknown];

/** A plain copy of the options that were given. */
export function givenOptions<Options extends object>(options: Options): Options {
  return Object.fromEntries(givenEntries(options)) as Options;
}

/** Runs each getter once. An undefined option counts as not given. */
export function givenEntries<Options extends object>(options: Options): GivenEntry[] {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new QdotError('invalid_option', `expected an object of options, received ${describe(options)}`);
  }
  const given: GivenEntry[] = [];
  for (const name in options) given.push([name, options[name]]);
  return given.filter(([, value]) => value !== undefined);
}

export function invalidOption(option: string, expected: string, received: unknown): QdotError {
  const message = `option ${option}: expected ${expected}, received ${describe(received)}`;
  return new QdotError('invalid_option', message, { option });
}

export function checkCallback<Callback>(
  option: string,
  callback: Callback | undefined,
): Callback | undefined {
  if (callback === undefined || typeof callback === 'function') return callback;
  throw invalidOption(option, 'a function', callback);
}

export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal !== undefined && typeof signal?.addEventListener !== 'function')
    throw invalidOption('signal', 'an AbortSignal', signal);
}

export function aborted(cause: unknown): QdotError {
  return new QdotError('aborted', 'the call was aborted', {}, { cause });
}
