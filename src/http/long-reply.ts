// Replies with numbers for every row, which are sent as a .npy file or as JSON in pieces.

import type { ServerResponse } from 'node:http';
import { Readable, type Writable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import { NPY_HEADERS, NPY_MEDIA_TYPE } from '../common/names.ts';
import { npyHeader } from '../common/npy-start.ts';
import { listsOf, takenPlaces } from '../common/operands.ts';
import type { Limits } from '../settings.ts';
import { serialize } from './serialize.ts';

/** Writing this many takes a few milliseconds at worst. */
const NUMBERS_PER_PIECE = 4096;
/** A number's longest text, once as a string and once on its way out. */
const TEXT_BYTES_PER_NUMBER = 2 * 26;

/** A reply up to about this size is sent in one piece, which is quicker than a stream. */
const SHORT_BYTES = 2 ** 16;

type Piece = string | Uint8Array;

interface Content {
  shape: readonly number[];
  /** The body of the .npy file, which is sent from where it lies. */
  table: Float64Array;
  /** The fields for which a .npy file has no room. They go in headers. */
  summary: Partial<Record<keyof typeof NPY_HEADERS, unknown>>;
  /** The JSON form. A generator makes each piece as it is sent. */
  json: Iterable<Piece>;
  /** The form that closes a stream of progress. */
  resultLine?: Iterable<Piece>;
}

export class LongReply {
  readonly #content: Content;

  constructor(content: Content) {
    this.#content = content;
  }

  /** The table's memory is in use until this settles. */
  deliver(reply: FastifyReply, asNpy: boolean, limits: Limits): Promise<void> {
    const { shape, table, summary, json } = this.#content;
    for (const [field, value] of Object.entries(summary)) {
      reply.header(
        NPY_HEADERS[field as keyof typeof summary],
        typeof value === 'string' ? value : serialize(value),
      );
    }
    reply.type(asNpy ? NPY_MEDIA_TYPE : 'application/json; charset=utf-8');
    if (!asNpy) return untilSent(reply.raw, limits, () => reply.send(bodyOf(json)));
    const header = npyHeader('<f8', shape);
    const numbers = new Uint8Array(table.buffer, table.byteOffset, table.byteLength);
    reply.header('content-length', header.length + numbers.length);
    return untilSent(reply.raw, limits, () => reply.send(bodyOf([header, numbers])));
  }

  /** As `deliver`, for a reply that has begun with lines of progress. */
  deliverAfter(lines: Writable, reply: FastifyReply, limits: Limits): Promise<void> {
    const { resultLine = this.#content.json } = this.#content;
    const pieces = function* (): Generator<Piece> {
      yield '{"result":';
      yield* resultLine;
      yield '}\n';
    };
    return untilSent(reply.raw, limits, () => Readable.from(paced([], pieces())).pipe(lines));
  }
}

/** The chunks are taken no faster than the caller reads, and none once this settles. */
export function deliverChunks(
  reply: FastifyReply,
  chunks: AsyncIterable<Piece> | Iterable<Piece>,
  limits: Limits,
): Promise<void> {
  const body = Readable.from(chunks, { objectMode: false });
  return untilSent(reply.raw, limits, () => reply.send(body)).finally(() => body.destroy());
}

/** The most heap that making the pieces takes at one time, for this many numbers in all. */
export function listTextBytes(count: number): number {
  return TEXT_BYTES_PER_NUMBER * Math.min(count, 3 * NUMBERS_PER_PIECE);
}

function bodyOf(pieces: Iterable<Piece>): Buffer | Readable {
  const rest = pieces[Symbol.iterator]();
  const first: Piece[] = [];
  for (let length = 0; length <= SHORT_BYTES; ) {
    const { done, value } = rest.next();
    if (done)
      return Buffer.concat(first.map((piece) => (typeof piece === 'string' ? Buffer.from(piece) : piece)));
    first.push(value);
    length += value.length;
  }
  return Readable.from(paced(first, rest), { objectMode: false });
}

/** The numbers as a JSON array. */
export function* listPieces(numbers: Float64Array): Generator<string> {
  let start = 0;
  do {
    const end = start + NUMBERS_PER_PIECE;
    const list = serialize(Array.from(numbers.subarray(start, end)));
    yield (start === 0 ? '[' : ',') + list.slice(1, end < numbers.length ? -1 : undefined);
    start = end;
  } while (start < numbers.length);
}

/** The numbers' bytes as a JSON string in base64. */
export function* base64Pieces(numbers: Float64Array): Generator<string> {
  const bytes = Buffer.from(numbers.buffer, numbers.byteOffset, numbers.byteLength);
  // Whole groups of three bytes need no padding, so their texts can be joined.
  const step = 3 * SHORT_BYTES;
  yield '"';
  for (let start = 0; start < bytes.length; start += step)
    yield bytes.toString('base64', start, start + step);
  yield '"';
}

/** The numbers as a JSON array of `count` arrays, which `listsOf` cuts. */
export function* listsPieces(numbers: Float64Array, count: number, scores?: Float64Array): Generator<string> {
  const length = numbers.length / count;
  const listsPerPiece = Math.max(1, Math.floor(NUMBERS_PER_PIECE / (length + 1)));
  yield '[';
  for (let first = 0; first < count; first += listsPerPiece) {
    const end = Math.min(first + listsPerPiece, count);
    const some = numbers.subarray(first * length, end * length);
    const theirScores = scores?.subarray(first * length, end * length);
    if (first > 0) yield ',';
    // A longer piece would be a large object to V8, which frees those late.
    if (length > NUMBERS_PER_PIECE)
      yield* listPieces(some.subarray(0, theirScores && takenPlaces(theirScores, 0, length)));
    else yield serialize(listsOf(some, end - first, theirScores)).slice(1, -1);
  }
  yield ']';
}

/** A JSON object of the lists, and then of the summary's fields. */
export function* objectPieces(lists: Record<string, Iterable<string>>, summary: object): Generator<string> {
  let opening = '{';
  for (const [name, pieces] of Object.entries(lists)) {
    yield `${opening}"${name}":`;
    yield* pieces;
    opening = ',';
  }
  yield `,${serialize(summary).slice(1)}`;
}

/** A fast reader never fills the socket, so nothing else would let the event loop turn. */
async function* paced(first: Piece[], rest: Iterator<Piece>): AsyncGenerator<Piece> {
  yield* first;
  for (let length = 0, step = rest.next(); !step.done; step = rest.next()) {
    yield step.value;
    length += step.value.length;
    if (length < SHORT_BYTES) continue;
    length = 0;
    await setImmediate();
  }
}

/**
 * Calls `send`, and settles once the socket has taken the whole reply or closed: until then the reply's memory
 * is in use. A reader that stalls is cut off, by the limits of an upload.
 */
function untilSent(response: ServerResponse, limits: Limits, send: () => void): Promise<void> {
  const { socket } = response.req;
  return new Promise((resolve) => {
    send();
    if (socket.destroyed) return resolve();
    const deadline = setTimeout(() => socket.destroy(), limits.uploadTimeoutMs);
    const end = (): void => {
      clearTimeout(deadline);
      socket.off('close', end);
      resolve();
    };
    // Node counts a write's progress as activity, and destroys the socket at a time-out.
    response.setTimeout(limits.uploadIdleMs);
    // Before Node's own listener, which may start the keep-alive time-out.
    response.prependOnceListener('finish', () => {
      socket.setTimeout(0);
      end();
    });
    // Not the response's, since a pipelined reply that waits for its turn hears nothing of a disconnect.
    socket.once('close', end);
  });
}
