import fc from 'fast-check';
import { expect, test } from 'vitest';
import { QdotError } from '../../../src/common/errors.ts';
import { looksLikeText } from '../../../src/formats/text/index.ts';
import { recordingContext } from '../../support/decode.ts';
import { read } from './read.ts';

const RUNS = { seed: 7, numRuns: 500 };
const finite = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);

test('two columns come back as they were written, in any style', async () => {
  const style = fc.record({
    delimiter: fc.constantFrom(',', ', ', ';', '\t', ' ', '|'),
    end: fc.constantFrom('\n', '\r\n', '\r'),
    title: fc.constantFrom('', 'Results', 'Run 3, of 2024', '# note'),
    encoding: fc.constantFrom<BufferEncoding>('utf8', 'utf16le'),
    exponent: fc.constantFrom('e', 'E', 'D'),
    quote: fc.constantFrom('', '"'),
    hasCommas: fc.boolean(),
    hasIndex: fc.boolean(),
  });
  const rows = fc.array(fc.tuple(finite, finite), { minLength: 1, maxLength: 90, size: 'medium' });
  const property = fc.asyncProperty(rows, style, async (pairs, { delimiter, quote, ...rest }) => {
    const mark = rest.hasCommas && (quote || !delimiter.includes(',')) ? ',' : '.';
    const spell = (value) => value.toExponential(17).replace('e', rest.exponent).replace('.', mark);
    const lines = [['i', 'x', 'y'], ...pairs.map((pair, at) => [at, ...pair.map(spell)])].map((cells) =>
      cells
        .slice(rest.hasIndex ? 0 : 1)
        .map((cell) => quote + cell + quote)
        .join(delimiter),
    );
    const file = Buffer.from([rest.title, ...lines].join(rest.end), rest.encoding);
    expect(looksLikeText(file)).toBe(true);
    const [x, y] = await read(file, { names: ['x', 'y'] });
    expect(x.values.map((value, at) => [value, y.values[at]])).toEqual(pairs);
  });
  await fc.assert(property, RUNS);
});

test('a spoilt cell in a grid is refused wherever it is', async () => {
  const spoilt = fc.constantFrom('', 'NA', '1.5x', '1..5', '#DIV/0!', '-', '?');
  const property = fc.asyncProperty(
    fc.nat(11),
    spoilt,
    fc.constantFrom(',', ';', '\t', ' '),
    async (at, cell, delimiter) => {
      const cells = Array.from({ length: 12 }, (_, index) => (index === at ? cell : `${index}.5`));
      const text = [0, 3, 6, 9].map((start) => cells.slice(start, start + 3).join(delimiter)).join('\n');
      await expect(read(text)).rejects.toThrow(QdotError);
    },
  );
  await fc.assert(property, RUNS);
});

const LONG = 200_000;

test.each([
  ['a column', '1\n'.repeat(LONG)],
  ['a row', '1,'.repeat(LONG)],
  ['brackets', `[${'1,'.repeat(LONG)}]`],
  ['lists', '7,"[1,1,1,1]"\n'.repeat(LONG / 4)],
  ['words', 'the 1 1\n'.repeat(LONG / 2)],
  ['Matrix Market', `%%MatrixMarket matrix array real general\n${LONG} 1\n${'1\n'.repeat(LONG)}`],
  ['JSON Lines', '{"id":7,"v":[1,1,1,1,1,1,1,1]}\n'.repeat(LONG / 8)],
])('%s is read in slices, with room for little but its numbers', async (_name, text) => {
  let reserved = 0;
  const context = Object.assign(recordingContext(), {
    reserveHeap: async (bytes) => {
      reserved += bytes;
    },
  });
  const [{ values }] = await read(text, { context });
  expect(values.reduce((sum, value) => sum + value)).toBe(LONG);
  expect(context.pauses).toBeGreaterThan(text.length / 2 ** 15);
  expect(context.allocated).toEqual([8 * LONG]);
  expect(reserved).toBeLessThanOrEqual(2 ** 20);
});

test.each(['1', ' ', '"', '#'])('an endless cell that begins with %j is refused', async (first) => {
  const context = { ...recordingContext(), maxTextBytes: 2 ** 24 };
  const text = first.padEnd(2 ** 21 + 9, first === ' ' ? ' ' : '1');
  await expect(read(text, { context })).rejects.toThrow(/2097152 bytes/);
});

test('text over the limit names the setting', async () => {
  const context = { ...recordingContext(), maxTextBytes: 4 };
  await expect(read('1,2,3', { context })).rejects.toMatchObject({
    code: 'body_too_large',
    message: expect.stringContaining('QDOT_MAX_TEXT_BYTES'),
  });
});
