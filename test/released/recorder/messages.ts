// What the recorded requests are made of.

import { Random } from '../../support/random.ts';
import { times, vectorOf } from '../../support/vectors.ts';
import type { Request } from '../faces.ts';

/** `code` is the problem that must come, and `loosen` makes the pin from the body. Gives the body. */
export type Send = (
  name: string,
  request: Request,
  expected?: { code?: string; loosen?(body) },
) => Promise<never>;

export const DTYPES = ['float64', 'float32', 'float16', 'bfloat16'] as const;
export const BINARY = 'application/octet-stream';
export const [ROWS, COLUMNS] = [11, 48];
export const [X, Y] = [
  [3, 0.001, 0, -2.5],
  [5, 0.002, 7, 0.1],
];

const random = new Random(1);
export const spread = (length: number, octaves: number) =>
  times(length, () => (2 * random.unit() - 1) * 2 ** random.integer(-octaves, octaves));
export const bytesOf = (values: number[], dtype: (typeof DTYPES)[number] = 'float64') =>
  vectorOf(values, dtype).bytes;

export function post(path: string, type: string, body: string | Uint8Array, headers = {}): Request {
  const content =
    typeof body === 'string' ? { text: body } : { base64: Buffer.from(body).toString('base64') };
  return { line: `POST ${path}`, headers: { 'content-type': type, ...headers }, ...content };
}

export const json = (path: string, body: unknown, headers = {}) =>
  post(path, 'application/json', JSON.stringify(body), headers);

/** A name with a dot is a file's, and any other a field's. */
export function form(path: string, parts: Record<string, string | Uint8Array>): Request {
  const pieces = Object.entries(parts).flatMap(([name, content]) => {
    const file = name.includes('.') ? `; filename="${name}"` : '';
    return [
      `--b\r\nContent-Disposition: form-data; name="${name.split('.')[0]}"${file}\r\n\r\n`,
      content,
      '\r\n',
    ];
  });
  const body = Buffer.concat([...pieces, '--b--\r\n'].map((piece) => Buffer.from(piece)));
  return post(path, 'multipart/form-data; boundary=b', body);
}
