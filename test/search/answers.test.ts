import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DTYPES, METRICS } from '../../src/common/names.ts';
import { Random } from '../support/random.ts';
import { SEED } from '../support/samples.ts';
import { LIMITS, times, twoTo, vectorOf } from '../support/vectors.ts';
import { checkSearch } from './support/check.ts';
import { allScores, bestOf } from './support/oracle.ts';

const gaussians = (random, rows, columns, mean = 0) =>
  times(rows, () => times(columns, () => mean + random.gaussian()));
const scaled = (row, factor) => row.map((element) => element * factor);

/** Each makes a function that draws one vector. */
const KINDS = {
  gaussian: (random, columns) => () => times(columns, () => random.gaussian()),
  'far from the origin': (random, columns, { bits }) => {
    const spread = twoTo(-random.integer(1, bits));
    return () => times(columns, () => 1 + spread * random.gaussian());
  },
  'small integers': (random, columns) => () => times(columns, () => random.integer(-2, 2)),
  sparse: (random, columns) => () => times(columns, () => (random.unit() < 2 / columns ? random.unit() : 0)),
  'a few rows, rescaled': (random, columns) => {
    const few = gaussians(random, 3, columns);
    return () => scaled(random.pick(few), random.pick([1, 1, 2, -1, 0.25, 0]));
  },
  'rows of any size':
    (random, columns, { lowest, highest }) =>
    () =>
      scaled(gaussians(random, 1, columns)[0], twoTo(random.integer(lowest, highest - 3))),
  'elements of any size':
    (random, columns, { lowest, highest }) =>
    () =>
      times(columns, () => random.gaussian() * twoTo(random.integer(lowest, highest >> 2))),
  'all of one extreme size': (random, columns, { lowest, highest }) => {
    const size = twoTo(
      random.pick([
        lowest + 4,
        (lowest >> 1) - 1,
        lowest >> 2,
        highest >> 2,
        (highest >> 1) - 3,
        highest - 3,
      ]),
    );
    return () => times(columns, () => random.gaussian() * size);
  },
};

describe('every kernel gives the answer of the oracle', () => {
  test('on drawn matrices of every dtype', () => {
    const seen = new Set();
    const property = fc.property(fc.noShrink(fc.noBias(fc.integer())), (seed) => {
      const random = new Random(seed);
      const [dtype, queryDtype] = times(2, () => random.pick(['float64', ...DTYPES]));
      const columns = random.pick([1, 2, 3, 4, 7, 8, 9, 16, 21, 37]);
      const [rowKind, otherKind] = times(2, () => random.pick(Object.values(KINDS)));
      const drawRow = rowKind(random, columns, LIMITS[dtype]);
      const isAlike = dtype === queryDtype || queryDtype === 'float64';
      const drawQuery =
        isAlike && random.unit() < 0.7 ? drawRow : otherKind(random, columns, LIMITS[queryDtype]);
      const rows = times(random.pick([1, 31, 32, 49, 97, 130]), drawRow);
      const queries = times(random.pick([1, 1, 2, 3, 15]), drawQuery);
      const hasZeroQuery = queries.some((x) =>
        x.every((element) => Math.abs(element) < twoTo(LIMITS[queryDtype].normal)),
      );
      const only =
        random.unit() < 0.3
          ? times(random.integer(1, 60), () => random.integer(0, rows.length - 1))
          : undefined;
      const metrics = hasZeroQuery ? ['dot', 'l2'] : undefined;
      const share = checkSearch(rows, queries, {
        k: random.pick([1, 1, 3, 10, 200]),
        only,
        dtype,
        queryDtype,
        metrics,
      });
      seen.add(share === 'overflow' ? share : share < 0.5 ? 'most dropped' : 'most scored');
    });
    fc.assert(property, { seed: SEED, numRuns: 120 });
    // Guards the generators: every way that a search can go has to come up.
    expect(seen).toEqual(new Set(['overflow', 'most dropped', 'most scored']));
  });

  test.each([0, 30, 1000])('and scores few rows where they share a mean of %d', (mean) => {
    const random = new Random(SEED);
    const [rows, queries] = [700, 2].map((count) => gaussians(random, count, 24, mean));
    // One huge row must spoil neither the centre nor the unit.
    rows[350] = scaled(rows[350], 1e30);
    expect(checkSearch(rows, queries, { k: 3, dtype: 'float32' })).toBeLessThan(0.05);
  });

  test('where more rows tie than can wait, before and after better ones', () => {
    const random = new Random(SEED);
    const rows = times(7000, (row) => (row % 900 === 899 ? [random.integer(2, 4), 1] : [1, 1]));
    checkSearch(
      rows,
      [
        [1, 0],
        [-1, 0],
        [1, -1],
      ],
      { dtype: 'float32' },
    );
  });

  test('on rows that are sorted, in scans of many threads', () => {
    const rows = times(12_000, (row) => [row / 64, 50]);
    expect(
      checkSearch(
        rows,
        [
          [500, 1],
          [-500, 1],
        ],
        { k: 20, dtype: 'float32' },
      ),
    ).toBeLessThan(0.2);
  });

  test('on more queries than one batch holds', () => {
    const random = new Random(SEED);
    checkSearch(gaussians(random, 40, 3), gaussians(random, 300, 3), { k: 2, dtype: 'float16' });
  });
});

