import { NPY_MEDIA_TYPE, PRODUCT_HEADERS } from '../../formats/product-headers.ts';
import { productRequestSchema, storeRequestSchema } from '../schemas/matrices.ts';
import { problemResponses, queryParameters, reference } from './parts.ts';

export const MATRICES_TAG = {
  name: 'Stored matrices',
  description: 'Store a matrix once and multiply it often. On only where `QDOT_DATA_DIR` is set',
};

export const EXAMPLE_MATRIX = {
  id: 'deb421ed8c6470346a3244e15213ae7d19d840735f59c858fb091bbcec7ca665',
  rows: 2,
  columns: 3,
  dtype: 'float64',
};

export const EXAMPLE_PRODUCT = {
  values: [-1, 0.5],
  errorBounds: [0, 0],
  toleranceMet: true,
  rowsByBits: { 16: 0, 32: 0, 64: 2 },
  backend: 'cpu',
};

const tags = [MATRICES_TAG.name];
const BINARY = { schema: { type: 'string', format: 'binary' } };
const UPLOAD_PROBLEMS = [400, 404, 408, 413, 415, 422, 500, 503];

const ID = {
  name: 'id',
  in: 'path',
  required: true,
  description: 'From storing the matrix. The example is that of the example matrix, so store that one first.',
  schema: { type: 'string' },
  example: EXAMPLE_MATRIX.id,
};

const header = (description: string): object => ({ description, schema: { type: 'string' } });
const TIMING = header('Milliseconds in `receive`, `queue`, `select` (always 0 here) and `compute`.');

function json(description: string, schema: Parameters<typeof reference>[0], example: object): object {
  return { description, content: { 'application/json': { schema: reference(schema), example } } };
}

function upload(kind: 'Matrix' | 'Product', example: object, csv: string): object {
  return {
    required: true,
    description:
      'One array, in any body or file form of `/v1/dot`. The only part or JSON array may have any name.',
    content: {
      'application/json': { schema: reference(`${kind}JsonBody`), example },
      'multipart/form-data': { schema: reference(`${kind}Form`) },
      'application/octet-stream': BINARY,
      'text/csv': { schema: { type: 'string' }, example: csv },
    },
  };
}

export function matrixPaths(): Record<string, Record<string, object>> {
  const described = json('The matrix.', 'StoredMatrix', EXAMPLE_MATRIX);
  const problems = problemResponses(400, 404, 500);
  return {
    '/v1/matrices': {
      post: {
        operationId: 'storeMatrix',
        tags,
        summary: 'Store a matrix',
        description:
          'The reply comes once the matrix is durable. Its id follows from its content, so a repeat is harmless.',
        parameters: queryParameters(storeRequestSchema),
        requestBody: upload(
          'Matrix',
          {
            matrix: [
              [1, 2, 3],
              [4, 5, 6],
            ],
          },
          '1,2,3\n4,5,6\n',
        ),
        responses: {
          200: { ...described, headers: { 'Server-Timing': TIMING } },
          ...problemResponses(...UPLOAD_PROBLEMS, 507),
        },
      },
      get: {
        operationId: 'listMatrices',
        tags,
        summary: 'List the stored matrices',
        responses: {
          200: json('All of them.', 'MatrixList', { matrices: [EXAMPLE_MATRIX], damaged: [] }),
          ...problems,
        },
      },
    },
    '/v1/matrices/{id}/dot': { post: productOperation() },
    '/v1/matrices/{id}': {
      get: {
        operationId: 'describeMatrix',
        tags,
        summary: 'Describe a matrix',
        parameters: [ID],
        responses: { 200: described, ...problems },
      },
      delete: {
        operationId: 'deleteMatrix',
        tags,
        summary: 'Delete a matrix',
        parameters: [ID],
        responses: { 204: { description: 'It is gone. Products under way still finish.' }, ...problems },
      },
    },
  };
}

function productOperation(): object {
  return {
    operationId: 'matrixDot',
    tags,
    summary: 'Compute row·x for every row, within a tolerance',
    parameters: [ID, ...queryParameters(productRequestSchema)],
    requestBody: upload('Product', { x: [1, 0.5, -1], tolerance: 0.01 }, 'x\n1\n0.5\n-1\n'),
    responses: {
      200: {
        description: `A value and a bound for each row. With \`Accept: ${NPY_MEDIA_TYPE}\`, a float64 array of shape (2, rows): values, then bounds.`,
        headers: {
          'Server-Timing': TIMING,
          [PRODUCT_HEADERS.toleranceMet]: header('With .npy: `true` or `false`.'),
          [PRODUCT_HEADERS.rowsByBits]: header('With .npy: `rowsByBits`, as JSON.'),
          [PRODUCT_HEADERS.backend]: header('With .npy: `cpu` or `cuda`.'),
        },
        content: {
          'application/json': { schema: reference('Product'), example: EXAMPLE_PRODUCT },
          [NPY_MEDIA_TYPE]: BINARY,
        },
      },
      ...problemResponses(...UPLOAD_PROBLEMS),
    },
  };
}
