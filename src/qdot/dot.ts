import type { DotResult } from '../api/dot.ts';
import type { DotOptions } from '../api/options.ts';
import { lengthOf, requireEqualLengths, type Vector } from '../common/vector.ts';
import type { Engine } from '../engine/engine.ts';
import type { PlannedBin, Session } from '../engine/passes.ts';
import { exactRound, onePass, onePassSync, takesOnePass } from './exact-selection.ts';
import { guessPlan } from './guess.ts';
import { PhaseClock, type Timings } from './phase-clock.ts';
import { type Profile, profileOf } from './profile.ts';
import { type Rounds, refine, verify } from './refinement.ts';
import { report } from './report.ts';

export type { Timings };
export type ResultOptions = Omit<DotOptions, 'backend'>;

export interface TimedResult {
  result: DotResult;
  timings: Timings;
}

/** Up to here both passes take less time than handing them to another thread. */
export const INLINE_PAIRS = 131_072;

/**
 * Computes off the event loop. The vectors must not change until the promise settles.
 * Once the caller's signal aborts, the pass in hand is the last. Short vectors never read the signal.
 */
export async function dot(
  engine: Engine,
  x: Vector,
  y: Vector,
  options: DotOptions,
  caller?: { readonly signal: AbortSignal },
): Promise<TimedResult> {
  const clock = new PhaseClock();
  if (takesOnePass(engine, lengthOf(x), options)) {
    const isInline = lengthOf(x) <= INLINE_PAIRS;
    if (!isInline) caller?.signal.throwIfAborted();
    const result = isInline ? onePassSync(engine, x, y, options) : await onePass(engine, x, y, options);
    clock.addTo('compute');
    if (result) return { result, timings: clock.timings };
  }
  const session = open(engine, x, y, options);
  try {
    if (session.backend === 'cpu' && lengthOf(x) <= INLINE_PAIRS)
      return runSync(session, x, y, options, clock);
    caller?.signal.throwIfAborted();
    const counts = await session.profile(guessPlan(session, x, y, options));
    if (counts.sumShare) clock.addToBoth(counts.sumShare);
    const rounds = allRounds(profileOf(x, y, counts), options, session);
    let step = rounds.next();
    for (clock.addTo('select'); !step.done; clock.addTo('select')) {
      caller?.signal.throwIfAborted();
      const sum = await session.sum(step.value);
      clock.addTo('compute');
      step = rounds.next(sum);
    }
    return { result: step.value, timings: clock.timings };
  } finally {
    session.close();
  }
}

/** Computes on the calling thread, helped by the pool. Where `guess` gives nothing, each phase has its own pass. */
export function dotSync(
  engine: Engine,
  x: Vector,
  y: Vector,
  options: DotOptions,
  guess = guessPlan,
): TimedResult {
  const clock = new PhaseClock();
  if (takesOnePass(engine, lengthOf(x), options)) {
    const result = onePassSync(engine, x, y, options);
    clock.addTo('compute');
    if (result) return { result, timings: clock.timings };
  }
  const session = open(engine, x, y, options);
  try {
    return runSync(session, x, y, options, clock, guess(session, x, y, options));
  } finally {
    session.close();
  }
}

function open(engine: Engine, x: Vector, y: Vector, { backend }: DotOptions): Session {
  requireEqualLengths(x, y);
  return engine.open(x, y, backend);
}

function runSync(
  session: Session,
  x: Vector,
  y: Vector,
  options: DotOptions,
  clock: PhaseClock,
  guess?: readonly PlannedBin[],
): TimedResult {
  const counts = session.profileSync(guess);
  if (counts.sumShare) clock.addToBoth(counts.sumShare);
  const rounds = allRounds(profileOf(x, y, counts), options, session);
  let step = rounds.next();
  for (clock.addTo('select'); !step.done; clock.addTo('select')) {
    const sum = session.sumSync(step.value);
    clock.addTo('compute');
    step = rounds.next(sum);
  }
  return { result: step.value, timings: clock.timings };
}

/** From a profile to the result. The session's backend is read last, since it may change on the way. */
export function* allRounds(
  profile: Profile,
  options: ResultOptions,
  session: Pick<Session, 'backend'>,
): Rounds<DotResult> {
  if (options.selection === 'exact') return yield* exactRound(profile, options, session);
  const outcome = yield* refine(profile, options);
  const verification = options.verify ? yield* verify(profile, outcome) : undefined;
  return Object.assign(report(profile, outcome, options, session.backend), verification);
}
