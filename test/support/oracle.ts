// The definition, in BigInt and with no thought of speed. It shares no code with the product.

import type { Dtype, Vector } from '../../src/common/vector.ts';
import type { BinCount, Dyadic, PlannedBin, Precision } from '../../src/engine/passes.ts';

/** A real number as a count of 2^-2252, which is the last of the 106 bits of a product in the lowest bin. */
export type Exact = bigint;
const POINT = 2252;

export const LADDER: readonly Precision[] = ['perforated', 'half', 'single', 'double', 'quad'];

const FORMATS: Record<Dtype, { bytes: number; fractionBits: number; bias: number; top: Precision }> = {
  float64: { bytes: 8, fractionBits: 52, bias: 1023, top: 'quad' },
  float32: { bytes: 4, fractionBits: 23, bias: 127, top: 'single' },
  float16: { bytes: 2, fractionBits: 10, bias: 15, top: 'half' },
  bfloat16: { bytes: 2, fractionBits: 7, bias: 127, top: 'half' },
};

/** ±significand · 2^(ilogb − 52), with the significand in [2^52, 2^53) or 0. */
interface Operand {
  negative: boolean;
  significand: bigint;
  ilogb: number;
}

function decode(bytes: Buffer, index: number, dtype: Dtype): Operand {
  const { bytes: size, fractionBits, bias } = FORMATS[dtype];
  const bits = size === 8 ? bytes.readBigUInt64LE(8 * index) : BigInt(bytes.readUIntLE(size * index, size));
  const head = Number(bits >> BigInt(fractionBits));
  const negative = head > 2 * bias + 1;
  const field = head & (2 * bias + 1);
  if (field > 2 * bias) throw new Error('the oracle takes finite numbers only');
  const fraction = BigInt.asUintN(fractionBits, bits) << BigInt(52 - fractionBits);
  if (field > 0) return { negative, significand: fraction | (1n << 52n), ilogb: field - bias };
  const shift = 53 - fraction.toString(2).length;
  return { negative, significand: fraction << BigInt(shift), ilogb: 1 - bias - shift };
}

/** The nearest multiple of 2^dropped, ties to even. */
function roundOff(magnitude: bigint, dropped: bigint): bigint {
  const below = magnitude >> dropped;
  const twiceRest = 2n * (magnitude - (below << dropped));
  const step = 1n << dropped;
  const up = twiceRest === step ? below % 2n === 1n : twiceRest > step;
  return (up ? below + 1n : below) << dropped;
}

const TERMS: Record<Precision, (a: bigint, b: bigint) => bigint> = {
  perforated: () => 0n,
  half: (a, b) => roundOff(a, 53n - 11n) * roundOff(b, 53n - 11n),
  single: (a, b) => roundOff(a, 53n - 24n) * roundOff(b, 53n - 24n),
  double: (a, b) => roundOff(a * b, a * b < 1n << 105n ? 105n - 53n : 106n - 53n),
  quad: (a, b) => a * b,
};

export const magnitude = (a: Exact): Exact => (a < 0n ? -a : a);

export function exactOfDyadic({ significand, exponent }: Dyadic): Exact {
  const shift = BigInt(exponent + POINT);
  const exact = significand << shift;
  if (exact >> shift !== significand) throw new Error('finer than any product of two float64s');
  return exact;
}

export function exactOf(value: number): Exact {
  const { negative, significand, ilogb } = decode(Buffer.from(Float64Array.of(value).buffer), 0, 'float64');
  return exactOfDyadic({ significand: negative ? -significand : significand, exponent: ilogb - 52 });
}

/** Whether a ≤ factor · b. */
export function atMostTimes(a: Exact, factor: number, b: Exact): boolean {
  return a << BigInt(POINT) <= exactOf(factor) * b;
}

const FIVES = 5n ** BigInt(POINT);

/** Writes every decimal digit and leaves the rounding to V8's parser, which is correct at any length. */
export function nearest(a: Exact): number {
  return Number(`${a * FIVES}e-${POINT}`) + 0;
}

/** The least float64 that is no smaller than a ≥ 0. */
export function upward(a: Exact): number {
  const near = nearest(a);
  if (near === Number.POSITIVE_INFINITY || exactOf(near) >= a) return near;
  const [bits = 0n] = new BigUint64Array(Float64Array.of(near).buffer);
  return new Float64Array(BigUint64Array.of(bits + 1n).buffer)[0] as number;
}

