// NumPy's long double is whatever C's was on the machine that wrote it, and a .npy header does not say which.

import { QdotError } from '../errors.ts';
import type { ArrayName } from './array.ts';
import type { ElementType } from './element-types.ts';

const BIAS = 16383;

/** The 80 bits of x86, padded to 12 or 16 bytes. Make one for each array. */
export class LongDouble implements ElementType {
  readonly name: string = 'long double';
  readonly dtype: 'float64' = 'float64';
  readonly size: number;
  #provenX86: boolean = false;
  #allZeroBytes: boolean = true;

  constructor(size: number) {
    this.size = size;
  }

  convert(elements: Uint8Array, name: ArrayName, first: number): Uint8Array {
    const view = new DataView(elements.buffer, elements.byteOffset, elements.length);
    const floats = new Float64Array(elements.length / this.size);
    for (let index = 0; index < floats.length; index++) {
      const value = exactValue(view, index * this.size);
      if (value === undefined) {
        const expected = `an x86 long double that float64 holds exactly for ${name}[${first + index}]`;
        throw refusal(`expected ${expected}, received another long double`, {
          vector: name,
          index: first + index,
        });
      }
      floats[index] = value;
      this.#provenX86 ||= value !== 0 && !this.#couldBeBinary128(view, index * this.size);
    }
    this.#allZeroBytes &&= elements.every((byte) => byte === 0);
    return new Uint8Array(floats.buffer);
  }

  /** Call once every element is converted. In binary128, 1 and 2 begin with the ten bytes of x86's zero. */
  requireCertainLayout(name: ArrayName): void {
    if (this.size === 12 || this.#provenX86 || this.#allZeroBytes) return;
    throw refusal(`${name} is of long double, in a layout that its bytes leave uncertain`, { vector: name });
  }

  /** Whether what x86 leaves as padding would be an exponent within the range of float64. */
  #couldBeBinary128(view: DataView, at: number): boolean {
    return this.size === 16 && Math.abs((view.getUint16(at + 14, true) & 0x7fff) - BIAS) <= 1074;
  }
}

function exactValue(view: DataView, at: number): number | undefined {
  const low = view.getUint32(at, true);
  const high = view.getUint32(at + 4, true);
  const top = view.getUint16(at + 8, true);
  const sign = top >> 15 ? -1 : 1;
  const field = top & 0x7fff;
  if (field === 0 && high === 0 && low === 0) return sign * 0;
  // The leading bit is stored, and float64 has no room for the last 11.
  if (high >>> 31 === 0 || (low & 0x7ff) !== 0) return undefined;
  const significand = high / 2 ** 31 + low / 2 ** 63;
  if (field === 0x7fff) return significand === 1 ? sign * Number.POSITIVE_INFINITY : Number.NaN;
  const scale = 2 ** (field - BIAS);
  // Fails where the product overflows, or loses bits as a subnormal.
  return (significand * scale) / scale === significand ? sign * significand * scale : undefined;
}

function refusal(fault: string, place: QdotError['place']): QdotError {
  return new QdotError('unsupported_format', `${fault}; save it with astype(numpy.float64)`, place);
}
