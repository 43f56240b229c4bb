import fc from 'fast-check';
import { expect, test } from 'vitest';
import { QdotError } from '../../../src/errors.ts';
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

test('any text gives finite numbers that fill their shape, or a refusal', async () => {
  const pieces = [
    ...'01,,;.\t  \n\n\r"#[](){}:xy-e%',
    '2.5',
    '234',
    'NA',
    '"x"',
    'sep=',
    '\u00a0',
    '\n1,2',
    '\n3 4',
  ];
  const text = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 24, size: 'max' });
  const options = fc.record(
    {
      names: fc.constantFrom(['x'], ['x', 'y'], ['matrix']),
      y: fc.constantFrom('x', '2'),
      decimal: fc.constantFrom('point', 'comma'),
      header: fc.boolean(),
      index: fc.boolean(),
    },
    { requiredKeys: [] },
  );
  const property = fc.asyncProperty(text, options, async (content, query) => {
    const arrays = await read(content, query).catch((error) => {
      expect(error).toBeInstanceOf(QdotError);
      return [];
    });
    for (const { shape, values } of arrays) {
      expect(values.filter(Number.isFinite)).toHaveLength(shape.reduce((product, size) => product * size, 1));
    }
  });
  await fc.assert(property, { ...RUNS, numRuns: 3000 });
});

test.each([['1\n'.repeat(50_000)], ['1,'.repeat(50_000)], [`[${'1,'.repeat(50_000)}]`]])(
  'long text %# is read in slices, and its memory is counted',
  async (text) => {
    let charged = 0;
    const context = Object.assign(recordingContext(), {
      charge: async (bytes) => {
        charged += bytes;
      },
    });
    expect((await read(text, { context }))[0].shape).toEqual([50_000]);
    expect(context.pauses).toBeGreaterThan(100);
    expect(charged).toBeGreaterThan(4 * text.length + 8 * 50_000);
  },
);

test.each(['1', ' '])('an endless cell of %j is refused', async (character) => {
  await expect(read(character.repeat(2 ** 18))).rejects.toThrow(/a cell of at most/);
});

test('text over the limit names the setting', async () => {
  const context = { ...recordingContext(), maxTextBytes: 4 };
  await expect(read('1,2,3', { context })).rejects.toMatchObject({
    code: 'body_too_large',
    message: expect.stringContaining('QDOT_MAX_TEXT_BYTES'),
  });
});
