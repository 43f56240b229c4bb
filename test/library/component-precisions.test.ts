import { expect, test } from 'vitest';
import { COMPONENT_PRECISIONS, componentPrecisions, qdotSync } from '../../src/index.ts';
import { range, twoTo } from '../support/vectors.ts';

const namesOf = (x, y, options) =>
  Array.from(componentPrecisions(x, y, qdotSync(x, y, options)), (index) => COMPONENT_PRECISIONS[index]);

test('names the precision of each pair, in order', () => {
  expect(namesOf([3, 0.001, 0], [5, 0.002, 7], { tolerance: 0.01 })).toEqual(['half', 'perforated', 'zero']);
});

test('takes subnormals by their true exponent', () => {
  const paper = { selection: 'paper', tolerance: 0.01 };
  const expected = ['half', 'perforated'];
  expect(namesOf([twoTo(-1030), twoTo(-1074)], [1, 1], paper)).toEqual(expected);
  expect(namesOf(Float32Array.of(twoTo(-127), twoTo(-149)), [1, 1], paper)).toEqual(expected);
  const halves = { data: Uint16Array.of(0x200, 1), dtype: 'float16' };
  expect(namesOf(halves, halves, paper)).toEqual(expected);
});

test.each(['budget', 'paper'])(
  'adds up to the precisions of %s, just below every power of two',
  (selection) => {
    const x = range(-1074, 1000).map((exponent) => twoTo(exponent) * (2 - 2 ** -52));
    const y = x.map((_, index) => index % 7);
    const options = { selection, tolerance: 1e-14 };
    const names = namesOf(x, y, options);
    const counts = COMPONENT_PRECISIONS.map((name) => [name, names.filter((other) => other === name).length]);
    expect(Object.fromEntries(counts)).toEqual(qdotSync(x, y, options).precisions);
  },
);

test.each([
  [[1], '1 pairs where it has 2'],
  [[1, 1], 'another number of pairs in bin 0'],
  [[1, 0], 'another number of pairs in bin 4'],
  [[1, Number.NaN], 'a non-finite pair at 1'],
])('refuses %o for the result of other vectors', (other, words) => {
  expect(() => componentPrecisions(other, other, qdotSync([1, 4], [1, 4]))).toThrow(words);
});

test('says that it needs bins', () => {
  expect(() => componentPrecisions([1], [1], qdotSync([1], [1], { bins: false }))).toThrow('bins=false');
});
