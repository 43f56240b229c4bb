// The two passes over one shard.

import { createHash } from 'node:crypto';
import { QdotError } from '../common/errors.ts';
import { lengthOf, requireEqualLengths, type Vector } from '../common/vector.ts';
import type { BackendChoice, Engine } from '../engine/engine.ts';
import type { PlannedBin, Session } from '../engine/passes.ts';
import type { DecodeContext } from '../formats/context.ts';
import { PhaseClock, type Timings } from '../qdot/phase-clock.ts';
import { type Profile, profileOf } from '../qdot/profile.ts';
import { CHECKSUM_BYTES, type ShardPlan, type ShardProfile, writeProfile, writeSum } from './messages.ts';

/** A few milliseconds of hashing. */
const SLICE_BYTES = 2 ** 21;

export interface Shard {
  x: Vector;
  y: Vector;
  backend?: BackendChoice | undefined;
}

export interface TimedToken {
  token: string;
  timings: Timings;
}

export type Pausing = Pick<DecodeContext, 'pause'>;

export function profileShard(engine: Engine, shard: Shard, pacer: Pausing): Promise<TimedToken> {
  return withProfile(engine, shard, pacer, async (profile) => writeProfile(profile));
}

/** The service keeps nothing, so the shard is profiled again. That also finds a non-finite element. */
export function sumShard(engine: Engine, shard: Shard, plan: ShardPlan, pacer: Pausing): Promise<TimedToken> {
  return withProfile(engine, shard, pacer, async (profile, session, clock) => {
    const sum = await session.sum(precisionsFor(profile, plan));
    clock.addTo('compute');
    return writeSum({ checksum: profile.checksum, planId: plan.id, backend: session.backend, sum });
  });
}

async function withProfile(
  engine: Engine,
  { x, y, backend }: Shard,
  pacer: Pausing,
  finish: (profile: ShardProfile, session: Session, clock: PhaseClock) => Promise<string>,
): Promise<TimedToken> {
  const clock = new PhaseClock();
  requireEqualLengths(x, y);
  const session = engine.open(x, y, backend);
  try {
    const profile = profileOf(x, y, await session.profile());
    const checksum = await checksumOf(x, y, pacer);
    clock.addTo('select');
    return { token: await finish({ ...profile, checksum }, session, clock), timings: clock.timings };
  } finally {
    session.close();
  }
}

/** Of the elements as decoded, so a shard may come in one body form and then in another. */
async function checksumOf(x: Vector, y: Vector, pacer: Pausing): Promise<string> {
  const hash = createHash('sha256').update(`${x.dtype} ${y.dtype} ${lengthOf(x)}\n`);
  for (const { bytes } of [x, y]) {
    for (let at = 0; at < bytes.length; at += SLICE_BYTES) {
      hash.update(bytes.subarray(at, at + SLICE_BYTES));
      await pacer.pause();
    }
  }
  return hash.digest('hex').slice(0, 2 * CHECKSUM_BYTES);
}

function precisionsFor({ bins }: Profile, { runs }: ShardPlan): PlannedBin[] {
  let at = 0;
  return bins.map(({ exponent }) => {
    while ((runs[at]?.lowest ?? exponent) > exponent) at++;
    const run = runs[at];
    if (run && exponent <= run.highest) return { exponent, precision: run.precision };
    throw new QdotError(
      'shard_mismatch',
      `the plan has no precision for this shard's bin ${exponent}; ` +
        'expected a shard whose profile went into the plan, unchanged since',
    );
  });
}
