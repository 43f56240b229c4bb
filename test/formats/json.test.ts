import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { RecordList } from '../../src/common/long-array.ts';
import { readJsonArray } from '../../src/formats/json/arrays.ts';
import { parseJson, parseJsonObject } from '../../src/formats/json/parse.ts';
import { looseContext } from '../support/context.ts';
import { times, vectorOf } from '../support/vectors.ts';

const parse = (text, pieceBytes?) => parseJsonObject(Buffer.from(text), looseContext, pieceBytes);

test('nested arrays are flattened by rows', async () => {
  const array = await readJsonArray(JSON.parse('[[1, 2, 3], [4, 5, 0.1]]'), 'x', looseContext);
  expect(array).toEqual({ ...vectorOf([1, 2, 3, 4, 5, 0.1]), shape: [2, 3] });
});

test.each([
  ['5', 'x is 5; expected an array of numbers'],
  ['[1, null]', 'x[1] is null; expected a finite number'],
  ['[[1, 2], [3, "4"]]', 'x[1][1] is "4"; expected a finite number'],
  ['[[1, 2], [3]]', 'x[1] is an array of 1; expected an array of 2'],
  ['[1, [2]]', 'x[1] is an array of 1; expected a finite number'],
])('%s is refused', async (text, detail) => {
  await expect(readJsonArray(JSON.parse(text), 'x', looseContext)).rejects.toThrow(detail);
});

test('a repeated key is refused, however it is spelt', async () => {
  await expect(parse('{"x": [[1]], "a": {}, "\\u0078" : 2}')).rejects.toThrow('the JSON key "x" once');
});

test.each([
  ['in a string', '{"x": 1, "a": "\\"x\\": 2"}'],
  ['in a nested object', '{"x": 1, "a": [{"x": 2}]}'],
  ['after a byte order mark', '\ufeff{"x": 1, "a": "x"}'],
  ['after a megabyte of escapes', `{"a": "${'\\n'.repeat(2 ** 19)}", "x": 1}`],
])('a key %s is no repeat', async (_name, text) => {
  expect((await parse(text)).get('x')).toBe(1);
});

const nested = (depth) => `{"x":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;
const keyed = (count) => `{${Array.from({ length: count }, (_, key) => `"${key}":0`)}}`;

test.each([
  ['nested at most 64 deep', nested, 64],
  ['at most 4096 JSON keys', keyed, 4096],
  ['at most 524288 JSON arrays', (count) => `{"x":[${'[],'.repeat(count - 2)}0]}`, 2 ** 19],
  ['string of at most 1048576 bytes', (length) => `{"x":"${'s'.repeat(length)}"}`, 2 ** 20],
  ['key of at most 1024 bytes', (length) => `{"${'k'.repeat(length)}":0}`, 1024],
])('JSON has a limit: %s', async (detail, make, limit) => {
  expect((await parse(make(limit))).size).toBeGreaterThan(0);
  await expect(parse(make(limit + 1))).rejects.toThrow(detail);
});

test('a fault in a later piece has its place in the whole text', async () => {
  await expect(parse('{"x":[1,2,3,4 5]}', 2)).rejects.toThrow(/at position 14$/);
});

test('wherever a text is cut, damaged or not, it reads as JSON.parse reads it', async () => {
  const documents = fc.dictionary(
    fc.constantFrom('x', '__proto__', '7', '",é'),
    fc.jsonValue({ maxDepth: 4 }),
  );
  const damage = fc.constantFrom('', '', '', ',', ' ,', '[', ']', '{', '}', '"', ':', '\\', '\ufeff');
  const property = fc.asyncProperty(
    documents,
    damage,
    fc.nat(),
    fc.nat(12),
    async (document, mark, place, pieceBytes) => {
      const whole = JSON.stringify(document, null, place % 2);
      const at = 1 + (place % whole.length);
      const text = whole.slice(0, at) + mark + whole.slice(at);
      const expected = await (async () => JSON.stringify(JSON.parse(text)))().catch(() => 'malformed_body');
      const read = await parse(text, pieceBytes).then(
        (members) => JSON.stringify(Object.fromEntries(members)),
        (error) => error.code,
      );
      expect(read).toBe(expected);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 3000 });
});

test.each([[[150_000]], [[2, 75_000]], [[75_000, 2]]])(
  'a long array of shape %j keeps its order',
  async (shape) => {
    const values = times(150_000, (index) => index + 0.5);
    const x = shape[1]
      ? times(shape[0], (row) => values.slice(row * shape[1], (row + 1) * shape[1]))
      : values;
    const array = await readJsonArray((await parse(JSON.stringify({ x }))).get('x'), 'x', looseContext);
    expect(array.shape).toEqual(shape);
    expect(Buffer.compare(array.bytes, vectorOf(values).bytes)).toBe(0);
  },
);

test('a deep nest of short rows gives way at each axis', async () => {
  const pause = vi.fn(async () => {});
  await readJsonArray(JSON.parse(nested(41)).x, 'x', { ...looseContext, pause });
  expect(pause).toHaveBeenCalledTimes(39);
});

async function recordsIn(list) {
  if (!(list instanceof RecordList)) return list;
  const records = [];
  for await (const batch of list.read()) for (const record of batch) records.push(record);
  return records;
}

test.each([
  ['an array', (records) => `[${records}]`],
  ['JSON Lines', (records) => records.join('\r\n')],
])('in %s of records, the limits hold for each', async (_name, join) => {
  const read = async (records) => recordsIn(await parseJson(Buffer.from(join(records)), looseContext));
  expect(await read(times(3, () => keyed(4096)))).toHaveLength(3);
  await expect(read([keyed(1), keyed(4097)])).rejects.toThrow('at most 4096 JSON keys in a record');
  await expect(read([keyed(1), '{"a":1,"a":2}'])).rejects.toThrow('the JSON key "a" once');
});

test('a long list of records, damaged or not, reads as JSON.parse reads it', async () => {
  const records = fc.array(fc.dictionary(fc.constantFrom('a', '},{'), fc.jsonValue({ maxDepth: 2 })), {
    maxLength: 6,
  });
  const damage = fc.constantFrom('', '', '', ',', '[', ']', '{', '}', '"', '{}', '\n');
  const padding = ' '.repeat(2 ** 15);
  const property = fc.asyncProperty(
    records,
    records,
    damage,
    fc.nat(),
    fc.nat(40),
    async (a, b, mark, place, pieceBytes) => {
      const whole = JSON.stringify({ a, n: [1, 2], b }, null, place % 2);
      const at = 1 + (place % (whole.length - 1));
      const text = whole.slice(0, at) + mark + whole.slice(at) + padding;
      const expected = await (async () => JSON.stringify(JSON.parse(text)))().catch(() => 'malformed_body');
      const read = async () => {
        const members = {};
        for (const [key, value] of await parse(text, pieceBytes + 20)) members[key] = await recordsIn(value);
        return JSON.stringify(members);
      };
      expect(await read().catch((error) => error.code)).toBe(expected);
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 500 });
});

test('a long run with no comma is refused, since it could not be parsed in pieces', async () => {
  await expect(parse(`{"x":[${'1'.repeat(2 ** 23 + 2 ** 16)}]}`)).rejects.toThrow('a comma in every');
});
