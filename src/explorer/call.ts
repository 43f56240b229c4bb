// One description of a call, from which both the request and the curl command are made.

import type { DotResult } from '../api/dot.ts';
import type { FileOptions, QdotClient } from '../client/client.ts';
import { QdotError } from '../common/errors.ts';
import type { Hints } from './file-hints.ts';
import type { Source } from './vector-field.ts';
import { toleranceText } from './words.ts';

export interface Vectors {
  x: File;
  /** None for x·x. */
  y: File | undefined;
  reading: FileOptions;
}

export interface CallOptions {
  tolerance: number;
  selection?: DotResult['selection'];
  verify?: true;
  bins?: false;
}

export function vectorsOf(xSource: Source, ySource: Source, hints: Hints): Vectors {
  if (!xSource.file) {
    throw new QdotError('invalid_input', 'x is empty: drop a file, or paste numbers', { vector: 'x' });
  }
  const x = renamed(xSource.file, xSource.file.name);
  // A member's name with no file of its own is looked up in x's.
  let y = ySource.member ? x : undefined;
  if (ySource.file) {
    const { name } = ySource.file;
    // Files of one name from two folders must differ in the curl command.
    y = renamed(ySource.file, name === x.name ? `y-${name}` : name);
  }
  const reading = {
    ...hints,
    x: xSource.member,
    y: y ? ySource.member : 'x',
    xDtype: xSource.dtype,
    yDtype: y && ySource.dtype,
  };
  return {
    x,
    y,
    reading: Object.fromEntries(Object.entries(reading).filter(([, value]) => value !== undefined)),
  };
}

export function uploadBytes({ x, y }: Vectors): number {
  return x.size + (y?.size ?? 0);
}

export function send(
  client: QdotClient,
  { x, y, reading }: Vectors,
  options: CallOptions,
  signal: AbortSignal,
): Promise<DotResult> {
  // An empty part keeps the body multipart for x·x too, as it is in the curl command.
  return client.dotFiles(x, y ?? new Blob(), { ...reading, ...options, signal });
}

/** For a POSIX shell, in the folder of the files. The key is left to the environment. */
export function curlCommand(
  { x, y, reading }: Vectors,
  options: CallOptions,
  base: URL,
  hasKey: boolean,
): string {
  const url = new URL('v1/dot', base);
  for (const [name, value] of Object.entries({
    ...options,
    tolerance: toleranceText(options.tolerance),
    ...reading,
  }))
    url.searchParams.set(name, String(value));
  return [
    `curl ${shellWord(url.href)}`,
    ...(hasKey ? ['-H "Authorization: Bearer $QDOT_API_KEY"'] : []),
    [filePart('x', x), ...(y ? [filePart('y', y)] : [])].join(' '),
  ].join(' \\\n  ');
}

/** Drops the browser's guess at the media type, which curl would not send. */
function renamed(file: File, name: string): File {
  return new File([file], name);
}

/** curl has quoting of its own inside the shell's: bare, it splits at ; and , and reads - as stdin. */
function filePart(part: string, { name }: File): string {
  const path = /^\w[\w.-]*$/.test(name) ? name : `"./${name.replace(/["\\]/g, '\\$&')}"`;
  return `-F ${shellWord(`${part}=@${path}`)}`;
}

function shellWord(word: string): string {
  return /^[\w=@.-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
