import { expect, test } from 'vitest';
import { planBound } from '../../src/qdot/plan.ts';
import { exactOfDyadic, LADDER } from '../support/oracle.ts';
import { Random } from '../support/random.ts';
import { SEED } from '../support/samples.ts';
import { twoTo } from '../support/vectors.ts';

const ERROR_LOG2 = { perforated: 2, half: -9, single: -22, double: -52 };

test("a plan's bound is exact for counts up to 2^53, over any gaps and precisions", () => {
  const random = new Random(SEED);
  for (let trial = 0; trial < 500; trial++) {
    const [widestGap, countBits] = [random.pick([1, 3, 60, 2100]), random.pick([1, 20, 50, 53])];
    const plan = [];
    let expected = 0n;
    for (
      let exponent = 2046;
      exponent >= -2148 && plan.length < 80;
      exponent -= random.integer(1, widestGap)
    ) {
      const count = Math.max(1, Math.floor(random.pick([1, random.unit()]) * (twoTo(countBits) - 1)));
      const precision = random.pick(LADDER);
      plan.push({ exponent, count, precision });
      if (precision === 'quad') continue;
      expected += exactOfDyadic({ significand: BigInt(count), exponent: exponent + ERROR_LOG2[precision] });
    }
    expect(exactOfDyadic(planBound(plan, 'quad'))).toBe(expected);
  }
});
