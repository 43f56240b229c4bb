import { z } from 'zod';
import * as api from '../../api/matrices.ts';
import { storeContents } from '../../requests/store-contents.ts';
import * as examples from '../examples.ts';
import { computingRoute, plainRoute } from '../route.ts';

export const STORE_LINK = '[`POST /v1/matrices`](#/Stored%20matrices/storeMatrix)';
export const STORE_FIRST = `First execute the example of ${STORE_LINK}, which stores the matrix whose id is below.`;

const stored = { tag: 'Stored matrices', usesStorage: true } as const;
const withoutOptions = { ...stored, options: z.strictObject({}), problems: [400, 500] };
const matrixReply = {
  description: 'The matrix.',
  schema: api.storedMatrixSchema,
};

const storeRoute = computingRoute({
  ...stored,
  url: '/v1/matrices',
  operationId: 'storeMatrix',
  examples: examples.store,
  writes: true,
  summary: 'Store a matrix',
  description:
    'The reply comes once the matrix is durable. Its id follows from its content, so a repeat is harmless. ' +
    'The body holds one array, under any name, in any form that `/v1/dot` takes.',
  options: api.storeRequestSchema,
  contents: storeContents,
  body: { json: api.matrixJsonBodySchema, form: api.matrixFormSchema },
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
  examples: examples.list,
  summary: 'List the stored matrices',
  options: api.listRequestSchema,
  reply: {
    description: 'All of them, or one page.',
    schema: api.matrixListSchema,
  },
  answer: (_request, { storage }, page) => storage().survey(page),
});

const describeRoute = plainRoute({
  ...withoutOptions,
  method: 'GET',
  url: '/v1/matrices/:id',
  operationId: 'describeMatrix',
  examples: examples.describe,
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

export const matrixRoutes = [storeRoute, listRoute, describeRoute, deleteRoute];
