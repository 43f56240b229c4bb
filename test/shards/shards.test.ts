import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { dotOptionsSchema } from '../../src/api/dot.ts';
import { PRECISIONS } from '../../src/common/names.ts';
import { DTYPE_BYTES, lengthOf } from '../../src/common/vector.ts';
import { dotSync } from '../../src/qdot/dot.ts';
import { combine } from '../../src/shards/combine.ts';
import {
  readPlan,
  readProfile,
  readSum,
  writePlan,
  writeProfile,
  writeSum,
} from '../../src/shards/messages.ts';
import { profileShard, sumShard } from '../../src/shards/passes.ts';
import { TokenWriter } from '../../src/shards/token.ts';
import { ENGINES } from '../support/engines.ts';
import { Random } from '../support/random.ts';
import { recipes, SEED, sample } from '../support/samples.ts';
import { type Pair, pairOf, range, times } from '../support/vectors.ts';

const pacer = { pause: async () => {} };
const random = new Random(SEED);
// Each call goes to any engine, as it might to any replica.
const anyEngine = () => random.pick(ENGINES).engine;
const shuffled = (items) => random.permutation(items.length).map((at) => items[at]);
const profile = async ([x, y]: Pair) => (await profileShard(anyEngine(), { x, y }, pacer)).token;
const sum = async ([x, y]: Pair, plan) =>
  (await sumShard(anyEngine(), { x, y }, readPlan(plan), pacer)).token;
const step = (profiles, sums, options = {}) =>
  combine({ profiles, sums }, dotOptionsSchema.parse(options), pacer);
const whole = (pair: Pair, options) =>
  dotSync(ENGINES[0].engine, ...pair, dotOptionsSchema.parse(options)).result;
const refusal = (code, text) => ({ code, message: expect.stringContaining(text) });

async function sharded(shards: Pair[], options) {
  const profiles = await Promise.all(shards.map(profile));
  let sums = [];
  for (;;) {
    const { plan, result } = await step(shuffled(profiles), shuffled(sums), options);
    if (result) return { ...result, backend: 'cpu' };
    sums = sums.concat(await Promise.all(shards.map((shard) => sum(shard, plan))));
  }
}

function split(pair: Pair, count: number): Pair[] {
  const n = lengthOf(pair[0]);
  const cuts = [0, ...times(count - 1, () => random.integer(0, n)).sort((a, b) => a - b), n];
  const slice = ({ bytes, dtype }, at) => ({
    dtype,
    bytes: bytes.subarray(cuts[at] * DTYPE_BYTES[dtype], cuts[at + 1] * DTYPE_BYTES[dtype]),
  });
  return times(count, (at) => [slice(pair[0], at), slice(pair[1], at)]);
}

test('any split gives the reply of the whole, or its refusal', async () => {
  const options = fc.constantFrom(
    { tolerance: 0.1 },
    { verify: true },
    { tolerance: 0 },
    { absTolerance: 1, bins: false },
    { selection: 'paper', verify: true },
    { selection: 'exact' },
    { selection: 'exact', tolerance: 0, verify: true },
  );
  const seen = new Set();
  const property = fc.asyncProperty(
    recipes,
    options,
    fc.integer({ min: 1, max: 6 }),
    async (recipe, given, count) => {
      const pair = sample(recipe);
      const expected = await (async () => whole(pair, given))().catch(({ message }) => message);
      seen.add(expected.rounds ?? 'overflow');
      expect(await sharded(split(pair, count), given).catch(({ message }) => message)).toEqual(expected);
    },
  );
  await fc.assert(property, { seed: SEED, numRuns: 300 });
  expect(seen).toEqual(new Set([1, 2, 3, 'overflow']));
});

test('the highest top precision applies, but not that of an empty shard', async () => {
  const [a, b] = [
    [1.5, 3, -7],
    [1.25, 5, 9],
  ];
  const shards = [pairOf(a, b, 'float16'), pairOf(b, b, 'bfloat16', 'float32'), pairOf([], [], 'float64')];
  expect(await sharded(shards, { tolerance: 0 })).toEqual(
    whole(pairOf([...a, ...b], [...b, ...b], 'float32'), { tolerance: 0 }),
  );
  expect(await sharded([pairOf([], [])], {})).toEqual(whole(pairOf([], []), {}));
});

test('10,000 shards, whose counts pass 2^32 alone and together', async () => {
  const [checksum, pairs] = ['00'.repeat(16), 2 ** 33 + 1];
  const profiles = times(10_000, () =>
    writeProfile({
      checksum,
      n: pairs + 1,
      top: 'quad',
      bins: [{ exponent: 0, positive: pairs, negative: 0 }],
    }),
  );
  const { plan } = await step(profiles, []);
  const one = writeSum({
    checksum,
    planId: readPlan(plan).id,
    backend: 'cpu',
    sum: { significand: BigInt(pairs), exponent: 0 },
  });
  const { result } = await step(
    profiles,
    times(10_000, () => one),
  );
  const total = 10_000 * pairs;
  expect(result).toMatchObject({
    value: total,
    n: total + 10_000,
    precisions: { zero: 10_000, single: total },
  });
  expect(result.errorBound).toBe(total / 2 ** 22);
});

