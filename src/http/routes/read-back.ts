import { crc32 } from 'node:zlib';
import type { FastifyReply } from 'fastify';
import { labelsSchema, pickRequestSchema } from '../../api/matrices.ts';
import { fileOf } from '../../common/matrix-file.ts';
import { NPY_MEDIA_TYPE, NPZ_MEDIA_TYPE } from '../../common/names.ts';
import type { Picked } from '../../matrices/read-back.ts';
import { OptionReader } from '../../requests/option-reader.ts';
import * as examples from '../examples.ts';
import { deliverChunks } from '../long-reply.ts';
import type { Operation } from '../openapi.ts';
import type { Route, Services } from '../route.ts';
import { STORE_FIRST, STORE_LINK } from './matrices.ts';

/** The slice that is being read, and the one that the socket is taking. */
const REPLY_BYTES = 2 ** 21;
const reader = new OptionReader(pickRequestSchema);

function readingRoute(
  operation: Omit<Operation, 'method' | 'tag'>,
  send: (id: string, rows: Picked, reply: FastifyReply, services: Services) => Promise<void>,
): Route {
  return {
    ...operation,
    method: 'GET',
    tag: 'Stored matrices',
    usesStorage: true,
    options: pickRequestSchema,
    problems: [400, 500, 503],
    async handle(request, reply, services) {
      services.storage();
      const { rows } = reader.read(reader.fromQuery(request), new Map());
      await services.receiver.withRoom(request.raw, REPLY_BYTES, () =>
        send(request.params.id, rows, reply, services),
      );
      return reply;
    },
  };
}

const dataRoute = readingRoute(
  {
    url: '/v1/matrices/:id/data',
    operationId: 'matrixData',
    summary: "Download a matrix's elements",
    description: STORE_FIRST,
    reply: {
      description:
        'The elements, bit for bit: .npy if dense, and if sparse the .npz that `scipy.sparse.load_npz` opens.',
      files: [NPY_MEDIA_TYPE, NPZ_MEDIA_TYPE],
    },
  },
  (id, rows, reply, { storage, settings }) =>
    storage().download(id, rows, (matrix) => {
      const file = fileOf(matrix, crc32);
      reply.type(matrix.places ? NPZ_MEDIA_TYPE : NPY_MEDIA_TYPE).headers({
        'content-length': file.size,
        'content-disposition': `attachment; filename="${id}.${matrix.places ? 'npz' : 'npy'}"`,
      });
      return deliverChunks(reply, file.chunks(), settings.limits);
    }),
);

const labelsRoute = readingRoute(
  {
    url: '/v1/matrices/:id/labels',
    operationId: 'matrixLabels',
    summary: "Give the labels of a matrix's rows",
    description: `First execute the example "Labelled" of ${STORE_LINK}, which stores the matrix whose id is below.`,
    examples: examples.labels,
    reply: {
      description: 'The labels.',
      schema: labelsSchema,
    },
  },
  (id, rows, reply, { storage, settings }) =>
    storage().downloadLabels(id, rows, (batches) =>
      deliverChunks(reply.type('application/json; charset=utf-8'), labelPieces(batches), settings.limits),
    ),
);

async function* labelPieces(batches: AsyncIterable<string[]>): AsyncGenerator<string> {
  let before = '{"labels":[';
  for await (const batch of batches) {
    yield before + JSON.stringify(batch).slice(1, -1);
    before = ',';
  }
  yield ']}';
}

export const readBackRoutes = [dataRoute, labelsRoute];
