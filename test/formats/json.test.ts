import { expect, test } from 'vitest';
import { parseJsonObject, readJsonArray } from '../../src/formats/json.ts';
import { vectorOf } from '../support/vectors.ts';

const parse = (text) => parseJsonObject(Buffer.from(text));

test('nested arrays are flattened by rows', () => {
  const array = readJsonArray(JSON.parse('[[1, 2, 3], [4, 5, 0.1]]'), 'x');
  expect(array).toEqual({ ...vectorOf([1, 2, 3, 4, 5, 0.1]), shape: [2, 3] });
});

test.each([
  ['5', 'x is 5; expected an array of numbers'],
  ['[1, null]', 'x[1] is null; expected a finite number'],
  ['[[1, 2], [3, "4"]]', 'x[1][1] is "4"; expected a finite number'],
  ['[[1, 2], [3]]', 'x[1] is an array of 1; expected an array of 2'],
  ['[1, [2]]', 'x[1] is an array of 1; expected a finite number'],
])('%s is refused', (text, detail) => {
  expect(() => readJsonArray(JSON.parse(text), 'x')).toThrow(detail);
});

test('a repeated key is refused, however it is spelt', () => {
  expect(() => parse('{"x": [[1]], "a": {}, "\\u0078" : 2}')).toThrow('the JSON key "x" once');
});

test.each([
  ['in a string', '{"x": 1, "a": "\\"x\\": 2"}'],
  ['in a nested object', '{"x": 1, "a": [{"x": 2}]}'],
  ['after a byte order mark', '\ufeff{"x": 1, "a": "x"}'],
  ['after millions of escapes', `{"a": "${'\\n'.repeat(4_000_000)}", "x": 1}`],
])('a key %s is no repeat', (_name, text) => {
  expect(parse(text).get('x')).toBe(1);
});
