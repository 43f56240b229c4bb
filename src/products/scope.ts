import { setImmediate } from 'node:timers/promises';
import { aborted } from '../common/given-options.ts';

/** What long work on a matrix may ask of the request that it works for. */
export interface WorkScope {
  /** Room that lasts as long as the request. It may hold another request's numbers. */
  allocateNumbers(count: number): Promise<Float64Array>;
  /** Counts memory that the work is about to take by itself, outside the JavaScript heap. */
  reserve(bytes: number): Promise<void>;
  /** Runs one piece of native work on about this many pairs. */
  inTurn<Result>(pairs: number, work: () => Promise<Result>): Promise<Result>;
  /** Call between pieces of work. Lets other requests run, and throws once the caller has gone. */
  pause(): Promise<void>;
}

/** For a caller in this process, which has no budget to keep. */
export function unlimitedScope(signal?: AbortSignal): WorkScope {
  return {
    allocateNumbers: async (count) => new Float64Array(count),
    reserve: async () => {},
    inTurn: (_pairs, work) => work(),
    async pause() {
      await setImmediate();
      if (signal?.aborted) throw aborted(signal.reason);
    },
  };
}
