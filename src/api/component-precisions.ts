import { QdotError } from '../common/errors.ts';
import type { VectorInput } from '../common/inputs.ts';
import { readOperands } from '../common/operands.ts';
import { elementAt, lengthOf, type Vector } from '../common/vector.ts';
import type { DotResult } from './dot.ts';

export const COMPONENT_PRECISIONS = ['zero', 'perforated', 'half', 'single', 'double', 'quad'] as const;
export type ComponentPrecision = (typeof COMPONENT_PRECISIONS)[number];

const LOWEST_BIN = -2148;
const BIN_COUNT = 2046 - LOWEST_BIN + 1;

/** The precision that `result` gave each pair of x and y, as an index into COMPONENT_PRECISIONS. */
export function componentPrecisions(x: VectorInput, y: VectorInput, result: DotResult): Uint8Array {
  if (!Array.isArray(result?.bins)) {
    const message = 'expected a result with bins, received one without; leave out the option bins=false';
    throw new QdotError('invalid_option', message, { option: 'bins' });
  }
  const precisionOfBin = new Uint8Array(BIN_COUNT);
  const unseen = new Float64Array(BIN_COUNT);
  for (const { exponent, precision, count } of result.bins) {
    precisionOfBin[exponent - LOWEST_BIN] = COMPONENT_PRECISIONS.indexOf(precision);
    unseen[exponent - LOWEST_BIN] = count;
  }
  const [xVector, yVector] = readOperands(x, y);
  const n = lengthOf(xVector);
  if (n !== result.n) throw otherVectors(`${n} pairs where it has ${result.n}`);
  const xAt = readerOf(xVector);
  const yAt = readerOf(yVector);
  const precisions = new Uint8Array(n);
  for (let index = 0; index < n; index++) {
    const left = xAt(index);
    const right = yAt(index);
    if (!Number.isFinite(left) || !Number.isFinite(right))
      throw otherVectors(`a non-finite pair at ${index}`);
    if (left === 0 || right === 0) continue;
    const bin = exponentOf(left) + exponentOf(right) - LOWEST_BIN;
    precisions[index] = precisionOfBin[bin] as number;
    (unseen[bin] as number)--;
  }
  const unlike = unseen.findIndex((count) => count !== 0);
  if (unlike >= 0) throw otherVectors(`another number of pairs in bin ${unlike + LOWEST_BIN}`);
  return precisions;
}

function readerOf(vector: Vector): (index: number) => number {
  const { buffer, byteOffset } = vector.bytes;
  if (vector.dtype.endsWith('16')) return (index) => elementAt(vector, index);
  const Floats = vector.dtype === 'float64' ? Float64Array : Float32Array;
  const floats = new Floats(buffer as ArrayBuffer, byteOffset, lengthOf(vector));
  return (index) => floats[index] as number;
}

const bits = new DataView(new ArrayBuffer(8));

/** ilogb of a finite number other than 0. Math.log2 would round up just below a power of two. */
function exponentOf(value: number): number {
  bits.setFloat64(0, value);
  const field = (bits.getUint16(0) >> 4) & 0x7ff;
  return field ? field - 1023 : exponentOf(value * 2 ** 64) - 64;
}

function otherVectors(received: string): QdotError {
  return new QdotError('invalid_input', `expected the vectors that gave this result, received ${received}`);
}
