import { describe, expect, test } from 'vitest';
import { checkDot, checkDotOrOverflow } from '../support/check-dot.ts';
import { Random } from '../support/random.ts';
import { ALL_ONES, BLOCK, SEED, shuffled, ULP } from '../support/samples.ts';
import { type Pair, pairOf, range, times, twoTo } from '../support/vectors.ts';

const { MAX_VALUE, MIN_VALUE } = Number;
const sumOf = (terms: number[]): Pair =>
  pairOf(
    terms,
    times(terms.length, () => 1),
  );

describe('the worst error in every term nearly reaches the bound', () => {
  const n = 2 ** 10;

  // The paper's rule sets the precision here: with one bin of 2^10 pairs the score is 11 − log₂ε.
  test.each([
    { precision: 'perforated', score: -1, operand: ALL_ONES },
    { precision: 'half', score: 5, operand: 2 - 3 * twoTo(-11) },
    { precision: 'half', score: 5, operand: 2 - twoTo(-11) },
    { precision: 'single', score: 15, operand: 2 - 3 * twoTo(-24) },
    { precision: 'single', score: 15, operand: 2 - twoTo(-24) },
  ])('$precision, $operand squared', ({ precision, score, operand }) => {
    const x = times(n, () => operand);
    const reply = checkDot(pairOf(x, x), { selection: 'paper', tolerance: twoTo(11 - score), verify: true });
    expect(reply.bins).toMatchObject([{ precision, score }]);
    expect(reply.error).toBeGreaterThan(0.999 * reply.errorBound);
  });

  test('double, each product a tie', () => {
    const pair = pairOf(
      times(n, () => 1.5),
      times(n, () => 1.5 + 2 * ULP),
    );
    const reply = checkDot(pair, { selection: 'paper', tolerance: 1e-12, verify: true });
    expect(reply.bins).toMatchObject([{ precision: 'double' }]);
    expect(reply.error).toBe(reply.errorBound);
  });

  test('at every size of budget', () => {
    for (const operand of [ALL_ONES, 2 - 3 * twoTo(-11), 2 - 3 * twoTo(-24)]) {
      const x = times(90, (index) => operand * twoTo(-(index % 30)));
      for (const bits of range(1, 56)) checkDot(pairOf(x, x), { tolerance: twoTo(-bits) });
    }
  });
});

describe('the one rounding of the sum', () => {
  test.each([
    ['a tie goes down to even', [1, ULP / 2], 1],
    ['a tie goes up to even', [1 + ULP, ULP / 2], 1 + 2 * ULP],
    ['a far term breaks a tie upward', [1, ULP / 2, MIN_VALUE], 1 + ULP],
    ['a far term breaks a tie downward', [1 + ULP, ULP / 2, -MIN_VALUE], 1 + ULP],
    ['a tie carries into the next exponent', [ALL_ONES, ULP / 2], 2],
    ['just short of overflow', [MAX_VALUE, twoTo(970), -MIN_VALUE], MAX_VALUE],
  ])('%s', (_, terms, value) => {
    expect(checkDot(sumOf(terms), { tolerance: 0 })).toMatchObject({ value, toleranceMet: false });
    expect(checkDot(sumOf(terms.map((term) => -term)), { tolerance: 0 }).value).toBe(-value);
  });

  test('an exact result meets tolerance 0', () => {
    expect(checkDot(sumOf([1, ULP]), { tolerance: 0 })).toMatchObject({ errorBound: 0, toleranceMet: true });
  });
});