test('strings of version 1 stay readable, and are written the same', async () => {
  const shard = pairOf([3, 0.001, 0], [5, 0.002, 7]);
  const [profiles, plan, sums] = [
    ['qdot1.profile.EHjZ4rtWDSQig4XGyCFYjdYDAvwPAQAWAQA.tDevYQ2CvJbPcAIy'],
    'qdot1.plan.APwPAAEWAAA._R7VwTizBDznTqFM',
    ['qdot1.sum.EHjZ4rtWDSQig4XGyCFYjdYM_R7VwTizBDznTqFMAMARAALwAA.NW-L6PONWfdmrHh-'],
  ];
  expect([await profile(shard)]).toEqual(profiles);
  expect(await step(profiles, [], { tolerance: 0.01 })).toEqual({ plan });
  expect(await step(profiles, sums, { tolerance: 0.01 })).toEqual({
    result: whole(shard, { tolerance: 0.01 }),
  });
});

test('the largest profile and sum are read back, and a plan with a hundred changes is short', () => {
  const exponents = range(-2148, 2046).reverse();
  const bins = exponents.map((exponent) => ({ exponent, positive: 2 ** 40, negative: 2 ** 39 }));
  const largest = { checksum: 'ab'.repeat(16), n: Number.MAX_SAFE_INTEGER, top: 'quad', bins };
  expect(readProfile(writeProfile(largest), '')).toEqual(largest);
  const widest = {
    checksum: 'ab'.repeat(16),
    planId: 'A'.repeat(16),
    backend: 'cuda',
    sum: { significand: 1n - (1n << 4353n), exponent: -2252 },
  };
  expect(readSum(writeSum(widest), '')).toEqual(widest);
  const plan = exponents.map((exponent, at) => ({
    exponent,
    precision: PRECISIONS[Math.floor(at / 41) % 5],
  }));
  expect(writePlan(plan, 2)).toMatch(/^[\w.-]{1,4095}$/);
});

describe('refusals', async () => {
  // The last has the counts of the first two, which are equal.
  const shards = [pairOf([1], [1]), pairOf([1], [1]), pairOf([1.5], [1.5])];
  const profiles = await Promise.all(shards.map(profile));
  const { plan } = await step(profiles, []);
  const sums = await Promise.all(shards.map((shard) => sum(shard, plan)));
  const changed = await sum(pairOf([1.25], [1.5]), plan);
  const otherPlan = await sum(shards[2], (await step(profiles, [], { tolerance: 0 })).plan);

  test.each([
    ['shard_mismatch', 'profiles[1] has no sum under the plan of round 1', profiles, sums.slice(1)],
    ['shard_mismatch', 'sums[3] is one too many', profiles, [...sums, sums[2]]],
    [
      'shard_mismatch',
      'profiles[2] has no sum under the plan of round 1, and sums[2] is one too many',
      profiles,
      sums.with(2, sums[0]),
    ],
    ['shard_mismatch', 'sums[2] is of a shard that changed', profiles, sums.with(2, changed)],
    [
      'shard_mismatch',
      'sums[2] is of a shard that changed since it was profiled, or has no profile',
      profiles.slice(0, 2),
      sums,
    ],
    ['shard_mismatch', 'profiles[3] has no sum', [...profiles, profiles[2]], sums],
    ['shard_mismatch', 'sums[3] was made under another plan', profiles, [...sums, otherPlan]],
    ['shard_mismatch', 'sums[0] was made under another plan', profiles, [otherPlan]],
    ['invalid_shard', 'profiles: expected one for each shard', [], []],
    ['invalid_shard', 'profiles[0]: expected a profile, received a sum', sums, []],
    ['invalid_shard', 'sums[0]: expected a sum from /v1/shards, received null', profiles, [null]],
    ['invalid_shard', 'expected version 1, received version 2', [profiles[0].replace('qdot1', 'qdot2')], []],
  ])('%s: %s', async (code, text, givenProfiles, givenSums) => {
    await expect(step(givenProfiles, givenSums)).rejects.toMatchObject(refusal(code, text));
  });

  test('a shard with a bin that the plan lacks, or with a NaN', async () => {
    for (const value of [4, 0.25]) {
      await expect(sum(pairOf([value], [1]), plan)).rejects.toMatchObject(
        refusal('shard_mismatch', 'no precision'),
      );
    }
    await expect(sum(pairOf([1], [Number.NaN]), plan)).rejects.toMatchObject(
      refusal('non_finite_input', 'y[0]'),
    );
  });

  test('a string cut or changed at any place', () => {
    for (const [token, read] of [
      [profiles[0], readProfile],
      [plan, readPlan],
      [sums[0], readSum],
    ]) {
      for (let at = 0; at < token.length; at++) {
        const spoilt = token.slice(0, at) + (token[at] === 'A' ? 'B' : 'A') + token.slice(at + 1);
        for (const text of [spoilt, token.slice(0, at)]) {
          expect(() => read(text, 'it')).toThrow(expect.objectContaining({ code: 'invalid_shard' }));
        }
      }
    }
  });

  test('any payload under a right digest is read or refused', () => {
    const counts = fc.array(fc.oneof(fc.nat(3), fc.nat(5000), fc.maxSafeNat()), { maxLength: 12 });
    const property = fc.property(counts, (values) => {
      for (const [kind, read] of Object.entries({ profile: readProfile, plan: readPlan, sum: readSum })) {
        const token = values.reduce((writer, value) => writer.count(value), new TokenWriter()).finish(kind);
        try {
          const { bins = [], n = 0 } = read(token, 'it');
          expect(bins.reduce((total, bin) => total + bin.positive + bin.negative, 0)).toBeLessThanOrEqual(n);
        } catch (error) {
          expect(error.code).toBe('invalid_shard');
        }
      }
    });
    fc.assert(property, { seed: SEED, numRuns: 1000 });
  });
});
