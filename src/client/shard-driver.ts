// Takes shards through profile, combine and sum, wherever those run. The client uses it, so no Node.

import type { DotResult } from '../api/dot.ts';
import type { Step } from '../api/shards.ts';
import { QdotError } from '../common/errors.ts';

export interface ShardSteps<Shard> {
  profile(shard: Shard, signal: AbortSignal): Promise<string>;
  sum(shard: Shard, plan: string, signal: AbortSignal): Promise<string>;
  combine(profiles: string[], sums: string[], signal: AbortSignal): Promise<Step>;
}

export interface ShardProgress {
  /** 1 is the pass that profiles. One to four more follow, which sum. */
  pass: number;
  /** How many shards this pass has finished. */
  done: number;
  total: number;
}

export interface ShardRun<Shard> {
  count: number;
  load(index: number, signal: AbortSignal): Promise<Shard>;
  concurrency: number;
  onProgress?: ((progress: ShardProgress) => void) | undefined;
  /** Its reason is what the run throws. */
  signal: AbortSignal;
}

/** The profile, three rounds and `verify`. */
const MAX_PASSES = 5;

export async function driveShards<Shard extends { pairs: number }>(
  steps: ShardSteps<Shard>,
  run: ShardRun<Shard>,
): Promise<DotResult> {
  const profiles = await runPass(run, 1, (shard, signal) => steps.profile(shard, signal));
  let sums: string[] = [];
  for (let pass = 2; ; pass++) {
    const step = await steps.combine(profiles, sums, run.signal).catch((error: unknown) => {
      throw run.signal.aborted ? run.signal.reason : error;
    });
    if ('result' in step) return step.result;
    if (pass > MAX_PASSES) {
      throw new QdotError(
        'unexpected_reply',
        `expected a result after ${MAX_PASSES} passes, received a plan`,
      );
    }
    sums = sums.concat(await runPass(run, pass, (shard, signal) => steps.sum(shard, step.plan, signal)));
  }
}

async function runPass<Shard extends { pairs: number }>(
  { count, load, concurrency, onProgress, signal }: ShardRun<Shard>,
  pass: number,
  tokenOf: (shard: Shard, signal: AbortSignal) => Promise<string>,
): Promise<string[]> {
  const tokens = new Array<string>(count);
  const lengths = new Array<number>(count);
  let done = 0;
  const failure = await overShards(count, concurrency, signal, async (index, stop) => {
    const shard = await load(index, stop);
    stop.throwIfAborted();
    lengths[index] = shard.pairs;
    tokens[index] = await tokenOf(shard, stop);
    stop.throwIfAborted();
    done++;
    onProgress?.({ pass, done, total: count });
  });
  if (!failure) return tokens;
  const offset = lengths.slice(0, failure.index).reduce((total, length) => total + length, 0);
  throw renumbered(failure.error, (index) => offset + index);
}

/** The same failure, with its element's index mapped. One that names no element stays as it is. */
export function renumbered(error: unknown, map: (index: number) => number): unknown {
  if (!(error instanceof QdotError) || error.place.index === undefined) return error;
  const { code, place, status, problem, cause } = error;
  const index = map(error.place.index);
  const detail = error.message.replace(`[${place.index}]`, `[${index}]`);
  const reply = problem && status ? { status, problem: { ...problem, index, detail } } : {};
  return new QdotError(code, detail, { ...place, index }, { ...reply, cause });
}

interface ShardFailure {
  index: number;
  error: unknown;
}

/**
 * Visits the shards in order, `concurrency` at a time, and gives the failure that ended that, if any.
 * A failure stops every other visit, with one exception: after a bad element the earlier shards finish,
 * since one of them may hold an earlier one.
 */
async function overShards(
  count: number,
  concurrency: number,
  signal: AbortSignal,
  visit: (index: number, stop: AbortSignal) => Promise<void>,
): Promise<ShardFailure | undefined> {
  const running = new Map<number, AbortController>();
  let failure: ShardFailure | undefined;
  let next = 0;

  function stopFrom(first: number): void {
    for (const [index, controller] of running) if (index >= first) controller.abort(signal.reason);
  }

  async function work(): Promise<void> {
    while (next < count && !failure && !signal.aborted) {
      const index = next++;
      const controller = new AbortController();
      running.set(index, controller);
      try {
        await untilAborted(controller.signal, () => visit(index, controller.signal));
      } catch (error) {
        if (controller.signal.aborted) return;
        failure = { index, error };
        stopFrom(error instanceof QdotError && error.place.index !== undefined ? index : 0);
      } finally {
        running.delete(index);
      }
    }
  }

  const stopAll = (): void => stopFrom(0);
  signal.addEventListener('abort', stopAll);
  await Promise.all(Array.from({ length: Math.min(concurrency, count) }, work));
  signal.removeEventListener('abort', stopAll);
  signal.throwIfAborted();
  return failure;
}

/** A loader need not heed its signal, and must not hold up the failure. */
function untilAborted(signal: AbortSignal, start: () => Promise<void>): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => reject(signal.reason));
    start().then(resolve, reject);
  });
}
