import { QdotError } from './errors.ts';
import type { ArrayName } from './problems.ts';
import type { Vector } from './vector.ts';

type NumberIntegers =
  Int8Array | Uint8Array | Uint8ClampedArray | Int16Array | Uint16Array | Int32Array | Uint32Array;
export type IntegerArray = NumberIntegers | BigInt64Array | BigUint64Array;

/** A copy in the narrowest dtype that holds every integer of that width, which sets the top precision. */
export function integersAsFloats(integers: IntegerArray, name: ArrayName, firstIndex: number = 0): Vector {
  switch (integers.BYTES_PER_ELEMENT) {
    case 1:
      return { bytes: new Uint8Array(asFloat16(integers as NumberIntegers).buffer), dtype: 'float16' };
    case 2:
      return { bytes: new Uint8Array(new Float32Array(integers as NumberIntegers).buffer), dtype: 'float32' };
    case 4:
      return { bytes: new Uint8Array(new Float64Array(integers as NumberIntegers).buffer), dtype: 'float64' };
    default:
      return {
        bytes: new Uint8Array(asFloat64(integers as ArrayLike<bigint>, name, firstIndex).buffer),
        dtype: 'float64',
      };
  }
}

function asFloat16(integers: ArrayLike<number>): Uint16Array {
  const bits = new Uint16Array(integers.length);
  for (let index = 0; index < bits.length; index++) {
    const integer = integers[index] as number;
    if (integer === 0) continue;
    const magnitude = Math.abs(integer);
    const exponent = 31 - Math.clz32(magnitude);
    const fraction = (magnitude << (10 - exponent)) & 0x3ff;
    bits[index] = (integer < 0 ? 0x8000 : 0) | ((exponent + 15) << 10) | fraction;
  }
  return bits;
}

function asFloat64(integers: ArrayLike<bigint>, name: ArrayName, firstIndex: number): Float64Array {
  const floats = new Float64Array(integers.length);
  for (let index = 0; index < floats.length; index++) {
    const integer = integers[index] as bigint;
    const float = Number(integer);
    if (!Number.isSafeInteger(float) && BigInt(float) !== integer) {
      throw new QdotError(
        'invalid_input',
        `expected an integer that float64 holds exactly for ${name}[${firstIndex + index}], received ${integer}`,
        { vector: name, index: firstIndex + index },
      );
    }
    floats[index] = float;
  }
  return floats;
}