/** Half the gap from |value| to the next float64 above, and at least the least float64. */
export function halfUlp(value: number): number {
  const { ilogb } = decode(Buffer.from(Float64Array.of(value).buffer), 0, 'float64');
  return upward(exactOfDyadic({ significand: 1n, exponent: ilogb - 53 }));
}

export class Oracle {
  readonly n: number;
  readonly top: Precision;
  /** The non-empty bins, highest first. */
  readonly bins: BinCount[];
  readonly #pairs = new Map<number, [Operand, Operand][]>();
  readonly #sums = new Map<string, Exact>();

  constructor(x: Vector, y: Vector) {
    this.n = x.bytes.length / FORMATS[x.dtype].bytes;
    this.top = LADDER.findLast(
      (top) => top === FORMATS[x.dtype].top || top === FORMATS[y.dtype].top,
    ) as Precision;
    const [xBytes, yBytes] = [Buffer.from(x.bytes), Buffer.from(y.bytes)];
    for (let index = 0; index < this.n; index++) {
      const [a, b] = [decode(xBytes, index, x.dtype), decode(yBytes, index, y.dtype)];
      if (a.significand === 0n || b.significand === 0n) continue;
      const exponent = a.ilogb + b.ilogb;
      if (!this.#pairs.has(exponent)) this.#pairs.set(exponent, []);
      this.#pairs.get(exponent)?.push([a, b]);
    }
    this.bins = [...this.#pairs]
      .map(([exponent, pairs]) => {
        const negative = pairs.filter(([a, b]) => a.negative !== b.negative).length;
        return { exponent, positive: pairs.length - negative, negative };
      })
      .sort((a, b) => b.exponent - a.exponent);
  }

  /** x·y. */
  get exact(): Exact {
    return this.sum(this.plan(() => 'quad'));
  }

  plan(choose: (exponent: number, index: number) => Precision): PlannedBin[] {
    return this.bins.map(({ exponent }, index) => ({ exponent, precision: choose(exponent, index) }));
  }

  count(exponent: number): number {
    return this.#pairs.get(exponent)?.length ?? 0;
  }

  sum(plan: readonly PlannedBin[]): Exact {
    return plan.reduce((total, bin) => total + this.#binSum(bin), 0n);
  }

  binBound({ exponent, precision }: PlannedBin): Exact {
    if (precision === 'quad' || precision === this.top) return 0n;
    const perTerm = exponent + { perforated: 2, half: -9, single: -22, double: -52 }[precision];
    return exactOfDyadic({ significand: BigInt(this.count(exponent)), exponent: perTerm });
  }

  bound(plan: readonly PlannedBin[]): Exact {
    return plan.reduce((total, bin) => total + this.binBound(bin), 0n);
  }

  /** score = ⌈log₂M⌉ + E − E_max − ⌊log₂(ε/N)⌋ + 1. */
  paperPlan(tolerance: number): (PlannedBin & { score: number })[] {
    const highest = this.bins[0]?.exponent;
    if (highest === undefined) return [];
    const share = (exactOf(tolerance) / BigInt(this.bins.length)).toString(2).length - 1 - POINT;
    return this.bins.map(({ exponent }) => {
      let log2Count = 0;
      while (1 << log2Count < this.count(exponent)) log2Count++;
      const score = log2Count + exponent - highest - share + 1;
      const level = [0, 10, 23].filter((threshold) => score >= threshold).length;
      return { exponent, precision: LADDER[Math.min(level, LADDER.indexOf(this.top))] as Precision, score };
    });
  }

  #binSum({ exponent, precision }: PlannedBin): Exact {
    const key = `${exponent} ${precision}`;
    let sum = this.#sums.get(key);
    if (sum === undefined) {
      let significand = 0n;
      for (const [a, b] of this.#pairs.get(exponent) ?? []) {
        const term = TERMS[precision](a.significand, b.significand);
        significand += a.negative === b.negative ? term : -term;
      }
      sum = exactOfDyadic({ significand, exponent: exponent - 104 });
      this.#sums.set(key, sum);
    }
    return sum;
  }
}
