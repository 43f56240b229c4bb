import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import type { Product } from '../../engine/matrix.ts';
import type { DecodeContext } from '../../formats/context.ts';
import { NPY_MEDIA_TYPE, PRODUCT_HEADERS } from '../../formats/product-headers.ts';
import { headerOf } from '../../matrices/format.ts';
import { serialize } from '../serialize.ts';

/** Room for a product's results, and the way to send them from where they lie. */
export interface ProductReply {
  results: Float64Array<ArrayBuffer>;
  send(reply: FastifyReply, product: Product): void;
}

/** Writing this many takes a few milliseconds at worst. */
const NUMBERS_PER_PIECE = 4096;
/** A number's longest text, once as a string and once on its way out, for values and for bounds. */
const TEXT_BYTES_PER_ROW = 4 * 26;

/** The results lie behind the file's header, so nothing is copied. */
export async function npyReply(rows: number, context: DecodeContext): Promise<ProductReply> {
  const header = headerOf({ dtype: 'float64', rows: 2, columns: rows });
  const { file, results } = await allocateResults(header.length, rows, context);
  file.set(header);
  const send = (reply: FastifyReply, { toleranceMet, rowsByBits, backend }: Product): void => {
    reply
      .header(PRODUCT_HEADERS.toleranceMet, String(toleranceMet))
      .header(PRODUCT_HEADERS.rowsByBits, JSON.stringify(rowsByBits))
      .header(PRODUCT_HEADERS.backend, backend)
      .type(NPY_MEDIA_TYPE)
      .send(file);
  };
  return { results, send };
}

export async function jsonReply(rows: number, context: DecodeContext): Promise<ProductReply> {
  const { results } = await allocateResults(0, rows, context);
  await context.charge(TEXT_BYTES_PER_ROW * Math.min(rows, NUMBERS_PER_PIECE));
  const send = (reply: FastifyReply, product: Product): void => {
    const pieces = jsonPieces(product);
    const body =
      rows > NUMBERS_PER_PIECE ? Readable.from(paced(pieces), { objectMode: false }) : [...pieces].join('');
    reply.type('application/json; charset=utf-8').send(body);
  };
  return { results, send };
}

async function allocateResults(
  offset: number,
  rows: number,
  context: DecodeContext,
): Promise<{ file: Buffer; results: ProductReply['results'] }> {
  const { buffer, byteOffset, length } = await context.allocate(
    offset + 2 * rows * Float64Array.BYTES_PER_ELEMENT,
  );
  return {
    file: Buffer.from(buffer, byteOffset, length),
    results: new Float64Array(buffer as ArrayBuffer, byteOffset + offset, 2 * rows),
  };
}

function* jsonPieces({ values, errorBounds, ...summary }: Product): Generator<string> {
  yield* listPieces('{"values":[', values);
  yield* listPieces('],"errorBounds":[', errorBounds);
  yield `],${serialize(summary).slice(1)}`;
}

function* listPieces(opening: string, numbers: Float64Array): Generator<string> {
  for (let start = 0; start < numbers.length; start += NUMBERS_PER_PIECE) {
    const list = serialize(Array.from(numbers.subarray(start, start + NUMBERS_PER_PIECE)));
    yield (start === 0 ? opening : ',') + list.slice(1, -1);
  }
}

/** A fast reader never fills the socket, so nothing else would let the event loop turn. */
async function* paced(pieces: Iterable<string>): AsyncGenerator<string> {
  for (const piece of pieces) {
    yield piece;
    await setImmediate();
  }
}
