import { expect, test } from 'vitest';
import { headline, proofText } from '../../src/explorer/solve/words.ts';

const converged = {
  converged: true,
  stop: 'converged',
  iterations: 1,
  residualBound: 1.231e-9,
  errorBound: 0,
};

test('a run that missed its target is never said to have met it', () => {
  const stalled = {
    ...converged,
    converged: false,
    stop: 'stalled',
    errorBound: null,
    unproven: 'no H-matrix',
  };
  expect(proofText(stalled)).toMatch(
    /at most 1.24e-9, which does not prove the target.*is not proven: no H-matrix/,
  );
  expect(headline(converged, stalled).join('')).toBe(
    'The exact run converged in 1 iteration. The approximate run stalled after 1 iteration.',
  );
});

test('a bound of 0 is a proof', () => {
  expect(proofText(converged)).toContain('No element of x is further than 0 from');
  expect(proofText({ ...converged, value: 2 })).toContain('An eigenvalue lies within 0 of λ = 2');
});