describe('ties', () => {
  const random = new Random(SEED);

  test('go to the lower row where scores differ only before they are rounded', () => {
    const rows = gaussians(random, 100, 5);
    checkSearch(
      rows.map((row) => [twoTo(60), ...row]),
      [[1, 1, 2, 3, 4, 5]],
    );
    checkSearch(rows, [scaled(rows[0], twoTo(60))], { metrics: ['l2'] });
  });

  test('go to the lower row where scores underflow', () => {
    const rows = gaussians(random, 100, 5).map((row) => scaled(row, twoTo(-539)));
    checkSearch(rows, [rows[50], scaled(rows[60], twoTo(-30))], { k: 3 });
  });

  /** Integers whose squares add up to this, then zeros. */
  const rootsOf = (total: bigint) => {
    const roots: bigint[] = [];
    const rest = () => roots.reduce((left, root) => left - root * root, total);
    while (rest() > 0n) roots.push(BigInt(Math.floor(Math.sqrt(Number(rest())) * (1 - 2 ** -50))) || 1n);
    expect(roots.length).toBeLessThan(16);
    return times(16, (at) => Number(roots[at] ?? 0n));
  };

  test('between two float64 go to the even cosine, and a hair decides them', () => {
    // Its first element is an odd multiple of 2^-27 of its norm. The product of two such has 54 bits.
    const draw = () => {
      const [odd, factor] = [
        BigInt(2 * random.integer(3 << 24, (1 << 26) - 1) + 1),
        BigInt(random.integer(3, 999)),
      ];
      return { first: Number(odd * factor), rest: rootsOf(factor * factor * ((1n << 54n) - odd * odd)) };
    };
    const zeros = times(16, () => 0);
    const rows = times(24, draw).map(({ first, rest }, row) => [
      first,
      row < 16 ? 0 : random.sign() * twoTo(-100),
      ...rest,
      ...zeros,
    ]);
    const queries = times(3, draw).map(({ first, rest }) => [first, 0, ...zeros, ...rest]);
    checkSearch(rows, queries, { k: rows.length, metrics: ['cosine'] });
  });

  test('between two float64 go to the even distance, and a hair decides them', () => {
    const rows = [
      [1, twoTo(-27), twoTo(-27), 0, 0],
      [1, twoTo(-27), twoTo(-27), twoTo(-26), 0],
    ];
    checkSearch(
      rows,
      [
        [0, 0, 0, 0, 0],
        [0, 0, 0, 0, twoTo(-100)],
      ],
      { metrics: ['l2'] },
    );
  });
});

describe('extreme magnitudes', () => {
  test('overflow only in a score that would be returned', () => {
    const rows = times(40, (row) => [row < 2 ? row : 1e200]);
    expect(checkSearch(rows, [[0]], { k: 2, metrics: ['l2'] })).not.toBe('overflow');
    expect(checkSearch(rows, [[0]], { k: 3, metrics: ['l2'] })).toBe('overflow');
    expect(checkSearch(rows, [[-1e200]], { k: 2, metrics: ['dot'] })).not.toBe('overflow');
    expect(checkSearch(rows, [[-1e200]], { k: 3, metrics: ['dot'] })).toBe('overflow');
  });

  test('leave cosines of norms beyond float64, and cosines that are subnormal', () => {
    const rows = times(40, (row) => [twoTo(1023), twoTo(1023), (row - 20) * twoTo(-52)]);
    checkSearch(
      rows,
      [
        [0, 0, twoTo(-1074)],
        [Number.MAX_VALUE, 1, 0],
      ],
      { k: 40, metrics: ['cosine'] },
    );
  });
});

