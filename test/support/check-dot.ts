import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import type { DotResult } from '../../src/api/dot.ts';
import type { DotOptions } from '../../src/api/options.ts';
import { QdotError } from '../../src/common/errors.ts';
import type { Engine } from '../../src/engine/engine.ts';
import type { PlannedBin } from '../../src/engine/passes.ts';
import { dotSync } from '../../src/qdot/dot.ts';
import { ENGINES } from './engines.ts';
import { atMostTimes, exactOf, LADDER, magnitude, nearest, Oracle, upward } from './oracle.ts';
import type { Pair } from './vectors.ts';

export type Reply = DotResult & Required<Pick<DotResult, 'bins'>>;
export type Options = Partial<Omit<DotOptions, 'bins' | 'backend'>>;

export function withDefaults(options: Partial<DotOptions> = {}): DotOptions {
  return { tolerance: 1e-6, absTolerance: 0, selection: 'budget', bins: true, verify: false, ...options };
}

/** Requires the same reply of every engine, and that the oracle agrees with all of it. */
export function checkDot(pair: Pair, options: Options = {}): Reply {
  const reply = checkDotOrOverflow(pair, options);
  ok(reply !== 'overflow', 'expected a reply, not an overflow');
  return reply;
}

export function checkDotOrOverflow(pair: Pair, chosen: Options = {}): Reply | 'overflow' {
  const options = withDefaults(chosen);
  const replies = ENGINES.map(({ engine }) => attempt(engine, pair, options));
  const reply = replies[0] as Reply | 'overflow';
  ENGINES.forEach(({ name }, index) => {
    deepStrictEqual({ name, reply: anyBackend(replies[index]) }, { name, reply: anyBackend(reply) });
  });
  const oracle = new Oracle(...pair);
  if (reply === 'overflow') {
    ok(overflows(oracle, options), 'an overflow was reported where there is none');
  } else {
    checkDefinition(reply, oracle, options);
    checkPromise(reply, oracle, options);
  }
  return reply;
}

function anyBackend(reply: Reply | 'overflow' | undefined): unknown {
  return typeof reply === 'object' ? { ...reply, backend: undefined } : reply;
}

function attempt(engine: Engine, [x, y]: Pair, options: DotOptions): Reply | 'overflow' {
  try {
    return dotSync(engine, x, y, options).result as Reply;
  } catch (error) {
    if (error instanceof QdotError && error.code === 'overflow') return 'overflow';
    throw error;
  }
}

function rounded(oracle: Oracle, plan: readonly PlannedBin[]): { value: number; errorBound: number } {
  const sum = oracle.sum(plan);
  const value = nearest(sum);
  if (!Number.isFinite(value)) return { value, errorBound: Number.POSITIVE_INFINITY };
  return { value, errorBound: upward(oracle.bound(plan) + magnitude(exactOf(value) - sum)) };
}

function overflows(oracle: Oracle, { selection, tolerance, verify }: DotOptions): boolean {
  const exactOverflows = !Number.isFinite(nearest(oracle.exact));
  if (selection === 'budget') return exactOverflows;
  return (
    (verify && exactOverflows) || !Number.isFinite(rounded(oracle, oracle.paperPlan(tolerance)).errorBound)
  );
}

/** Given the precisions, which under `budget` are the planner's to choose, the rest of the reply follows. */
function checkDefinition(reply: Reply, oracle: Oracle, { selection, tolerance, verify }: DotOptions): void {
  const plan =
    selection === 'paper'
      ? oracle.paperPlan(tolerance)
      : oracle.plan((_, index) => reply.bins[index]?.precision ?? 'perforated');
  const precisions = { zero: oracle.n, perforated: 0, half: 0, single: 0, double: 0, quad: 0 };
  for (const { exponent, precision } of plan) {
    ok(LADDER.indexOf(precision) <= LADDER.indexOf(oracle.top), `bin ${exponent} is above the top precision`);
    precisions[precision] += oracle.count(exponent);
    precisions.zero -= oracle.count(exponent);
  }
  const { toleranceMet, backend, rounds } = reply;
  const { value, errorBound } = rounded(oracle, plan);
  deepStrictEqual(reply, {
    ...{ value, errorBound, toleranceMet, n: oracle.n, selection, backend, rounds, precisions },
    bins: plan.map((bin) => ({
      ...bin,
      count: oracle.count(bin.exponent),
      errorBound: upward(oracle.binBound(bin)),
    })),
    ...(verify && {
      exactValue: nearest(oracle.exact),
      error: upward(magnitude(exactOf(value) - oracle.exact)),
    }),
  });
  ok(rounds >= 1 && rounds <= (selection === 'paper' ? 1 : 3), `${rounds} rounds`);
}

function checkPromise(
  reply: Reply,
  oracle: Oracle,
  { selection, tolerance, absTolerance }: DotOptions,
): void {
  const { exact } = oracle;
  const error = magnitude(exactOf(reply.value) - exact);
  const errorBound = exactOf(reply.errorBound);
  ok(error <= errorBound, `the error ${nearest(error)} is above the bound ${reply.errorBound}`);

  const meets = (size: bigint) =>
    reply.errorBound <= absTolerance || atMostTimes(errorBound, tolerance, size);
  if (reply.toleranceMet) {
    ok(meets(magnitude(exact)), 'toleranceMet is true, but the bound is above the tolerance');
    return;
  }
  const provenFloor = magnitude(oracle.sum(reply.bins)) - oracle.bound(reply.bins);
  ok(!meets(provenFloor), 'toleranceMet is false, but the bound proves the tolerance');
  if (selection === 'paper') return;
  strictEqual(reply.value, nearest(exact), 'a missed tolerance needs the correctly rounded value');
  strictEqual(reply.errorBound, upward(error), 'a missed tolerance needs the least possible bound');
}
