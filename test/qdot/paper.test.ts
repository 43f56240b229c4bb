import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { checkDot, type Reply } from '../support/check-dot.ts';
import { Random } from '../support/random.ts';
import { SEED } from '../support/samples.ts';
import { type Pair, pairOf, times, twoTo } from '../support/vectors.ts';

const byPaper = (pair: Pair, tolerance: number): Reply =>
  checkDot(pair, { selection: 'paper', tolerance, verify: true });

describe.each([
  { dtype: 'float64', mantissaBelow: 23, own: 'double' },
  { dtype: 'float32', mantissaBelow: 10, own: 'single' },
] as const)('the early-termination theorem for $dtype', ({ dtype, mantissaBelow, own }) => {
  const precisionsOf = (exponents: number[], tolerance: number) => {
    const pair = pairOf(
      exponents.map((exponent) => 1.3 * twoTo(exponent)),
      exponents.map(() => 1.7),
      dtype,
    );
    return new Set(byPaper(pair, tolerance).bins.map(({ precision }) => precision));
  };

  test("within its span every bin keeps the input's precision", () => {
    const property = fc.property(fc.nat(60), fc.array(fc.nat()), fc.nat(99), (span, others, percent) => {
      // ⌊log₂ε⌋ = −span − μ̂, the loosest tolerance that the hypothesis allows.
      const tolerance = (1 + percent / 100) * twoTo(-span - mantissaBelow);
      const exponents = [0, -span, ...others.map((other) => -(other % (span + 1)))];
      expect(precisionsOf(exponents, tolerance)).toEqual(new Set([own]));
    });
    fc.assert(property, { seed: SEED, numRuns: 60 });
  });

  test('three bins beyond it, one does not', () => {
    expect(precisionsOf([0, -13], twoTo(-10 - mantissaBelow)).size).toBe(2);
  });
});

describe('departures from the paper', () => {
  test('its rule gives 0 for 1 under cancellation, which the bound shows and refinement mends', () => {
    const pair = pairOf([1e8, 1, -1e8], [1e8, 1, 1e8]);
    expect(byPaper(pair, 1e-6)).toMatchObject({ value: 0, exactValue: 1, toleranceMet: false });
    expect(checkDot(pair, { tolerance: 1e-6 })).toMatchObject({ value: 1, toleranceMet: true });
  });

  test('its rule misses the tolerance by far on orthogonalised Gaussian vectors', () => {
    const random = new Random(SEED);
    const [x, z] = times(2, () => times(100_000, () => random.gaussian())) as [number[], number[]];
    const alongX = (v: number[]) =>
      v.reduce((sum, element, index) => sum + element * (x[index] as number), 0);
    const share = alongX(z) / alongX(x);
    const pair = pairOf(
      x,
      z.map((element, index) => element - share * (x[index] as number)),
    );

    const { error = 0, exactValue = 0, toleranceMet } = byPaper(pair, 1e-3);
    expect(error / Math.abs(exactValue)).toBeGreaterThan(1e4);
    expect(toleranceMet).toBe(false);
    expect(checkDot(pair, { tolerance: 1e-3 }).toleranceMet).toBe(true);
  });

  test('a product of bin u reaches toward 2^(u+2), not 2^(u+1)', () => {
    const reply = byPaper(pairOf([1.99], [1.99]), 1e3);
    expect(reply.bins).toMatchObject([{ exponent: 0, precision: 'perforated', errorBound: 4 }]);
    expect(reply.error).toBeGreaterThan(2);
  });

  test('both operands are rounded, which errs by more than rounding their product would', () => {
    const operand = 1 + twoTo(-11);
    const reply = byPaper(pairOf([operand], [operand]), 0.1);
    expect(reply).toMatchObject({ value: 1, precisions: { half: 1 } });
    expect(reply.error).toBeGreaterThan(twoTo(-10));
  });

  test('half-precision terms are added exactly, where a float16 sum would stop at 2048', () => {
    const ones = times(4097, () => 1);
    expect(byPaper(pairOf(ones, ones), 1e3)).toMatchObject({ value: 4097, precisions: { half: 4097 } });
  });

  test('exponents round down below 1 as well', () => {
    expect(byPaper(pairOf([0.75], [0.3]), 1e-3).bins).toMatchObject([{ exponent: -1 + -2 }]);
  });

  test.each([
    ['float64', 'double'],
    ['float32', 'single'],
    ['float16', 'half'],
    ['bfloat16', 'half'],
  ] as const)('a score of 52 or more keeps the precision of %s', (dtype, precision) => {
    for (const score of [52, 53, 500]) {
      expect(byPaper(pairOf([1.1], [1.3], dtype), twoTo(1 - score)).bins).toMatchObject([
        { score, precision },
      ]);
    }
  });

  test('zeros are counted apart, subnormals go by their true exponent, and a NaN is refused', () => {
    expect(byPaper(pairOf([0, 3 * Number.MIN_VALUE], [1e300, twoTo(1000)]), 1e-3)).toMatchObject({
      precisions: { zero: 1 },
      bins: [{ exponent: -1073 + 1000, count: 1 }],
    });
    expect(() => byPaper(pairOf([1e300, Number.NaN], [1, 1e-300]), 1e-3)).toThrow('x[1] is NaN');
  });

  test.each([
    [-1, 'perforated'],
    [0, 'half'],
    [9, 'half'],
    [10, 'single'],
    [22, 'single'],
    [23, 'double'],
  ])('score %i is %s, as in its Precision function', (score, precision) => {
    expect(byPaper(pairOf([1.1], [1.3]), twoTo(1 - score)).bins).toMatchObject([{ score, precision }]);
  });
});
