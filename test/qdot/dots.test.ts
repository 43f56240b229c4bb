import { deepStrictEqual } from 'node:assert';
import { describe, expect, test } from 'vitest';
import { lengthOf, type Vector } from '../../src/common/vector.ts';
import { dotSync } from '../../src/qdot/dot.ts';
import { dots } from '../../src/qdot/dots.ts';
import { withDefaults } from '../support/check-dot.ts';
import { ENGINES } from '../support/engines.ts';
import { Random } from '../support/random.ts';
import { DTYPE_MIXES, hidden, SEED, sample, ULP } from '../support/samples.ts';
import { misaligned, type Pair, pairOf, range, times, twoTo, vectorOf } from '../support/vectors.ts';

const random = new Random(SEED);
const caller = { pause: async () => {} };
const EXACT = withDefaults({ selection: 'exact' });
const { engine } = ENGINES.at(-1);

function stacked(rows: Pair[]) {
  const [x, y] = [0, 1].map(
    (side): Vector =>
      misaligned({ bytes: Buffer.concat(rows.map((row) => row[side].bytes)), dtype: rows[0][side].dtype }, 1),
  );
  return { x, y, columns: lengthOf(rows[0][0]), rows: rows.length };
}

async function check(rows: Pair[], options = EXACT) {
  // With verify the reply comes from the exact accumulator, not from the kernels under test.
  const alone = rows.map((row) => {
    const { result } = dotSync(ENGINES[0].engine, ...row, { ...options, verify: true });
    const { exactValue, error, ...unverified } = result;
    return options.verify ? result : unverified;
  });
  for (const { name, engine } of ENGINES) {
    const { backend } = JSON.parse(name);
    const results = [];
    const onResults = (slice) => results.push(...slice);
    const got = await dots(engine, stacked(rows), options, caller, { onResults });
    deepStrictEqual(
      results,
      alone.map((result) => ({ ...result, backend })),
      name,
    );
    deepStrictEqual(
      [[...got.table], [...got.metByRow], got.toleranceMet, got.backend],
      [
        [...alone.map(({ value }) => value), ...alone.map(({ errorBound }) => errorBound)],
        alone.map(({ toleranceMet }) => Number(toleranceMet)),
        alone.every(({ toleranceMet }) => toleranceMet),
        backend,
      ],
    );
  }
}

const SIGNS = ['random', 'mirrored', 'positive', 'split'];
const samples = (count: number, recipe) =>
  times(count, (row) => sample({ seed: SEED + row, spread: 10, signs: SIGNS[row % 4], ...recipe }));

describe('each row gets the reply that it would get alone', () => {
  test.each([
    { tolerance: 1e-3 },
    { tolerance: 0, bins: false },
    { selection: 'paper', verify: true },
    { selection: 'exact', tolerance: 1e-16 },
    { selection: 'exact', verify: true },
  ])('with %o', (options) => check(samples(67, { n: 21 }), withDefaults(options)));

  test.each(DTYPE_MIXES)('exact, $xDtype by $yDtype', async (dtypes) => {
    for (const n of [0, 1, 3, 8, 13, 100, 515]) await check(samples(11, { ...dtypes, n }));
  });

  test('at ties, conditions to 1e40, underflow, and overflow that cancels', () =>
    check([
      ...[0, twoTo(-50), -twoTo(-50), twoTo(-400)].map((nudge) =>
        hidden(random, [1, ULP / 2, nudge], [1, 1, Math.abs(nudge)], 60),
      ),
      ...range(0, 130, 2).map((power) => hidden(random, [0.1, 0.2, 0.3], [3, 7, 11], 60, twoTo(power))),
      ...[-0.5, -0.48, -0.45, 0.49].map((scale) =>
        sample({ n: 63, xScale: scale, yScale: scale, spread: 2 }),
      ),
      hidden(random, [1e300, -1e300, 3], [1e300, 1e300, 0.1], 60),
    ]));

  test('where threads share many rows, or each long one', async () => {
    await check(samples(1100, { n: 100, xDtype: 'float32' }));
    const long = samples(2, { n: 132_000 });
    await check(long);
    await check(long, withDefaults());
  });
});

test('a million short pairs take a few calls, and fill the table that is given', async () => {
  const rows = 1_000_003;
  const numbers = new Float32Array(2 * rows).map((_, at) => (at % 2 ? 1 : at));
  const x: Vector = { bytes: new Uint8Array(numbers.buffer), dtype: 'float32' };
  const table = new Float64Array(2 * rows);
  const { values } = await dots(engine, { x, y: x, columns: 2 }, { ...EXACT, backend: 'cpu' }, caller, {
    table,
  });
  expect(values.buffer).toBe(table.buffer);
  expect(values.findIndex((value, row) => value !== 4 * row * row + 1)).toBe(-1);
});

describe.each(['budget', 'exact'])('with the selection %s', (selection) => {
  const options = withDefaults({ selection });
  const ones = times(3 * 70, () => 1);
  const call = (x, y, columns = 3) =>
    dots(engine, { x: vectorOf(x), y: vectorOf(y), columns }, options, caller);

  test('a refusal names the first row at fault', async () => {
    await expect(call(ones.with(209, 1 / 0), ones.with(3 * 66 + 1, Number.NaN))).rejects.toMatchObject({
      code: 'non_finite_input',
      message: 'in row 66, y[1] is NaN; expected a finite number',
      place: { vector: 'y', index: 1, row: 66 },
    });
    const huge = ones.with(7, 1e300);
    await expect(call(huge, huge)).rejects.toMatchObject({ code: 'overflow', place: { row: 2 } });
    await expect(call(ones, ones.slice(3))).rejects.toMatchObject({ code: 'length_mismatch' });
    for (const columns of [4, 0])
      await expect(call(ones, ones, columns)).rejects.toMatchObject({ code: 'shape_mismatch' });
  });

  test('no rows give no results', async () => {
    expect(await call([], [])).toMatchObject({ table: new Float64Array(0), toleranceMet: true });
  });

  test('the work stops at the pause that throws', async () => {
    const [x, y] = pairOf(...times(2, () => times(5000, () => 1)));
    let delivered = 0;
    const pause = async () => {
      if (delivered > 0) throw new Error('gone');
    };
    const onResults = (slice) => (delivered += slice.length);
    await expect(dots(engine, { x, y, columns: 1 }, options, { pause }, { onResults })).rejects.toThrow(
      'gone',
    );
    expect(delivered).toBeLessThan(2000);
  });
});
