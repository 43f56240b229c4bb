// Sweeps across the places where a pass changes its method: the span that bit slices count, the number of grids
// and of stairs, and the limits beyond which a block is rescaled or summed pair by pair.

import { expect, test } from 'vitest';
import { DTYPES } from '../../src/common/names.ts';
import type { Vector } from '../../src/common/vector.ts';
import { checkPasses } from '../support/check-passes.ts';
import { ENGINES } from '../support/engines.ts';
import { exactOfDyadic, LADDER, Oracle } from '../support/oracle.ts';
import { Random } from '../support/random.ts';
import { ALL_ONES, BLOCK, CHUNK, SEED, ULP } from '../support/samples.ts';
import { type Pair, pairOf, range, times, twoTo } from '../support/vectors.ts';

/** Between them these set the first and the last bit that a term can have at each precision. */
const SIGNIFICANDS = [ALL_ONES, 1 + ULP, 1 + twoTo(-10), 1 + twoTo(-23)];

/** Positive products in the bins from xTop + yTop down through `span` more, with both ends well filled. */
function spanning(span: number, xTop: number, yTop: number): Pair {
  const random = new Random(SEED + span);
  const [x, y]: [number[], number[]] = [[], []];
  for (const drop of [0, span, ...times(6, () => random.integer(0, span))]) {
    for (const significand of [...SIGNIFICANDS, 1 + random.unit()]) {
      x.push(significand * twoTo(xTop - Math.ceil(drop / 2)));
      y.push(significand * twoTo(yTop - Math.floor(drop / 2)));
    }
  }
  return pairOf(x, y);
}

test('operands round rightly at every distance from a power of two, where a scaled copy changes binade', () => {
  const near = range(1, 52).flatMap((bit) => range(-3, 3).map((ulps) => twoTo(-bit) + ulps * ULP));
  const x = near.flatMap((distance) => [1 + distance, 2 - distance]);
  // Unequal weights keep one wrong term from cancelling another.
  const weights = x.map((_, index) => 1 + index / 1024);
  checkPasses(pairOf(x, weights));
});

test('every span of bins up to 330', () => {
  for (const span of range(0, 330)) checkPasses(spanning(span, 3, -7), `span ${span}`);
});

test('a change of precision at every depth', () => {
  const x = range(0, 135).map((drop) => (Math.PI / 2) * twoTo(-drop));
  checkPasses(
    pairOf(
      x,
      x.map(() => Math.E / 2),
    ),
    '',
    (oracle) => {
      const plans = range(0, 135).flatMap((depth) =>
        LADDER.flatMap((other) => [
          [`${other} at ${depth}`, oracle.plan((_, index) => (index === depth ? other : 'single'))],
          [`${other} from ${depth}`, oracle.plan((_, index) => (index >= depth ? other : 'double'))],
        ]),
      );
      return Object.fromEntries(plans);
    },
  );
});

test('signs and zeros beside bins of every residue, over spans around the widest that slices count', () => {
  const random = new Random(SEED);
  for (const lowest of [...range(-64, 64), ...range(-2044, -2030)]) {
    const span = random.pick([0, 9, 111, 112, 119, 120, 128]);
    const bins = [lowest, lowest + span, ...times(40, () => lowest + random.integer(0, span))];
    const x = bins.map((bin) => random.sign() * twoTo(Math.floor(bin / 2)));
    const y = bins.map((bin) => (1 + random.unit()) * twoTo(Math.ceil(bin / 2)));
    checkPasses(pairOf([...x, 0, -0, 3], [...y, -5, 5, -0]), `${span} bins from ${lowest}`);
  }
});

test.each([0, -1040])('plans with every number of stairs, where x is near 2^%i', (xTop) => {
  const y = range(0, 39).map((drop) => (Math.E / 2) * twoTo(-drop));
  const x = y.map(() => (Math.PI / 2) * twoTo(xTop));
  // The last two pairs lie far outside the others, and stay perforated.
  checkPasses(pairOf([...x, twoTo(1000), twoTo(-1000)], [...y, twoTo(1000), twoTo(-1000)]), '', (oracle) => {
    const stairs = (count: number) =>
      oracle.plan((_, index) => (index % 41 === 0 ? 'perforated' : LADDER[Math.min(index, count) % 5]));
    return Object.fromEntries(range(1, 40).map((count) => [`${count} stairs`, stairs(count)]));
  });
});

