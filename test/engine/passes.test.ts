import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DTYPES } from '../../src/common/names.ts';
import { Engine } from '../../src/engine/engine.ts';
import { checkPasses } from '../support/check-passes.ts';
import { ENGINES } from '../support/engines.ts';
import { exactOfDyadic, Oracle } from '../support/oracle.ts';
import { Random } from '../support/random.ts';
import { BLOCK, CHUNK, DTYPE_MIXES, recipes, SEED, sample, shuffled } from '../support/samples.ts';
import { LIMITS, misaligned, pairOf, range, times, twoTo, vectorOf } from '../support/vectors.ts';

describe("every engine gives the oracle's counts and exact sums", () => {
  test('for any vectors under any plan', () => {
    const property = fc.property(recipes, (recipe) => checkPasses(sample(recipe)));
    fc.assert(property, { seed: SEED, numRuns: 200 });
  });

  test('at every length around a register and a block', () => {
    for (const n of [...range(0, 35), ...range(BLOCK - 9, BLOCK + 9), 2 * BLOCK - 1, 2 * BLOCK]) {
      for (const xDtype of DTYPES) {
        const [x, y] = sample({ seed: SEED + n, n, xDtype });
        checkPasses([misaligned(x, 0), misaligned(y, 0)], `${n} of ${xDtype}`);
      }
    }
  });

  test.each([CHUNK - 1, CHUNK, CHUNK + 1, 4 * CHUNK + BLOCK + 3])('for %i pairs', (n) => {
    checkPasses(sample({ n, zeroShare: 0.01 }));
  });

  test.each(DTYPE_MIXES)('for misaligned $xDtype with $yDtype', (dtypes) => {
    const [x, y] = sample({ ...dtypes, n: BLOCK + 21, significands: 'ties' });
    for (const offset of [1, 2, 3, 4, 7, 33]) {
      checkPasses([misaligned(x, offset), misaligned(y, 64 - offset)], `offset ${offset}`);
    }
  });

  test.each(['float16', 'bfloat16'] as const)('for every finite %s', (dtype) => {
    const infinity = dtype === 'float16' ? 0x7c00 : 0x7f80;
    const bits = Uint16Array.from(range(0, 0xffff).filter((pattern) => (pattern & 0x7fff) < infinity));
    // The signs of y keep an element from cancelling its negation, and with it a fault in both.
    const y = vectorOf(
      [...bits].map((pattern) => (pattern & 0x8000 ? -3 : 1)),
      dtype,
    );
    checkPasses([{ bytes: new Uint8Array(bits.buffer), dtype }, y], '', (oracle) => ({
      half: oracle.plan(() => 'half'),
    }));
  });

  test.each(DTYPES)('with one subnormal %s among normal numbers', (dtype) => {
    const { lowest, normal } = LIMITS[dtype];
    const normals = times(BLOCK + 9, (index) => 1.7 * twoTo(normal + (index % 5)));
    const others = normals.map(() => 1.9 * twoTo(-normal));
    for (const index of [0, 5, BLOCK - 1, BLOCK + 8]) {
      for (const subnormal of [twoTo(lowest), twoTo(lowest) - twoTo(normal)]) {
        checkPasses(pairOf(normals.with(index, subnormal), others, dtype), `x[${index}]`);
        checkPasses(pairOf(others, normals.with(index, subnormal), dtype), `y[${index}]`);
      }
    }
  });

  test('where whole blocks are zero or perforated, and one pair in a block is not', () => {
    const x = times(
      8 * BLOCK + 5,
      (index) => [0, 1e-30, 1.1, 1e-30][Math.floor(index / BLOCK) % 4] as number,
    );
    for (const index of [0, 2 * BLOCK - 1, 3 * BLOCK, 8 * BLOCK + 4]) x[index] = 1.3 + index;
    checkPasses(pairOf(x, x));
  });
});

test('no number of threads and no order of the pairs changes a bit', async () => {
  const n = 5 * CHUNK + 77;
  const pair = sample({ n, spread: 60 });
  const oracle = new Oracle(...pair);
  const plan = oracle.paperPlan(1e-12);
  const engines = [
    ...ENGINES.map(({ engine }) => engine),
    ...[2, 5, 16].map((threads) => new Engine({ threads })),
  ];
  const orders = [pair, shuffled(pair, new Random(SEED).permutation(n))];
  // All at once, so that sessions share each engine's pool.
  const checks = engines.flatMap((engine) =>
    orders.map(async (order) => {
      const session = engine.open(...order);
      expect((await session.profile()).bins).toEqual(oracle.bins);
      expect(exactOfDyadic(await session.sum(plan))).toBe(oracle.sum(plan));
      session.close();
    }),
  );
  await Promise.all(checks);
});

test.each(DTYPES)('the profile finds the first of several non-finite %s elements', (dtype) => {
  const n = 3 * CHUNK + 5;
  const ones = times(n, () => 1);
  const clean = vectorOf(ones, dtype);
  for (const first of [0, 7, BLOCK, CHUNK - 1, 2 * CHUNK + 1, n - 1]) {
    const faulty = vectorOf(
      ones.map((one, index) => (index >= first && (index - first) % 3 === 0 ? one / 0 : one)),
      dtype,
    );
    for (const { name, engine } of ENGINES) {
      for (const session of [engine.open(faulty, clean), engine.open(clean, faulty)]) {
        expect(session.profileSync().firstNonFinite, name).toBe(first);
        session.close();
      }
    }
  }
});
