import type { FastifyInstance } from 'fastify';
import type { Engine } from '../../engine/engine.ts';
import { lengthOf } from '../../engine/vector.ts';
import { dot } from '../../qdot/dot.ts';
import type { DotResult } from '../../qdot/result.ts';
import { optionsBeside } from '../body/beside.ts';
import { decodePair, PAIR_NAMES } from '../body/pair.ts';
import type { BodyReceiver } from '../body/receiver.ts';
import { OptionReader } from '../options.ts';
import { dotRequestSchema } from '../schemas/dot.ts';

interface DotRoute {
  Reply: DotResult;
}

const reader = new OptionReader(dotRequestSchema);

export function dotRoutes(app: FastifyInstance, engine: Engine, receiver: BodyReceiver): void {
  app.post<DotRoute>('/v1/dot', (request, reply): Promise<DotResult> => {
    const arrived = performance.now();
    // Before the body, so that a misspelt option does not wait for an upload.
    const query = reader.fromQuery(request);
    return receiver.withInput(reply.raw, async (input, scope) => {
      const options = reader.read(query, optionsBeside(input, PAIR_NAMES, query, reader));
      const { x, y } = await decodePair(input, options, scope);
      const receive = performance.now() - arrived - scope.queueTime;
      const { result, timings } = await scope.inTurn(lengthOf(x), () => dot(engine, x, y, options, scope));
      app.metrics.record(reply, { receive, queue: scope.queueTime, ...timings }, result);
      return result;
    });
  });
}
