import { QdotError } from '../errors.ts';

export interface ShardFailure {
  index: number;
  error: unknown;
}

/**
 * Visits the shards in order, `concurrency` at a time, and gives the failure that ended that, if any.
 * A failure stops every other visit, with one exception: after a bad element the earlier shards finish,
 * since one of them may hold an earlier one.
 */
export async function overShards(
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
