// One description of a call, from which both the request and the curl command are made.

import { npyHeader } from '../common/npy-start.ts';

/** A file, or text that was typed in its place. */
export type Content = File | string;

export type Query = Record<string, string | number | boolean | undefined>;

export interface Call {
  /** POST by default. */
  method?: 'GET' | 'DELETE';
  path: string;
  query?: Query;
  parts?: Record<string, Content>;
  /** With this Content-Type, the one part is the whole body. */
  wholeType?: string;
  /** For data that the page made: a shell command that prints all of it as text, so curl needs no file. */
  maker?: string | undefined;
  /** The file that curl writes the reply to. */
  output?: string;
}

/** Longer text makes a command that is hard to paste, so it is offered as a file. */
const LONGEST_QUOTED = 10_000;

export function withOptions(call: Call, options: Query): Call {
  return { ...call, query: { ...options, ...call.query } };
}

export function queryOf({ query = {} }: Call): Record<string, string> {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name, String(value)]));
}

export function uploadBytes({ parts = {} }: Call): number {
  return new Blob(Object.values(parts)).size;
}

/** The files that the command names. */
export function filesOf(call: Call): File[] {
  return partsForCurl(call).flatMap(([, content]) => (content instanceof File ? content : []));
}

/** For a POSIX shell, in the folder of the files. The key is left to the environment. */
export function curlCommand(call: Call, base: URL, hasKey: boolean): string {
  const { method = 'POST', maker, output, parts } = call;
  const implied = parts ? 'POST' : 'GET';
  const url = new URL(call.path, base);
  url.search = String(new URLSearchParams(queryOf(call)));
  const type = maker ? 'text/plain' : call.wholeType;
  const lines = [
    `curl ${method === implied ? '' : `-X ${method} `}${shellWord(url.href)}`,
    hasKey && '-H "Authorization: Bearer $QDOT_API_KEY"',
    type && `-H ${shellWord(`Content-Type: ${type}`)}`,
    maker && '--data-binary @-',
    ...partsForCurl(call).map(([name, content]) => (type ? wholeBody(content) : formPart(name, content))),
    output && `--fail -o ${shellWord(output)}`,
  ];
  return (maker ? `${maker} |\n` : '') + lines.filter(Boolean).join(' \\\n  ');
}

export function npyFile(values: Float64Array, name: string): File {
  return new File([npyHeader('<f8', [values.length]), values as Float64Array<ArrayBuffer>], name);
}

export function shellWord(word: string): string {
  return /^[\w=@.-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

function partsForCurl({ parts = {}, maker }: Call): [string, Content][] {
  if (maker) return [];
  return Object.entries(parts).map(([name, content]) => {
    // A terminal may take a pasted tab for completion.
    const isQuoted = content instanceof File || (content.length <= LONGEST_QUOTED && !content.includes('\t'));
    return [name, isQuoted ? content : new File([content], `${name}.txt`)];
  });
}

function wholeBody(content: Content): string {
  if (content instanceof File) return `--data-binary ${shellWord(`@./${content.name}`)}`;
  return `--data-raw ${shellWord(content)}`;
}

/** curl has quoting of its own inside the shell's: bare, it splits at ; and , and reads - as stdin. */
function formPart(part: string, content: Content): string {
  if (typeof content === 'string') return `--form-string ${shellWord(`${part}=${content}`)}`;
  const { name } = content;
  const path = /^\w[\w.-]*$/.test(name) ? name : `"./${name.replace(/["\\]/g, '\\$&')}"`;
  return `-F ${shellWord(`${part}=@${path}`)}`;
}
