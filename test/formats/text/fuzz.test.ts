import fc from 'fast-check';
import { expect, test } from 'vitest';
import { QdotError } from '../../../src/common/errors.ts';
import { decode } from './read.ts';

const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 7), numRuns: Number(process.env.FUZZ_RUNS ?? 600) };
const PIECES = [
  ...'019,,;.\t  \n\n\r"\'#[](){}:xy-e%\\',
  '2.5',
  '234',
  'NA',
  '"x"',
  'sep=',
  '\u00a0',
  '\n1,2',
  '\n3 4',
];
const piece = fc.constantFrom(
  ...PIECES,
  'null',
  'array(',
  'c(',
  '0x1p3',
  '1e999',
  '999999999',
  '{"a":1}',
  '',
);
const options = fc.record(
  {
    names: fc.constantFrom(['x'], ['x', 'y'], ['matrix']),
    x: fc.constantFrom('x', 'x', 'v', '1'),
    y: fc.constantFrom('x', '2'),
    decimal: fc.constantFrom('point', 'comma'),
    header: fc.boolean(),
    index: fc.boolean(),
  },
  { requiredKeys: [] },
);

/** The recording context hands out memory full of 0xaa, so a number that was never written shows. */
const UNWRITTEN = new Float64Array(new Uint8Array(8).fill(0xaa).buffer)[0];

async function expectNumbersOrRefusal(content, query) {
  const arrays = await decode(content, query).catch((error) => {
    expect(error).toBeInstanceOf(QdotError);
    expect(error.message).not.toMatch(/undefined|\[object/);
    return [];
  });
  for (const { shape, bytes, readLabels, readAs } of arrays) {
    const values = new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8);
    const written = values.filter((value) => Number.isFinite(value) && value !== UNWRITTEN);
    expect(written).toHaveLength(shape.reduce((product, size) => product * size, 1));
    expect(readAs).not.toMatch(/undefined|\n/);
    if (readLabels) expect(await readLabels()).toHaveLength(shape.length === 2 ? shape[0] : 1);
  }
}

test('any text gives finite numbers that fill their shape, or a refusal', async () => {
  const text = fc.string({ unit: piece, maxLength: 24, size: 'max' });
  await fc.assert(fc.asyncProperty(text, options, expectNumbersOrRefusal), {
    ...RUNS,
    numRuns: 4 * RUNS.numRuns,
  });
});

test.each([
  'Run 3\nname;x;y\n"a b";1,5;2\n# note\nc;3;4,5\n',
  ' 1.5 2.5 3.5\n 4.5 5.5 6.5\n 7.5\n',
  'id,s,v\n1,2,"[1.5 2.\n 3.]"\n2,3,{4,5,6}\n',
  '3 2\nthe 1.5 2\n# 3 4 \n" 5 6\n',
  'the\t1.5\t2\n%\t3\t4\ntotal\t5\t6\n',
  '[array([1., np.float64(2)], dtype=float32),\n tensor([3, 4], grad_fn=<A>)]\n',
  'x = [1 2; 3 4];',
  '[1] 1.5 2\n[3] 4\n',
  '# name: x\n# type: matrix\n# rows: 2\n# columns: 1\n 1\n 2\n\n# name: y\n# type: scalar\n3\n',
  '%%MatrixMarket matrix coordinate real symmetric\n%\n3 3 2\n1 1 4\n3 2 -1\n',
  '%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n',
  '{"id":1,"v":[1,2]}\n{"id":2,"v":[3,4]}\n',
  '{"data":[{"index":0,"embedding":[1,2]},{"index":1,"embedding":[3,4]}],"usage":{"n":1}}',
  '{"columns":["x","y"],"index":[0,1],"data":[[1,2],[3,4]]}',
  '{"x":{"0":1,"1":2},"y":{"0":[3],"1":[4]}}',
])('so does %j when it is damaged', async (text) => {
  const edits = fc.array(fc.tuple(fc.nat(text.length), fc.nat(3), piece), { minLength: 1, maxLength: 3 });
  const damaged = edits.map((all) =>
    all.reduce((sum, [at, length, insert]) => sum.slice(0, at) + insert + sum.slice(at + length), text),
  );
  await fc.assert(fc.asyncProperty(damaged, options, expectNumbersOrRefusal), RUNS);
});
