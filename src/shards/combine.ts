// Replays the refinement of a single call on merged profiles, as far as the sums so far allow.

import type { Step } from '../api/shards.ts';
import { QdotError } from '../common/errors.ts';
import type { BinCount, Dyadic, Precision, Session } from '../engine/passes.ts';
import { allRounds, type ResultOptions } from '../qdot/dot.ts';
import { add, ZERO } from '../qdot/dyadic.ts';
import { higherPrecision, type Profile } from '../qdot/profile.ts';
import { readProfile, readSum, writePlan } from './messages.ts';
import type { Pausing } from './passes.ts';
import { idOf } from './token.ts';

/** Where each checksum stands in a list. Equal shards share one. */
type Places = Map<string, number[]>;

/** The sums made under one plan. */
interface Pass {
  total: Dyadic;
  places: Places;
  first: number;
}

export async function combine(
  tokens: { profiles: Iterable<unknown>; sums: Iterable<unknown> },
  options: ResultOptions,
  pacer: Pausing,
): Promise<Step> {
  const { whole, shards } = await mergeProfiles(tokens.profiles, pacer);
  const { passes, backend } = await mergeSums(tokens.sums, pacer);
  const rounds = allRounds(whole, options, { backend });
  for (let step = rounds.next(), number = 0; ; number++) {
    if (step.done) return withNoneLeft(passes, { result: step.value });
    const plan = writePlan(step.value, number);
    const pass = passes.get(idOf(plan));
    if (!pass) return withNoneLeft(passes, { plan });
    passes.delete(idOf(plan));
    requireSameShards(shards, pass.places, number + 1);
    await pacer.pause();
    step = rounds.next(pass.total);
  }
}

async function mergeProfiles(
  tokens: Iterable<unknown>,
  pacer: Pausing,
): Promise<{ whole: Profile; shards: Places }> {
  const shards: Places = new Map();
  const bins = new Map<number, BinCount>();
  let top: Precision = 'half';
  let n = 0;
  let index = 0;
  for (const token of tokens) {
    const profile = readProfile(token, `profiles[${index}]`);
    note(shards, profile.checksum, index++);
    n += profile.n;
    if (profile.n > 0) top = higherPrecision(top, profile.top);
    for (const { exponent, positive, negative } of profile.bins) {
      const bin = bins.get(exponent) ?? { exponent, positive: 0, negative: 0 };
      bin.positive += positive;
      bin.negative += negative;
      bins.set(exponent, bin);
    }
    await pacer.pause();
  }
  if (index === 0)
    throw new QdotError('invalid_shard', 'profiles: expected one for each shard, received none');
  if (!Number.isSafeInteger(n))
    throw new QdotError('invalid_shard', `profiles: expected fewer than 2^53 pairs in all, received ${n}`);
  return { whole: { n, top, bins: [...bins.values()].sort((a, b) => b.exponent - a.exponent) }, shards };
}

async function mergeSums(
  tokens: Iterable<unknown>,
  pacer: Pausing,
): Promise<{ passes: Map<string, Pass>; backend: Session['backend'] }> {
  const passes = new Map<string, Pass>();
  let allOnCuda = true;
  let index = 0;
  for (const token of tokens) {
    const { checksum, planId, backend, sum } = readSum(token, `sums[${index}]`);
    const pass = passes.get(planId) ?? { total: ZERO, places: new Map(), first: index };
    pass.total = add(pass.total, sum);
    note(pass.places, checksum, index++);
    passes.set(planId, pass);
    allOnCuda &&= backend === 'cuda';
    await pacer.pause();
  }
  return { passes, backend: allOnCuda ? 'cuda' : 'cpu' };
}

function note(places: Places, checksum: string, index: number): void {
  const indices = places.get(checksum);
  if (indices) indices.push(index);
  else places.set(checksum, [index]);
}

function requireSameShards(shards: Places, sums: Places, round: number): void {
  const missing = firstUnmatched(shards, sums);
  const surplus = firstUnmatched(sums, shards);
  const faults = [
    missing && `profiles[${missing.index}] has no sum under the plan of round ${round}`,
    surplus?.isKnown === true && `sums[${surplus.index}] is one too many for its shard`,
    surplus?.isKnown === false &&
      `sums[${surplus.index}] is of a shard that changed since it was profiled, or has no profile`,
  ].filter(Boolean);
  if (faults.length === 0) return;
  throw new QdotError(
    'shard_mismatch',
    `${faults.join(', and ')}; expected one sum for each profile in each round`,
  );
}

function firstUnmatched(places: Places, others: Places): { index: number; isKnown: boolean } | undefined {
  for (const [checksum, indices] of places) {
    const index = indices[others.get(checksum)?.length ?? 0];
    if (index !== undefined) return { index, isKnown: others.has(checksum) };
  }
  return undefined;
}

function withNoneLeft(passes: Map<string, Pass>, step: Step): Step {
  const [stray] = passes.values();
  if (!stray) return step;
  throw new QdotError(
    'shard_mismatch',
    `sums[${stray.first}] was made under another plan; expected the same profiles and options in every call, and the sums of all earlier rounds`,
  );
}
