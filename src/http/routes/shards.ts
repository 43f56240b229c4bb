import type { FastifyInstance, FastifyReply } from 'fastify';
import type { Engine } from '../../engine/engine.ts';
import { lengthOf } from '../../engine/vector.ts';
import { QdotError } from '../../errors.ts';
import { describe } from '../../formats/describe.ts';
import { isJsonArray, piecesOf } from '../../formats/long-array.ts';
import { combine } from '../../shards/combine.ts';
import { readPlan } from '../../shards/messages.ts';
import { type Pausing, profileShard, type Shard, sumShard, type TimedToken } from '../../shards/passes.ts';
import type { Step } from '../../shards/step.ts';
import { optionsBeside } from '../body/beside.ts';
import { decodePair, PAIR_NAMES } from '../body/pair.ts';
import type { BodyReceiver } from '../body/receiver.ts';
import { OptionReader } from '../options.ts';
import { combineRequestSchema, profileRequestSchema, sumRequestSchema } from '../schemas/shards.ts';

type ShardSchema = typeof profileRequestSchema | typeof sumRequestSchema;
type Pass<Options> = (shard: Shard, options: Options, pacer: Pausing) => Promise<TimedToken>;

const profileReader = new OptionReader(profileRequestSchema);
const sumReader = new OptionReader(sumRequestSchema);
const combineReader = new OptionReader(combineRequestSchema);

export function shardRoutes(app: FastifyInstance, engine: Engine, receiver: BodyReceiver): void {
  function passOver<Schema extends ShardSchema>(
    reply: FastifyReply,
    reader: OptionReader<Schema>,
    pass: Pass<ReturnType<OptionReader<Schema>['read']>>,
  ): Promise<string> {
    const arrived = performance.now();
    const query = reader.fromQuery(reply.request);
    // Before the body, so that a damaged plan does not wait for an upload.
    if (query.has('plan')) readPlan(String(query.get('plan')));
    return receiver.withInput(reply.raw, async (input, scope) => {
      const options = reader.read(query, optionsBeside(input, PAIR_NAMES, query, reader));
      const shard = { ...(await decodePair(input, options, scope)), backend: options.backend };
      const receive = performance.now() - arrived - scope.queueTime;
      const { token, timings } = await scope.inTurn(lengthOf(shard.x), () => pass(shard, options, scope));
      app.metrics.record(reply, { receive, queue: scope.queueTime, ...timings });
      return token;
    });
  }

  app.post('/v1/shards/profile', async (_request, reply) => ({
    profile: await passOver(reply, profileReader, (shard, _options, pacer) =>
      profileShard(engine, shard, pacer),
    ),
  }));

  app.post('/v1/shards/sum', async (_request, reply) => ({
    sum: await passOver(reply, sumReader, (shard, { plan }, pacer) =>
      sumShard(engine, shard, readPlan(plan), pacer),
    ),
  }));

  app.post('/v1/shards/combine', (request, reply): Promise<Step> => {
    const arrived = performance.now();
    const query = combineReader.fromQuery(request);
    return receiver.withShardLists(reply.raw, async (members, scope) => {
      const beside = new Map([...members].filter(([key]) => key !== 'profiles' && key !== 'sums'));
      const options = combineReader.read(query, beside);
      const tokens = {
        profiles: itemsOf(members.get('profiles'), 'profiles'),
        sums: itemsOf(members.get('sums') ?? [], 'sums'),
      };
      const received = performance.now();
      const step = await combine(tokens, options, scope);
      const queue = scope.queueTime;
      const timings = {
        receive: received - arrived - queue,
        queue,
        select: performance.now() - received,
        compute: 0,
      };
      app.metrics.record(reply, timings, 'result' in step ? step.result : undefined);
      return step;
    });
  });
}

function* itemsOf(list: unknown, name: string): Generator<unknown> {
  if (!isJsonArray(list))
    throw new QdotError('invalid_shard', `${name}: expected an array of strings, received ${describe(list)}`);
  for (const piece of piecesOf(list)) yield* piece;
}
