import { setTimeout as sleep } from 'node:timers/promises';

/** One call of the thing measured. It returns a Phase where only part of its wall time counts. */
export type Contender = () => unknown;

export interface Spread {
  median: number;
  lowerQuartile: number;
  upperQuartile: number;
}

/** Long enough for the last contender's threads to stop spinning. */
const SETTLE_MILLISECONDS = 4;
const SAMPLE_MILLISECONDS = 10;

export class Phase {
  readonly milliseconds: number;

  constructor(milliseconds: number) {
    this.milliseconds = milliseconds;
  }
}

/**
 * Times the contenders in turn, `rounds` times over, so that a change in the machine's state reaches them all.
 * With `pause`, a turn is one call after that many milliseconds, and nothing warms up.
 */
export async function interleave<Name extends string>(
  contenders: Record<Name, Contender>,
  rounds: number,
  pause?: number,
): Promise<Record<Name, number[]>> {
  const names = Object.keys(contenders) as Name[];
  const times = Object.fromEntries(names.map((name) => [name, [] as number[]])) as Record<Name, number[]>;
  for (let round = 0; round < rounds; round++) {
    for (const name of round % 2 ? names.toReversed() : names) {
      await sleep(pause ?? SETTLE_MILLISECONDS);
      // Wakes its threads, and leaves the caches as a loop of such calls would find them.
      if (pause === undefined) await contenders[name]();
      times[name].push(
        await millisecondsPerCall(contenders[name], pause === undefined ? SAMPLE_MILLISECONDS : 0),
      );
    }
  }
  return times;
}

/** For a call that is too short to time alone. Its results are used, so that it cannot be optimised away. */
export function repeated(calls: number, call: () => number): Contender {
  return () => {
    let total = 0;
    for (let done = 0; done < calls; done++) total += call();
    return total;
  };
}

async function millisecondsPerCall(contender: Contender, sample: number): Promise<number> {
  const times: number[] = [];
  const end = performance.now() + sample;
  do {
    const start = performance.now();
    const outcome = await contender();
    times.push(outcome instanceof Phase ? outcome.milliseconds : performance.now() - start);
  } while (performance.now() < end);
  return spreadOf(times).median;
}

export function spreadOf(values: readonly number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b);
  const quantile = (share: number): number => {
    const at = share * (sorted.length - 1);
    return ((sorted[Math.floor(at)] as number) + (sorted[Math.ceil(at)] as number)) / 2;
  };
  return { median: quantile(0.5), lowerQuartile: quantile(0.25), upperQuartile: quantile(0.75) };
}

/** Each round's own ratio. */
export function ratios(numerators: readonly number[], denominators: readonly number[]): number[] {
  return numerators.map((value, round) => value / (denominators[round] as number));
}
