/** The significant bits of each type, and its lowest bit, counted from 2^−1074. */
const FORMATS = { float64: { digits: 53, lowest: 0 }, float32: { digits: 24, lowest: 1074 - 149 } };
const scratch = new DataView(new ArrayBuffer(8));

/** Adds finite numbers with no error, so their order does not matter. */
export class ExactSum {
  readonly #dtype: keyof typeof FORMATS;
  /** The sum is high + low + rest·2^−1074. The two floats nearly always hold it, and are far quicker. */
  #high: number = 0;
  #low: number = 0;
  #rest: bigint | undefined;

  constructor(dtype: keyof typeof FORMATS) {
    this.#dtype = dtype;
  }

  add(value: number): void {
    const high = this.#high + value;
    const error = errorOf(this.#high, value, high);
    const low = this.#low + error;
    // An overflow anywhere makes this NaN.
    if (errorOf(this.#low, error, low) === 0) {
      this.#high = high;
      this.#low = low;
    } else this.#rest = (this.#rest ?? 0n) + unitsOf(value);
  }

  /** Gives the sum, rounded once to the nearest of the dtype, and starts anew. It may be infinite. */
  take(): number {
    const [high, low, rest] = [this.#high, this.#low, this.#rest];
    [this.#high, this.#low, this.#rest] = [0, 0, undefined];
    if (rest === undefined && this.#dtype === 'float64') return high + low;
    if (rest === undefined && low === 0) return Math.fround(high);
    const units = unitsOf(high) + unitsOf(low) + (rest ?? 0n);
    return units < 0n ? -rounded(-units, this.#dtype) : rounded(units, this.#dtype);
  }
}

/** Knuth's two-sum: exactly a + b − sum. */
function errorOf(a: number, b: number, sum: number): number {
  const part = sum - a;
  return a - (sum - part) + (b - part);
}

/** value·2^1074, which is an integer. */
function unitsOf(value: number): bigint {
  scratch.setFloat64(0, Math.abs(value));
  const bits = scratch.getBigUint64(0);
  const shift = bits >> 52n === 0n ? 0n : (bits >> 52n) - 1n;
  const units = (bits - (shift << 52n)) << shift;
  return value < 0 ? -units : units;
}

function rounded(units: bigint, dtype: keyof typeof FORMATS): number {
  const { digits, lowest } = FORMATS[dtype];
  const dropped = BigInt(Math.max(units.toString(2).length - digits, lowest));
  const kept = units >> dropped;
  // The last bit breaks a tie towards even.
  const goesUp = 2n * (units - (kept << dropped)) + (kept & 1n) > 1n << dropped;
  // The significand's leading bit adds 1 to the exponent's field, and so does a carry.
  const bits = ((dropped - BigInt(lowest)) << BigInt(digits - 1)) + kept + (goesUp ? 1n : 0n);
  if (bits >= (dtype === 'float64' ? 0x7ffn << 52n : 0xffn << 23n)) return Number.POSITIVE_INFINITY;
  scratch.setBigUint64(0, bits);
  return dtype === 'float64' ? scratch.getFloat64(0) : scratch.getFloat32(4);
}