test.each([0, 40, 200])('products toward overflow, over %i bins', (span) => {
  for (const top of [...range(950, 1030), 1500, 2045, 2046]) {
    checkPasses(spanning(span, Math.floor(top / 2), Math.ceil(top / 2)), `top bin ${top}`);
  }
});

test.each([0, 40, 200])('products toward underflow, over %i bins', (span) => {
  for (const bottom of [...range(-1080, -900), -1500, -2044, -2148]) {
    const top = bottom + span;
    checkPasses(spanning(span, Math.floor(top / 2), Math.ceil(top / 2)), `bottom bin ${bottom}`);
  }
});

test('huge and tiny operands whose products are ordinary', () => {
  for (const exponent of range(940, 1023)) {
    checkPasses(spanning(10, exponent, -exponent), `x near 2^${exponent}`);
    checkPasses(spanning(10, -exponent - 40, exponent), `y near 2^${exponent}`);
  }
});

test('zeros opposite the largest and smallest operands', () => {
  const extremes = [Number.MAX_VALUE, -twoTo(1000), twoTo(959), twoTo(-1022), Number.MIN_VALUE];
  for (const extreme of extremes) {
    checkPasses(pairOf([1.1, extreme, -0, 1e-9], [1.3, 0, extreme, 1.7]), `${extreme}`);
  }
});

test('whole blocks of the largest terms of one sign, at each offset from a grid', () => {
  for (const span of range(0, 53)) {
    const sign = span % 2 ? 1 : -1;
    const large = times(2 * BLOCK, () => ALL_ONES);
    // The lone pair sets the span, from below and then from above.
    for (const lone of [twoTo(-span), twoTo(span)]) {
      checkPasses(
        pairOf(
          [...large, lone],
          [...large, 1].map((element) => sign * element),
        ),
        `${lone}`,
      );
    }
  }
});

test.each(DTYPES)('a million of the largest %s terms overflow no accumulator or counter', (dtype) => {
  const copies = 64 * CHUNK + 1;
  for (const sign of [1, -1]) {
    const one = pairOf([ALL_ONES], [sign * ALL_ONES], dtype);
    const oracle = new Oracle(...one);
    const repeated = ({ bytes }: Vector) => ({ bytes: Buffer.alloc(copies * bytes.length, bytes), dtype });
    const [x, y] = [repeated(one[0]), repeated(one[1])];
    for (const { name, engine } of ENGINES) {
      const session = engine.open(x, y);
      expect(session.profileSync().bins, name).toEqual([
        { exponent: 0, positive: sign > 0 ? copies : 0, negative: sign < 0 ? copies : 0 },
      ]);
      for (const plan of LADDER.map((precision) => oracle.plan(() => precision))) {
        expect(exactOfDyadic(session.sumSync(plan)), name).toBe(BigInt(copies) * oracle.sum(plan));
      }
      session.close();
    }
  }
});

test.skipIf(process.env.QDOT_TEST_CUDA)('counts stay right where a CPU thread drains its counters', () => {
  const blocksBetweenDrains = 1 << 15;
  const copies = (blocksBetweenDrains * BLOCK) / 4 + BLOCK + 1;
  const period = pairOf([1, -1, 0, 4], [1, 1, 1, -1], 'float16');
  const [x, y] = period.map(({ bytes, dtype }) => ({
    bytes: Buffer.alloc(copies * bytes.length, bytes),
    dtype,
  }));
  for (const { name, engine } of ENGINES) {
    const session = engine.open(x, y);
    expect(session.profileSync().bins, name).toEqual([
      { exponent: 2, positive: 0, negative: copies },
      { exponent: 0, positive: copies, negative: copies },
    ]);
    session.close();
  }
});