describe('cancellation', () => {
  /** Products up to `condition` that cancel to about 1, with no two of them equal and opposite. */
  function illConditioned(condition: number): Pair {
    const random = new Random(SEED);
    const [x, y] = [[Math.PI], [Math.LOG10E]];
    const bits = Math.ceil(Math.log2(condition));
    for (let group = 0; group < 200; group++) {
      const a = random.sign() * (1 + random.unit()) * twoTo(group ? random.integer(0, bits) : bits);
      const b = 1 + random.unit();
      x.push(a, -a, -a);
      y.push(b, Math.fround(b), b - Math.fround(b));
    }
    return shuffled(pairOf(x, y), random.permutation(x.length));
  }

  test.each([1e2, 1e8, 1e16, 1e24, 1e32, 1e50, 1e75, 1e100])('condition number %d', (condition) => {
    for (const tolerance of [0.5, 1e-3, 1e-9, 1e-15]) {
      const reply = checkDot(illConditioned(condition), { tolerance, verify: true });
      expect(reply).toMatchObject({ toleranceMet: true, exactValue: Math.PI * Math.LOG10E });
    }
  });

  const cancelling = pairOf([0.1, 0.1, 1e-30, -1e-30], [0.7, -0.7, 0.3, 0.3]);

  test('total cancellation is proven', () => {
    expect(checkDot(cancelling)).toMatchObject({ value: 0, errorBound: 0, toleranceMet: true });
  });

  test('an absolute tolerance spares the exact round', () => {
    const reply = checkDot(cancelling, { absTolerance: 1e-3 });
    expect(reply).toMatchObject({ rounds: 1, toleranceMet: true, precisions: { quad: 0 } });
  });
});

describe("the ends of float64's range", () => {
  test.each([
    ['no pairs', [], []],
    ['zeros of both signs', [0, -0, MAX_VALUE], [-5, 3, -0]],
  ])('%s give an exact +0', (_, x, y) => {
    for (const selection of ['budget', 'paper'] as const) {
      const reply = checkDot(pairOf(x, y), { selection });
      expect(reply).toMatchObject({ value: 0, errorBound: 0, toleranceMet: true, bins: [] });
    }
  });

  test('a product that underflows has the bound 5e-324, not 0', () => {
    const pair = pairOf([MIN_VALUE], [-MIN_VALUE]);
    expect(checkDot(pair)).toMatchObject({ value: 0, errorBound: MIN_VALUE, toleranceMet: false });
    expect(checkDot(pair, { absTolerance: MIN_VALUE }).toleranceMet).toBe(true);
    expect(checkDot(pair, { selection: 'paper' }).bins).toMatchObject([
      { exponent: -2148, errorBound: MIN_VALUE },
    ]);
  });

  test('products that each underflow add up', () => {
    const x = times(2 ** 11, () => twoTo(-540));
    expect(checkDot(pairOf(x, x)).value).toBe(32 * MIN_VALUE);
  });

  test('results around the least normal number keep the promise', () => {
    for (const exponent of range(-1080, -1010)) {
      const pair = pairOf(
        [1.1 * twoTo(-600), 1.7 * twoTo(-603)],
        [1.3 * twoTo(exponent + 600), twoTo(exponent + 590)],
      );
      for (const tolerance of [0.4, 1e-3, 1e-12]) checkDot(pair, { tolerance });
    }
  });

  test('products that overflow cancel', () => {
    const pair = pairOf([MAX_VALUE, 3, MAX_VALUE], [MAX_VALUE, 5, -MAX_VALUE]);
    expect(checkDot(pair).value).toBe(15);
  });

  test('partial sums that overflow cancel', () => {
    const terms = times(2 * BLOCK + 1, (index) => (index <= BLOCK ? MAX_VALUE : -MAX_VALUE));
    expect(checkDot(sumOf(terms), { tolerance: 0 }).value).toBe(MAX_VALUE);
  });

  test('an approximate sum that overflows is followed by the exact one', () => {
    const reply = checkDot(sumOf([MAX_VALUE]), { tolerance: 0.01 });
    expect(reply).toMatchObject({ value: MAX_VALUE, errorBound: 0, rounds: 2 });
  });

  test('a value or a bound that overflows is refused', () => {
    expect(checkDotOrOverflow(sumOf([MAX_VALUE, twoTo(970)]), { tolerance: 0 })).toBe('overflow');
    expect(checkDotOrOverflow(pairOf([1e200, 1e200], [1e200, -1e200]), { selection: 'paper' })).toBe(
      'overflow',
    );
  });

  test('all 4,195 bins at once', () => {
    const exponents = range(-2148, 2046).flatMap((bin) => [bin, bin]);
    const x = exponents.map((bin, index) => (index % 2 ? 1 : -1) * 1.3 * twoTo(Math.floor(bin / 2)));
    const y = exponents.map((bin) => 1.4 * twoTo(Math.ceil(bin / 2)));
    const reply = checkDot(pairOf([...x, 3], [...y, 5]));
    expect(reply.value).toBe(15);
    expect(reply.bins).toHaveLength(4195);
  });
});
