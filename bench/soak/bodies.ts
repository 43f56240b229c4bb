import type { ErrorCode } from '../../src/common/problems.ts';
import type { Vector } from '../../src/common/vector.ts';
import { npyFile, npyHeader } from '../../test/support/npy.ts';
import type { Random } from '../../test/support/random.ts';
import type { Case } from './cases.ts';

export interface Message {
  /** POST and /v1/dot by default. */
  method?: 'GET' | 'DELETE';
  path?: string;
  query: Record<string, unknown>;
  headers: Record<string, string>;
  chunks: Uint8Array[];
}

const BOUNDARY = 'soak-5d1c0b7e94a3';
const MOST_JSON_BYTES = 1 << 16;

function message(type: string, query: Message['query'], ...chunks: (Uint8Array | string)[]): Message {
  const bytes = chunks.map((chunk) => (typeof chunk === 'string' ? Buffer.from(chunk) : chunk));
  return { query, headers: { 'content-type': type }, chunks: bytes };
}

export function multipart(query: Message['query'], parts: Record<string, Uint8Array[]>): Message {
  const chunks = Object.entries(parts).flatMap(([name, content]) => [
    `--${BOUNDARY}\r\nContent-Disposition: form-data; name="${name}"; filename="${name}"\r\n\r\n`,
    ...content,
    '\r\n',
  ]);
  return message(`multipart/form-data; boundary=${BOUNDARY}`, query, ...chunks, `--${BOUNDARY}--\r\n`);
}

function rawParts({ x, y, options }: Case, yBytes = [y.bytes]): Message {
  return multipart({ ...options, xDtype: x.dtype, yDtype: y.dtype }, { x: [x.bytes], y: yBytes });
}

const numbersOf = ({ bytes }: Vector): number[] => [...new Float64Array(Uint8Array.from(bytes).buffer)];
const npyOf = ({ bytes }: Vector): Uint8Array[] => [npyFile(npyHeader('<f8', [bytes.length / 8])), bytes];

/** In any form that can hold the case. */
export function goodMessage(given: Case, random: Random): Message {
  const { x, y, options } = given;
  const forms = [() => rawParts(given)];
  if (x.dtype === y.dtype) {
    forms.push(() => message('application/octet-stream', { ...options, dtype: x.dtype }, x.bytes, y.bytes));
  }
  if (x.dtype === 'float64' && y.dtype === 'float64') {
    forms.push(() => multipart(options, { y: npyOf(y), x: npyOf(x) }));
    const json = (): string => JSON.stringify({ ...options, x: numbersOf(x), y: numbersOf(y) });
    if (x.bytes.length <= MOST_JSON_BYTES) forms.push(() => message('application/json', {}, json()));
  }
  return random.pick(forms)();
}

function withHeader(given: Case, name: string, value: string): Message {
  const good = rawParts(given);
  return { ...good, headers: { ...good.headers, [name]: value } };
}

/** Ways to spoil a case, by the code of the refusal. */
export const SPOILERS: [ErrorCode, (given: Case) => Message][] = [
  ['invalid_option', (given) => ({ ...rawParts(given), query: { tolerence: 1e-3 } })],
  ['unsupported_media_type', (given) => withHeader(given, 'content-type', 'image/png')],
  ['unsupported_media_type', (given) => withHeader(given, 'content-encoding', 'compress')],
  ['malformed_body', () => message('application/json', {}, '{"x": [1, 2], "y": [3,')],
  ['malformed_body', (given) => ({ ...rawParts(given), chunks: rawParts(given).chunks.slice(0, -2) })],
  ['invalid_input', ({ x }) => multipart({ dtype: x.dtype }, { x: [x.bytes] })],
  ['length_mismatch', (given) => rawParts(given, [given.y.bytes, new Uint8Array(8)])],
  // All ones is a NaN in every dtype.
  ['non_finite_input', (given) => rawParts(given, [Buffer.alloc(given.y.bytes.length, 0xff)])],
  ['overflow', () => message('application/json', {}, '{"x": [1e300], "y": [1e300]}')],
];

export function oversized(limit: number): Message {
  const piece = new Uint8Array(1 << 20);
  const pieces = Array.from({ length: Math.floor(limit / piece.length) + 1 }, () => piece);
  return message('application/octet-stream', { dtype: 'float64' }, ...pieces);
}

export const wrongKey = (given: Case): Message => withHeader(given, 'authorization', 'Bearer wrong');
