/** How much of a file's start `wholeBodyType` needs. */
export const HEAD_BYTES = 256;

const TEXT_NAME = /\.(csv|tsv|txt|json)$/i;
/** A safetensors file may start with a brace too, but zero bytes follow it. */
const JSON_OBJECT = /^\s*\{\s*"[^\0]*$/;

/**
 * The Content-Type for a file that is a whole body, which carries no file name.
 * A browser's own label is no guide: Windows calls a CSV file application/vnd.ms-excel.
 */
export function wholeBodyType(head: Uint8Array, name: string, label = ''): string {
  if (JSON_OBJECT.test(new TextDecoder().decode(head.subarray(0, HEAD_BYTES)))) return 'application/json';
  return TEXT_NAME.test(name) || /^text\/|json/.test(label) ? 'text/csv' : 'application/octet-stream';
}
