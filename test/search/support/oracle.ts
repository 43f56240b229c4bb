// The answer of a search, in BigInt and with no thought of speed.

import { elementAt, lengthOf } from '../../../src/common/vector.ts';
import { times, twoTo } from '../../support/vectors.ts';

const scratch = new DataView(new ArrayBuffer(8));
const bitLength = (integer: bigint) => integer.toString(2).length;

/** The elements as integers, in units of two to the power `unit`. */
function integersOf(...vectors) {
  const parts = vectors.map((vector) =>
    times(lengthOf(vector), (index) => {
      const value = elementAt(vector, index);
      scratch.setFloat64(0, Math.abs(value));
      const [bits, field] = [scratch.getBigUint64(0), scratch.getUint16(0) >> 4];
      const significand = field ? BigInt.asUintN(52, bits) | (1n << 52n) : bits;
      return {
        significand: value < 0 ? -significand : significand,
        exponent: value ? Math.max(field, 1) - 1075 : 971,
      };
    }),
  );
  const unit = parts.flat().reduce((least, { exponent }) => Math.min(least, exponent), 971);
  const integers = parts.map((part) =>
    part.map(({ significand, exponent }) => significand << BigInt(exponent - unit)),
  );
  return { integers, unit };
}

/** The float64 nearest to integer · 2^exponent, ties to even. It is never −0. */
function nearest(integer: bigint, exponent: number): number {
  if (integer < 0n) return 0 - nearest(-integer, exponent);
  const dropped = Math.max(bitLength(integer) - 53, -1074 - exponent, 0);
  const kept = integer >> BigInt(dropped);
  const [twiceRest, step] = [2n * (integer - (kept << BigInt(dropped))), 1n << BigInt(dropped)];
  const rounded = twiceRest > step || (twiceRest === step && kept % 2n === 1n) ? kept + 1n : kept;
  return rounded === 0n ? 0 : Number(rounded) * twoTo(exponent + dropped);
}

function floorRoot(square: bigint): bigint {
  let root = 1n << BigInt((bitLength(square) >> 1) + 1);
  while (root * root > square) root = (root + square / root) >> 1n;
  return root;
}

function cosine(product: bigint, squares: bigint): number {
  if (product === 0n) return 0;
  // The root has 60 bits or more, and one more bit says whether anything was left below them.
  const shift = 64 + (bitLength(squares) >> 1) - (bitLength(product * product) >> 1);
  const scaled = (product * product) << BigInt(2 * shift);
  const root = floorRoot(scaled / squares);
  const magnitude = 2n * root + (root * root * squares === scaled ? 0n : 1n);
  return nearest(product < 0n ? -magnitude : magnitude, -shift - 1);
}

/** For each metric and each query, the score of every row. */
export function allScores(elements, queries, columns: number) {
  const { integers, unit } = integersOf(elements, queries);
  const [rows, xs] = integers.map((flat) =>
    times(flat.length / columns, (row) => flat.slice(row * columns, (row + 1) * columns)),
  );
  const dot = (a, b) => a.reduce((sum, element, index) => sum + element * b[index], 0n);
  const [rowSquares, xSquares] = [rows, xs].map((vectors) => vectors.map((a) => dot(a, a)));
  const products = xs.map((x) => rows.map((a) => dot(a, x)));
  const each = (score) =>
    products.map((list, query) =>
      list.map((product, row) => score(product, rowSquares[row], xSquares[query])),
    );
  return {
    dot: each((product) => nearest(product, 2 * unit)),
    cosine: each((product, a, x) => cosine(product, a * x)),
    l2: each((product, a, x) => nearest(a + x - 2n * product, 2 * unit)),
  };
}

/** The flat rows and scores of the reply, from each query's scores. `own` has the row that each query is. */
export function bestOf(scoresByQuery: number[][], metric, k: number, only?: number[], more = {}) {
  const { except = [], threshold, own, isEmpty } = more;
  const isBetter = (a, b) => (metric === 'l2' ? a < b : a > b);
  const lists = scoresByQuery.map((scores, query) => {
    const allowed = (only ? [...new Set(only)] : times(scores.length, (row) => row)).filter(
      (row) => !except.includes(row),
    );
    const best = allowed
      .filter((row) => row !== own?.[query] && !isEmpty?.(query) && !isBetter(threshold, scores[row]))
      .sort((a, b) => (isBetter(scores[a], scores[b]) ? -1 : isBetter(scores[b], scores[a]) ? 1 : a - b));
    return times(Math.min(k, allowed.length), (place) => best[place] ?? -1);
  });
  return {
    rows: lists.flat(),
    scores: lists.flatMap((rows, query) => rows.map((row) => scoresByQuery[query][row] ?? Number.NaN)),
  };
}
