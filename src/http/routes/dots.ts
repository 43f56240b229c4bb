import { type DotResult, dotFormSchema } from '../../api/dot.ts';
import { dotsJsonBodySchema, dotsRequestSchema, dotsResultSchema } from '../../api/dots.ts';
import { dots } from '../../qdot/dots.ts';
import { rowPairContents } from '../../requests/contents.ts';
import * as examples from '../examples.ts';
import { LongReply } from '../long-reply.ts';
import { computingRoute } from '../route.ts';
import { serialize } from '../serialize.ts';

/** No row's reply is shorter. Holding this much first refuses at once a batch whose reply can never fit. */
const LEAST_JSON_BYTES_PER_ROW = 180;
/** The work on a row, beside that on its elements, takes about as long as this many pairs. */
const PAIRS_PER_ROW = 256;

export const dotsRoute = computingRoute({
  url: '/v1/dots',
  operationId: 'dots',
  examples: examples.dots,
  tag: 'Dot product',
  summary: 'Compute many dot products in one call',
  description:
    'Row i of x goes with row i of y, as in `numpy.vecdot`. Each gets the reply that it would get alone.',
  options: dotsRequestSchema,
  contents: rowPairContents,
  body: { json: dotsJsonBodySchema, form: dotFormSchema },
  reply: {
    description: 'The result of each row.',
    schema: dotsResultSchema,
    npy: {
      holds: 'a float64 array of shape (2, rows): values, then bounds',
      fields: ['toleranceMet', 'backend'],
    },
  },
  async compute({ x, y }, options, { engine, scope, prefersNpy }) {
    const [rows, columns] = x.shape;
    const table = await scope.allocateNumbers(2 * rows);
    let unusedBytes = prefersNpy ? 0 : rows * LEAST_JSON_BYTES_PER_ROW;
    await scope.reserve(rows + unusedBytes);

    // A later row may still be refused, so the text is kept until all are done.
    const pieces: Uint8Array[] = [];
    async function keep(results: DotResult[]): Promise<void> {
      const piece = Buffer.from((pieces.length > 0 ? ',' : '') + serialize(results).slice(1, -1));
      await scope.reserve(Math.max(0, piece.length - unusedBytes));
      unusedBytes = Math.max(0, unusedBytes - piece.length);
      pieces.push(piece);
    }
    const output = { table, onResults: prefersNpy ? undefined : keep };
    const { toleranceMet, backend, timings } = await scope.inTurn(rows * (columns + PAIRS_PER_ROW), () =>
      dots(engine, { x, y, rows, columns }, options, scope, output),
    );
    const summary = { toleranceMet, backend };
    const json = ['{"results":[', ...pieces, ']}'];
    return { result: new LongReply({ shape: [2, rows], table, summary, json }), timings, outcome: summary };
  },
});
