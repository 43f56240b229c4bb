import {
  productFormSchema,
  productJsonBodySchema,
  productRequestSchema,
  productSchema,
} from '../../api/matrices.ts';
import * as api from '../../api/products.ts';
import { FOR_ROWS, widenedBytes } from '../../engine/rounded-rows.ts';
import { forProduct, multiply } from '../../products/dot.ts';
import { multiplyMany } from '../../products/dots.ts';
import { residual } from '../../products/residual.ts';
import { vectorContents } from '../../requests/contents.ts';
import { residualContents, vectorsContents } from '../../requests/vector-contents.ts';
import * as examples from '../examples.ts';
import { LongReply, listPieces, listsPieces, listTextBytes, objectPieces } from '../long-reply.ts';
import { computingRoute } from '../route.ts';
import { STORE_FIRST } from './matrices.ts';
import { ON_STORED_MATRIX, withMatrix } from './stored.ts';

/** Bounding or rounding a row costs about as much as this many pairs, which tells on tall, narrow matrices. */
const PAIRS_PER_ROW = 256;

const product = { ...ON_STORED_MATRIX, tag: 'Stored matrices', description: STORE_FIRST } as const;

const productRoute = computingRoute({
  ...product,
  url: '/v1/matrices/:id/dot',
  operationId: 'matrixDot',
  examples: examples.product,
  summary: 'Compute row·x for every row, within a tolerance',
  description: `${STORE_FIRST} A solver of your own needs \`selection=exact\`: at the default tolerance its residual drifts from the true one.`,
  options: productRequestSchema,
  contents: vectorContents,
  body: { json: productJsonBodySchema, form: productFormSchema },
  reply: {
    description: 'A value and a bound for each row.',
    schema: productSchema,
    npy: {
      holds: 'a float64 array of shape (2, rows): values, then bounds',
      fields: ['toleranceMet', 'rowsByBits', 'backend'],
    },
  },
  async compute(x, options, call) {
    const { scope, target, prefersNpy } = call;
    const { rows } = target.info;
    const table = await scope.allocateNumbers(2 * rows);
    if (target.info.layout === 'sparse' || options.selection === 'exact')
      await scope.reserve(widenedBytes(x));
    if (!prefersNpy) await scope.reserveHeap(listTextBytes(2 * rows));
    const { values, errorBounds, ...summary } = await withMatrix(call, forProduct(options), (matrix) =>
      scope.inTurn(matrix.storedElements + rows * PAIRS_PER_ROW, () => multiply(matrix, x, options, table)),
    );
    const json = objectPieces({ values: listPieces(values), errorBounds: listPieces(errorBounds) }, summary);
    return { result: new LongReply({ shape: [2, rows], table, summary, json }), outcome: summary };
  },
});

const dotsRoute = computingRoute({
  ...product,
  url: '/v1/matrices/:id/dots',
  operationId: 'matrixDots',
  examples: examples.products,
  summary: 'Multiply by many vectors, correctly rounded',
  options: api.matrixDotsRequestSchema,
  contents: vectorsContents,
  body: {
    json: api.matrixDotsJsonBodySchema,
    form: api.matrixDotsFormSchema,
  },
  reply: {
    description: 'A·x for each vector.',
    schema: api.matrixDotsSchema,
    npy: { holds: 'a float64 array of shape (vectors, rows)', fields: ['backend'] },
  },
  async compute(x, options, call) {
    const [vectors, rows] = [x.shape[0], call.target.info.rows];
    if (!call.prefersNpy) await call.scope.reserveHeap(listTextBytes(vectors * rows));
    const { values, ...summary } = await withMatrix(call, FOR_ROWS, (matrix) =>
      multiplyMany(matrix, x, options, call.scope),
    );
    const json = objectPieces({ values: listsPieces(values, vectors) }, summary);
    return {
      result: new LongReply({ shape: [vectors, rows], table: values, summary, json }),
      outcome: summary,
    };
  },
});

const residualRoute = computingRoute({
  ...product,
  url: '/v1/matrices/:id/residual',
  operationId: 'residual',
  examples: examples.residual,
  summary: 'Compute b − A·x, correctly rounded, and bound its norm',
  options: api.residualRequestSchema,
  contents: residualContents,
  body: { json: api.residualJsonBodySchema, form: api.residualFormSchema },
  reply: {
    description: 'The residual, and a bound on its norm.',
    schema: api.residualSchema,
    npy: { holds: 'the values', fields: ['result', 'backend'] },
  },
  async compute(vectors, options, call) {
    if (!call.prefersNpy) await call.scope.reserveHeap(listTextBytes(call.target.info.rows));
    const { values, ...fields } = await withMatrix(call, FOR_ROWS, (matrix) =>
      residual(matrix, vectors, options, call.scope),
    );
    const json = objectPieces({ values: listPieces(values) }, fields);
    const summary = { result: fields, backend: fields.backend };
    return {
      result: new LongReply({ shape: [values.length], table: values, summary, json }),
      outcome: fields,
    };
  },
});

export const productRoutes = [productRoute, dotsRoute, residualRoute];
