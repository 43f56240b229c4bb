import { QdotError, type QdotErrorCode, reasonOf } from '../common/errors.ts';
import type { ErrorDetails, Remedy } from '../common/problems.ts';
import { flagOf } from './flags.ts';
import { printable, printableLines } from './terminal.ts';

export const EXIT = { failure: 1, usage: 2, input: 3, service: 4, tolerance: 5 } as const;

const EXIT_CODES: Partial<Record<QdotErrorCode, number>> = {
  invalid_option: EXIT.usage,
  invalid_input: EXIT.input,
  malformed_body: EXIT.input,
  unsupported_format: EXIT.input,
  unsupported_media_type: EXIT.input,
  length_mismatch: EXIT.input,
  shape_mismatch: EXIT.input,
  non_finite_input: EXIT.input,
  overflow: EXIT.input,
  not_square: EXIT.input,
  not_symmetric: EXIT.input,
  not_positive_definite: EXIT.input,
  shard_mismatch: EXIT.input,
  body_too_large: EXIT.input,
  network_error: EXIT.service,
  timeout: EXIT.service,
  request_timeout: EXIT.service,
  unexpected_reply: EXIT.service,
  not_found: EXIT.service,
  storage_off: EXIT.service,
  matrix_not_found: EXIT.usage,
  no_labels: EXIT.usage,
  unauthorized: EXIT.service,
  overloaded: EXIT.service,
  shutting_down: EXIT.service,
};

/** A fault of the files that `paths` names. */
export class FileError extends QdotError {
  readonly paths: string;

  constructor(paths: string, message: string, code: QdotErrorCode = 'invalid_input', details?: ErrorDetails) {
    super(code, message, details);
    this.paths = paths;
  }
}

export function exitCodeOf(error: unknown): number {
  const known = error instanceof QdotError && Object.hasOwn(EXIT_CODES, error.code);
  return (known && EXIT_CODES[error.code]) || EXIT.failure;
}

/** The API speaks of arrays by name. This adds the files that they came from, where the fault lies in them. */
export function namingFiles(error: unknown, sources: Record<string, { label: string }>): unknown {
  if (!(error instanceof QdotError) || error instanceof FileError) return error;
  const { vector, option } = error.place;
  const culprit = Object.entries(sources).find(([name]) => name === (vector ?? option))?.[1];
  if (!culprit && exitCodeOf(error) !== EXIT.input) return error;
  const labels = new Set((culprit ? [culprit] : Object.values(sources)).map(({ label }) => label));
  return new FileError([...labels].join(' and '), error.message, error.code, {
    ...error.place,
    remedies: error.remedies,
  });
}

export function failureText(error: unknown): string {
  if (!(error instanceof QdotError))
    return printableLines(error instanceof Error ? error.message : `${error}`);
  if (error.code === 'unauthorized') {
    return 'the service wants a valid API key; set QDOT_API_KEY, or pass --api-key';
  }
  const where = error instanceof FileError ? `${error.paths}: ` : '';
  const { option } = error.place;
  // A fault of an option opens with its name, as "option absTolerance".
  const reason = option ? reasonOf(error).replace(`option ${option}`, flagOf(option)) : reasonOf(error);
  const advice = error.remedies ? `; add ${error.remedies.map(flagsOf).join(' or ')}` : '';
  return printable(where + reason + advice);
}

function flagsOf(remedy: Remedy): string {
  return Object.entries(remedy)
    .map(([option, value]) => `${flagOf(option)} ${shellWord(String(value))}`)
    .join(' ');
}

function shellWord(word: string): string {
  return /^[\w./:+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
