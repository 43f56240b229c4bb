import { deepStrictEqual } from 'node:assert';
import type { PlannedBin } from '../../src/engine/passes.ts';
import { ENGINES } from './engines.ts';
import { exactOfDyadic, LADDER, nearest, Oracle } from './oracle.ts';
import { Random } from './random.ts';
import { SEED } from './samples.ts';
import type { Pair } from './vectors.ts';

type Plans = Record<string, PlannedBin[]>;

/** Each precision alone, then the shapes that need a look-up, most of which no selection would make. */
export function assortedPlans(oracle: Oracle): Plans {
  const random = new Random(SEED + oracle.n);
  const falling = (index: number) => LADDER[4 - Math.floor((5 * index) / oracle.bins.length)] ?? 'quad';
  return {
    ...Object.fromEntries(LADDER.map((precision) => [precision, oracle.plan(() => precision)])),
    falling: oracle.plan((_, index) => falling(index)),
    rising: oracle.plan((_, index) => falling(oracle.bins.length - 1 - index)),
    random: oracle.plan(() => random.pick(LADDER)),
    'random, low': oracle.plan(() => random.pick(LADDER.slice(0, 3))),
    'random, up to double': oracle.plan(() => random.pick(LADDER.slice(0, 4))),
  };
}

/** Requires the oracle's counts and exact sums of every engine. */
export function checkPasses(
  [x, y]: Pair,
  label = '',
  makePlans: (oracle: Oracle) => Plans = assortedPlans,
): void {
  const oracle = new Oracle(x, y);
  const cases = Object.entries(makePlans(oracle)).map(([kind, plan]) => ({
    kind,
    plan,
    sum: oracle.sum(plan),
  }));
  for (const { name, engine } of ENGINES) {
    const session = engine.open(x, y);
    const checkSum = ({ kind, plan, sum }: (typeof cases)[number]): void => {
      const excess = exactOfDyadic(session.sumSync(plan)) - sum;
      if (excess === 0n) return;
      throw new Error(`${label}: on ${name}, plan "${kind}" sums to ${nearest(sum)} + ${nearest(excess)}`);
    };
    try {
      // A sum may use what the profile noted, but must not need it.
      cases.slice(-1).forEach(checkSum);
      deepStrictEqual(
        { label, name, ...session.profileSync() },
        { label, name, bins: oracle.bins, firstNonFinite: undefined },
      );
      cases.forEach(checkSum);
    } finally {
      session.close();
    }
  }
}
