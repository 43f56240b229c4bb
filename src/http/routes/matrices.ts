import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { HeldMatrix, Product } from '../../engine/matrix.ts';
import { QdotError } from '../../errors.ts';
import { describe } from '../../formats/describe.ts';
import { NPY_MEDIA_TYPE } from '../../formats/product-headers.ts';
import type { MatrixStore } from '../../matrices/store.ts';
import { prefers } from '../accept.ts';
import { optionsBeside } from '../body/beside.ts';
import type { BodyReceiver } from '../body/receiver.ts';
import { decodeMatrix, decodeVector, withSoleArrayAs } from '../body/single.ts';
import { OptionReader } from '../options.ts';
import { deliver } from '../product/delivery.ts';
import { jsonReply, npyReply } from '../product/replies.ts';
import { productRequestSchema, storeRequestSchema } from '../schemas/matrices.ts';
import type { Limits } from '../settings.ts';

interface ById {
  Params: { id: string };
}

/** Bounding or rounding a row costs about as much as this many pairs, which tells on tall, narrow matrices. */
const PAIRS_PER_ROW = 256;

const storeReader = new OptionReader(storeRequestSchema);
const productReader = new OptionReader(productRequestSchema);

export function matrixRoutes(
  app: FastifyInstance,
  storage: () => MatrixStore,
  receiver: BodyReceiver,
  limits: Limits,
): void {
  const storeFor = ({ query }: FastifyRequest): MatrixStore => {
    const store = storage();
    const [name] = Object.keys(query as object);
    if (name === undefined) return store;
    const detail = `unknown option ${describe(name)}: this route takes none`;
    throw new QdotError('invalid_option', detail, { option: name.slice(0, 100) });
  };
  app.get('/v1/matrices', async (request) => storeFor(request).survey());
  app.get<ById>('/v1/matrices/:id', async (request) => storeFor(request).describe(request.params.id));
  app.delete<ById>('/v1/matrices/:id', async (request, reply) => {
    await storeFor(request).delete(request.params.id);
    return reply.code(204).send();
  });

  app.post('/v1/matrices', async (request, reply) => {
    const arrived = performance.now();
    const store = storage();
    const query = storeReader.fromQuery(request);
    return receiver.withArray(reply.raw, 'matrix', async (body, scope) => {
      const input = withSoleArrayAs('matrix', body, query, storeReader);
      const options = storeReader.read(query, optionsBeside(input, ['matrix'], query, storeReader));
      const matrix = await decodeMatrix(input, options, scope);
      const decoded = performance.now();
      const stored = await store.store(matrix, () => scope.pause());
      const [queue, compute] = [scope.queueTime, performance.now() - decoded];
      app.metrics.record(reply, { receive: decoded - arrived - queue, queue, select: 0, compute });
      return stored;
    });
  });

  app.post<ById>('/v1/matrices/:id/dot', async (request, reply) => {
    const arrived = performance.now();
    reply.header('vary', 'Accept');
    const store = storage();
    const query = productReader.fromQuery(request);
    // Before the body, so that an unknown id does not wait for an upload.
    const { info, version } = await store.find(request.params.id);
    const { id, rows, columns } = info;
    const replyOf = prefers(request.headers.accept, NPY_MEDIA_TYPE, 'application/json')
      ? npyReply
      : jsonReply;
    await receiver.withArray(reply.raw, 'x', async (body, scope) => {
      const input = withSoleArrayAs('x', body, query, productReader);
      const options = productReader.read(query, optionsBeside(input, ['x'], query, productReader));
      const x = await decodeVector(input, options, scope);
      const receive = performance.now() - arrived - scope.queueTime;
      const { results, send } = await replyOf(rows, scope);
      let started = 0;
      const multiply = (matrix: HeldMatrix): Promise<Product> =>
        scope.inTurn(rows * (columns + PAIRS_PER_ROW), () => {
          started = performance.now();
          return matrix.multiply(x, options, results);
        });
      const product = await store.use(id, multiply, version);
      // The wait for the matrix to load counts as queueing.
      const timings = {
        receive,
        queue: started - arrived - receive,
        select: 0,
        compute: performance.now() - started,
      };
      app.metrics.record(reply, timings, product);
      await deliver(reply.raw, limits, () => send(reply, product));
    });
    return reply;
  });
}