// Each row comes with its negative, so the rows have no mean, and the centre is the first axis.
describe('the bound holds where it has no slack', () => {
  const random = new Random(SEED);
  const signs = times(64, () => random.sign());
  const around = (decoy, winner) => {
    const rows = [...times(16, () => decoy), winner, ...times(15, () => decoy)];
    return rows.flatMap((row) => [row, row, scaled(row, -1), scaled(row, -1)]);
  };
  // Just under half a step, so that these elements all get the code 0.
  const small = 0.499 / 127;

  test("in the row's rounding", () => {
    const [decoy, winner] = [
      [0, 0, ...scaled(signs, 0.99 * small)],
      [0, 1, ...scaled(signs, small)],
    ];
    checkSearch(around(decoy, winner), [[0, 0, ...signs]], { k: 1, metrics: ['dot'] });
  });

  test("in the query's rounding", () => {
    const [decoy, winner] = [
      [0, 0.99 * signs.length * small, ...scaled(signs, 0)],
      [0, 0, ...signs],
    ];
    checkSearch(around(decoy, winner), [[0, 1, ...scaled(signs, small)]], { k: 1, metrics: ['dot'] });
  });
});

describe('under l2, rows far from zero', () => {
  const L2 = { metrics: ['l2'], k: 5 };
  const moved = (vectors, offsetOf) => vectors.map((row) => row.map((element, at) => element + offsetOf(at)));

  test.each([
    ['1e3', 'float32', () => 1e3],
    ['1e6', 'float32', () => 1e6],
    ['1e6', 'float64', () => 1e6],
    ['1e14', 'float64', () => 1e14],
    ['1e9 in one column', 'float64', (at) => (at === 3 ? 1e9 : 0)],
    ['up to 1e8 of either sign', 'float64', (at) => (-10) ** (at % 9)],
  ])('are dropped as well as others are: %s in %s', (_, dtype, offsetOf) => {
    const random = new Random(SEED);
    const [rows, queries] = [gaussians(random, 400, 21), gaussians(random, 4, 21)];
    const near = checkSearch(rows, queries, { ...L2, dtype });
    expect(checkSearch(moved(rows, offsetOf), moved(queries, offsetOf), { ...L2, dtype })).toBeLessThan(
      2 * near,
    );
  });

  test('are dropped though some rows are zero or huge, and queries may lie anywhere', () => {
    const random = new Random(SEED);
    const factorOf = (at) => (at % 10 === 3 ? [0, -1, 1e30][at % 3] : 1);
    const rows = gaussians(random, 450, 9, 1e6).map((row, at) => scaled(row, factorOf(at)));
    expect(checkSearch(rows, gaussians(random, 3, 9, 1e6), L2)).toBeLessThan(0.2);
    checkSearch(
      rows,
      [...rows.slice(0, 4), ...[0, 1, -1e6, 1e12, 1e40].map((mean) => gaussians(random, 1, 9, mean)[0])],
      L2,
    );
  });

  test('keep their order where subtracting the origin rounds their differences away', () => {
    const random = new Random(SEED);
    // Most rows put the origin near 2^60, from where all the others round to one point, and so do the queries.
    const rows = times(300, (at) =>
      times(3, () => (at % 7 === 1 ? random.unit() : twoTo(60) + twoTo(20) * random.gaussian())),
    );
    checkSearch(
      rows,
      times(5, () => times(3, () => random.unit())),
      L2,
    );
  });

  test('give the answer of the oracle at any size and spread, with ties', () => {
    const property = fc.property(fc.noShrink(fc.noBias(fc.integer())), (seed) => {
      const random = new Random(seed);
      const size = twoTo(random.pick([-1030, -520, -480, -30, 0, 40, 500, 510]));
      const spread = size * twoTo(-random.integer(10, 52));
      const noise = random.pick([() => random.gaussian(), () => random.integer(-2, 2)]);
      const centre = times(
        random.pick([1, 2, 7, 8, 19]),
        () => size * random.pick([1, -1.7, random.unit(), 0]),
      );
      const draw = () => centre.map((element) => element + spread * noise());
      checkSearch(times(70, draw), times(2, draw), L2);
    });
    fc.assert(property, { seed: SEED, numRuns: 150 });
  });

  test('round a distance that lies just beside a tie by what the differences lose', () => {
    // (2^27 + 1)² + 1 is a tie. The last column puts the sum 2^-16 above it, and a hair moves that by 2^-12.
    const rowAt = (hair) => [hair, 1e30, 1, twoTo(-8)];
    checkSearch([twoTo(-40), -twoTo(-40), 0].map(rowAt), [[twoTo(27) + 1, 1e30, 0, 0]], L2);
  });

  test('are scored in several blocks where they are long', () => {
    const random = new Random(SEED);
    const far = (count) => moved(gaussians(random, count, 4101), (at) => (at % 2) * 1e9);
    checkSearch(far(3), far(1), L2);
  });
});

