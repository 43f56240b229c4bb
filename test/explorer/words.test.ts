import fc from 'fast-check';
import { expect, test } from 'vitest';
import { errorText, headline, shareText } from '../../src/explorer/words.ts';

test('a bound is never shown smaller than it is', () => {
  const bounds = fc.double({ min: 0, noNaN: true, noDefaultInfinity: true });
  fc.assert(
    fc.property(bounds, (bound) => Number(errorText(bound)) >= bound),
    { seed: 1, numRuns: 5000 },
  );
  expect([0, 42, 1.231e-7, 9.991e5].map(errorText)).toEqual(['0', '42', '1.24e-7', '1e+6']);
});

test('0% and 100% mean none and all', () => {
  expect([0, 1, 5e5, 999_999, 1e6].map((count) => shareText(count, 1e6))).toEqual([
    '0%',
    '<0.1%',
    '50%',
    '>99.9%',
    '100%',
  ]);
});

test.each([
  [{ zero: 1000 }, 'no product needs computing.'],
  [{ single: 1000 }, 'every product takes single precision.'],
  [
    { zero: 100, perforated: 500, half: 399, double: 1 },
    '60% of the products can be skipped. Only 1 of 1,000 takes double precision.',
  ],
  [
    { perforated: 100, half: 600, single: 300 },
    '70% of the products can do with half precision or less. 300 of 1,000 take single precision.',
  ],
  [
    { half: 100, quad: 900 },
    '10% of the products can do with half precision. 900 of 1,000 take quad precision.',
  ],
])('the headline for %o', (counts, words) => {
  const precisions = { zero: 0, perforated: 0, half: 0, single: 0, double: 0, quad: 0, ...counts };
  expect(headline({ precisions, n: 1000, toleranceMet: true }, 1e-3).join('')).toBe(
    `To stay within 1e-3, ${words}`,
  );
});
