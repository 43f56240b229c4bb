import { z } from 'zod';
import * as api from '../../api/matrices.ts';
import type { Matrix } from '../../engine/matrix.ts';
import { multiply, type Product } from '../../engine/product.ts';
import { FOR_PRODUCT } from '../../matrices/store.ts';
import { vectorContents } from '../../requests/contents.ts';
import { storeContents } from '../../requests/store-contents.ts';
import { LongReply, listPieces, listTextBytes, objectPieces } from '../long-reply.ts';
import { computingRoute, plainRoute } from '../route.ts';

/** Bounding or rounding a row costs about as much as this many pairs, which tells on tall, narrow matrices. */
const PAIRS_PER_ROW = 256;

export const STORE_FIRST =
  'Store the example matrix first, with `POST /v1/matrices`: the id below is its id.';

const stored = { tag: 'Stored matrices', usesStorage: true } as const;
const withoutOptions = { ...stored, options: z.strictObject({}), problems: [400, 500] };
const matrixReply = {
  description: 'The matrix.',
  schema: api.storedMatrixSchema,
  example: api.EXAMPLE_MATRIX,
};

const storeRoute = computingRoute({
  ...stored,
  url: '/v1/matrices',
  operationId: 'storeMatrix',
  writes: true,
  summary: 'Store a matrix',
  description:
    'The reply comes once the matrix is durable. Its id follows from its content, so a repeat is harmless. ' +
    'The body holds one array, under any name, in any form that `/v1/dot` takes.',
  options: api.storeRequestSchema,
  contents: storeContents,
  body: { json: api.matrixJsonBodySchema, files: { form: api.matrixFormSchema, csv: '1,2,3\n4,5,6\n' } },
  reply: matrixReply,
  problems: [507],
  compute: async ({ matrix }, _options, { storage, scope }) => ({
    result: await storage().store(matrix, () => scope.pause()),
  }),
});

const listRoute = plainRoute({
  ...withoutOptions,
  method: 'GET',
  url: '/v1/matrices',
  operationId: 'listMatrices',
  summary: 'List the stored matrices',
  options: api.listRequestSchema,
  reply: {
    description: 'All of them, or one page.',
    schema: api.matrixListSchema,
    example: { matrices: [api.EXAMPLE_MATRIX], damaged: [] },
  },
  answer: (_request, { storage }, page) => storage().survey(page),
});

const productRoute = computingRoute({
  ...stored,
  url: '/v1/matrices/:id/dot',
  operationId: 'matrixDot',
  summary: 'Compute row·x for every row, within a tolerance',
  description: STORE_FIRST,
  options: api.productRequestSchema,
  contents: vectorContents,
  body: { json: api.productJsonBodySchema, files: { form: api.productFormSchema, csv: 'x\n1\n0.5\n-1\n' } },
  reply: {
    description: 'A value and a bound for each row.',
    schema: api.productSchema,
    example: api.EXAMPLE_PRODUCT,
    npy: {
      holds: 'a float64 array of shape (2, rows): values, then bounds',
      fields: ['toleranceMet', 'rowsByBits', 'backend'],
    },
  },
  find: (_query, { params }, { storage }) => storage().find(params.id),
  async compute(x, options, { storage, scope, target, prefersNpy }) {
    const { id, rows, columns } = target.info;
    const table = await scope.allocateNumbers(2 * rows);
    if (!prefersNpy) await scope.reserveHeap(listTextBytes(2 * rows));
    const asked = performance.now();
    const work = (matrix: Matrix): Promise<Product> => {
      // The wait for the matrix to load counts as queueing.
      scope.queueTime += performance.now() - asked;
      return scope.inTurn(rows * (columns + PAIRS_PER_ROW), () => multiply(matrix, x, options, table));
    };
    const use = { ...FOR_PRODUCT, seen: target.version, caller: scope };
    const { values, errorBounds, ...summary } = await storage().use(id, work, use);
    const json = objectPieces({ values: listPieces(values), errorBounds: listPieces(errorBounds) }, summary);
    return { result: new LongReply({ shape: [2, rows], table, summary, json }), outcome: summary };
  },
});

const describeRoute = plainRoute({
  ...withoutOptions,
  method: 'GET',
  url: '/v1/matrices/:id',
  operationId: 'describeMatrix',
  summary: 'Describe a matrix',
  description: STORE_FIRST,
  reply: matrixReply,
  answer: ({ params }, { storage }) => storage().describe(params.id),
});

const deleteRoute = plainRoute({
  ...withoutOptions,
  method: 'DELETE',
  url: '/v1/matrices/:id',
  operationId: 'deleteMatrix',
  summary: 'Delete a matrix',
  description: STORE_FIRST,
  reply: { description: 'It is gone. Products under way still finish.' },
  answer: ({ params }, { storage }) => storage().delete(params.id),
});

export const matrixRoutes = [storeRoute, listRoute, productRoute, describeRoute, deleteRoute];
