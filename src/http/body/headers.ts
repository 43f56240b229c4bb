import type { IncomingHttpHeaders } from 'node:http';
import { describe } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import type { Input } from '../../formats/decode.ts';

/** The media types that a route takes, and how each is read. */
export type BodyForms = ReadonlyMap<string, Input['form']>;

export const ARRAY_FORMS: BodyForms = new Map([
  ['application/octet-stream', 'file'],
  ['application/x-npy', 'file'],
  ['application/zip', 'file'],
  ['application/gzip', 'file'],
  ['application/vnd.apache.parquet', 'file'],
  ['application/x-ndjson', 'file'],
  ['text/csv', 'file'],
  ['text/tab-separated-values', 'file'],
  ['text/plain', 'file'],
  ['multipart/form-data', 'parts'],
  ['application/json', 'json'],
]);

/** Other names of those types. A body with no type at all is taken as bytes. */
const SYNONYMS = new Map([
  ['', 'application/octet-stream'],
  ['application/x-gzip', 'application/gzip'],
  ['application/x-parquet', 'application/vnd.apache.parquet'],
  ['application/jsonl', 'application/x-ndjson'],
]);

export const JSON_FORMS: BodyForms = new Map([['application/json', 'json']]);

export function formOf(headers: IncomingHttpHeaders, forms: BodyForms): Input['form'] {
  const { 'content-type': type, 'transfer-encoding': transfer } = headers;
  // Of "gzip, chunked", Node undoes the chunks and hands on the rest.
  if (transfer && transfer.toLowerCase() !== 'chunked') {
    throw unsupported('no Transfer-Encoding but chunked', transfer);
  }
  const mediaType = mediaTypeOf(headers);
  const form = forms.get(SYNONYMS.get(mediaType) ?? mediaType);
  if (form) return form;
  const isDefault = !type || mediaType === 'application/x-www-form-urlencoded';
  const advice = isDefault ? `; set that header, as in curl -H 'Content-Type: application/json'` : '';
  throw unsupported(`a Content-Type among ${[...forms.keys()].join(', ')}`, type, advice);
}

export function mediaTypeOf(headers: IncomingHttpHeaders): string {
  return headers['content-type']?.split(';', 1)[0]?.trim().toLowerCase() ?? '';
}

/** Refuses any encoding but gzip. */
export function isGzipEncoded({ 'content-encoding': encoding }: IncomingHttpHeaders): boolean {
  if (!encoding || /^identity$/i.test(encoding)) return false;
  if (/^(x-)?gzip$/i.test(encoding)) return true;
  throw unsupported('no Content-Encoding but gzip', encoding);
}

/** Undefined for a chunked body. */
export function declaredLength(headers: IncomingHttpHeaders): number | undefined {
  if (headers['content-length'] !== undefined) return Number(headers['content-length']);
  return headers['transfer-encoding'] ? undefined : 0;
}

function unsupported(expected: string, received: string | undefined, advice: string = ''): QdotError {
  return new QdotError(
    'unsupported_media_type',
    `expected ${expected}, received ${describe(received)}${advice}`,
  );
}
