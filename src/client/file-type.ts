/** How much of a file's start `wholeBodyType` needs. */
export const HEAD_BYTES = 256;

interface Hints {
  name: string;
  label?: string;
  /** The option of that name, which overrules the content. */
  format?: unknown;
}

const TEXT_NAME = /\.(csv|tsv|txt|json)$/i;
/** A safetensors file may start with a brace too, but zero bytes follow it. */
const JSON_OBJECT = /^\s*\{\s*"[^\0]*$/;
/** The orients of pandas that are objects, and JSON Lines. These are files of data, and no request. */
const JSON_TABLE = /^\s*\{\s*"(?:columns"\s*:\s*\[|name"\s*:[^,]*,\s*"index"|\d+"|[^"]*"\s*:\s*\{)|\}\s*\n\{/;

/**
 * The Content-Type for a file that is a whole body, which carries no file name.
 * A browser's own label is no guide: Windows calls a CSV file application/vnd.ms-excel.
 */
export function wholeBodyType(head: Uint8Array, { name, label = '', format }: Hints): string {
  if (format !== undefined && format !== 'text') return 'application/octet-stream';
  const start = new TextDecoder().decode(head.subarray(0, HEAD_BYTES));
  if (JSON_OBJECT.test(start)) return JSON_TABLE.test(start) ? 'text/csv' : 'application/json';
  return TEXT_NAME.test(name) || /^text\/|json/.test(label) ? 'text/csv' : 'application/octet-stream';
}
