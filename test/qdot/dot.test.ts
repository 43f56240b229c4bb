import { describe, expect, test } from 'vitest';
import { DTYPES } from '../../src/common/names.ts';
import { dot, dotSync } from '../../src/qdot/dot.ts';
import { checkDot, withDefaults } from '../support/check-dot.ts';
import { ENGINES } from '../support/engines.ts';
import { CHUNK, sample } from '../support/samples.ts';
import { pairOf, times } from '../support/vectors.ts';

const example = pairOf([3, 0.001, 0], [5, 0.002, 7]);

test('the documented example', () => {
  expect(checkDot(example, { tolerance: 1e-2 })).toEqual({
    value: 15,
    errorBound: 0.01563262939453125,
    toleranceMet: true,
    n: 3,
    selection: 'budget',
    backend: 'cpu',
    rounds: 1,
    precisions: { zero: 1, perforated: 1, half: 1, single: 0, double: 0, quad: 0 },
    bins: [
      { exponent: 3, count: 1, precision: 'half', errorBound: 0.015625 },
      { exponent: -19, count: 1, precision: 'perforated', errorBound: 0.00000762939453125 },
    ],
  });
});

test('without cancellation one round is enough, and most of the tolerance is put to use', () => {
  const pair = sample({ signs: 'positive', spread: 60 });
  for (const tolerance of [1e-1, 1e-3, 1e-6, 1e-9, 1e-12, 1e-15]) {
    const { rounds, value, errorBound } = checkDot(pair, { tolerance });
    expect(rounds).toBe(1);
    expect(errorBound).toBeGreaterThan((tolerance * value) / 20);
  }
});

describe.each(ENGINES)('$name', ({ engine }) => {
  test('bins=false leaves out the bins and nothing else', () => {
    const { bins, ...rest } = dotSync(engine, ...example, withDefaults()).result;
    expect(bins).toHaveLength(2);
    expect(dotSync(engine, ...example, withDefaults({ bins: false })).result).toStrictEqual(rest);
  });

  test('unequal lengths are refused', async () => {
    await expect(dot(engine, ...pairOf([1, 2, 3], [1, 2]), withDefaults())).rejects.toMatchObject({
      code: 'length_mismatch',
      message: 'x has 3 elements and y has 2',
    });
  });

  test.each(DTYPES)('the first non-finite %s is named, even opposite a zero', async (dtype) => {
    for (const [vector, element, index] of [
      ['x', Number.NaN, 0],
      ['y', Number.POSITIVE_INFINITY, 2],
      ['y', Number.NEGATIVE_INFINITY, CHUNK + 3],
    ] as const) {
      const zeros = times(index + 2, () => 0);
      const faulty = zeros.with(index, element).with(index + 1, Number.NaN);
      const pair = vector === 'x' ? pairOf(faulty, zeros, dtype) : pairOf(zeros, faulty, dtype);
      await expect(dot(engine, ...pair, withDefaults())).rejects.toMatchObject({
        code: 'non_finite_input',
        message: expect.stringContaining(`${vector}[${index}] is ${element}`),
        place: { vector, index },
      });
    }
  });
});