/** The float64 on either side of a number. */
function besides(value: number): number[] {
  if (value === 0) return [-Number.MIN_VALUE, Number.MIN_VALUE];
  const [bits] = new BigInt64Array(Float64Array.of(value).buffer);
  return [...new Float64Array(BigInt64Array.of(bits - 1n, bits + 1n).buffer)];
}

describe('a threshold', () => {
  test.each(METRICS)('under %s keeps a score that equals it, and not one an ulp short', (metric) => {
    const random = new Random(SEED);
    for (const kind of Object.values(KINDS)) {
      for (const dtype of ['float64', 'float32']) {
        const draw = kind(random, 7, LIMITS[dtype]);
        const [rows, query] = [times(70, draw), draw()];
        const [elements, x] = [rows.flat(), query].map((values) => vectorOf(values, dtype));
        if (query.every((element) => Math.abs(element) < twoTo(LIMITS[dtype].normal))) continue;
        const edge = bestOf(allScores(elements, x, 7)[metric], metric, 4).scores[3];
        for (const threshold of [edge, ...besides(edge)].filter(Number.isFinite))
          checkSearch(rows, [query], { k: random.pick([3, 100]), metrics: [metric], dtype, threshold });
      }
    }
  });

  test.each([-Number.MAX_VALUE, -1, -0, 0, Number.MIN_VALUE, 1, Number.MAX_VALUE])(
    'may be %d',
    (threshold) => {
      const random = new Random(SEED);
      const rows = [[0, 0, 0], ...gaussians(random, 40, 3)];
      for (const size of [twoTo(-530), 1, twoTo(500)]) {
        const sized = rows.map((row) => scaled(row, size));
        checkSearch(sized, [0, 5], { k: 50, threshold, byRow: true });
      }
    },
  );

  test.each([
    ['dot', 20],
    ['cosine', 0.9],
    ['l2', 5],
  ])('under %s drops rows from the first on, though no list fills', (metric, threshold) => {
    const random = new Random(SEED);
    const rows = gaussians(random, 500, 24);
    expect(checkSearch(rows, rows.slice(0, 3), { k: 1000, metrics: [metric], threshold })).toBeLessThan(0.01);
  });

  test('overflows only in a score that it lets through', () => {
    const rows = times(40, (row) => [row < 2 ? row : 1e200]);
    expect(checkSearch(rows, [[0]], { metrics: ['l2'], threshold: Number.MAX_VALUE })).not.toBe('overflow');
    expect(checkSearch(rows, [[1e200]], { k: 50, metrics: ['dot'], threshold: 1e300 })).toBe('overflow');
  });
});

describe('a row as a query', () => {
  test('is left out of its own list, and its copies are not', () => {
    const random = new Random(SEED);
    const rows = [...gaussians(random, 300, 9), times(9, () => 0)];
    rows[7] = rows[250] = rows[100];
    // With k = 1, the row itself would push all others out of a scan.
    for (const k of [1, 3, 400])
      checkSearch(rows, [100, 7, 300, 0, 0, 299], { k, byRow: true, dtype: 'float32' });
  });

  test('with any filter and threshold, in more batches than one', () => {
    const random = new Random(SEED);
    for (const count of [1, 31, 90]) {
      const rows = times(count, () => times(3, () => random.integer(-2, 2)));
      const some = (length) => times(length, () => random.integer(0, count - 1));
      checkSearch(rows, some(270), { k: 2, byRow: true, except: some(20), threshold: 1, dtype: 'float16' });
      checkSearch(rows, some(5), { k: 100, byRow: true, only: some(40), except: some(count >> 2) });
    }
  });
});
