// Some formats have no signature, only lengths that fit the file, and raw numbers can fit by chance: 18 float32 that
// begin and end with 2.0 are a big-endian Fortran record too. A true length stands out from the numbers around it.

import { DTYPE_BYTES, type Dtype, elementAt } from '../../common/vector.ts';

const SAMPLE_ELEMENTS = 64;

/** The magnitudes that data usually has. Most bit patterns of the wider types lie outside. */
const USUAL: Record<Dtype, [least: number, most: number]> = {
  float64: [2 ** -200, 2 ** 200],
  float32: [2 ** -48, 2 ** 48],
  bfloat16: [2 ** -48, 2 ** 48],
  float16: [2 ** -14, 65504],
};

/** The least normal numbers. That of float64 is lower, since round numbers are subnormal once they are 4 bytes off. */
const TINY: Record<Dtype, number> = {
  float64: 2 ** -1045,
  float32: 2 ** -126,
  bfloat16: 2 ** -126,
  float16: 2 ** -14,
};

/** Whether a sample of the elements holds only zeros and usual magnitudes. */
export function looksUsual(bytes: Uint8Array, dtype: Dtype): boolean {
  return magnitudesIn(bytes, dtype).every((size) => size === 0 || isUsual(size, dtype));
}

export function isUsual(value: number, dtype: Dtype): boolean {
  const [least, most] = USUAL[dtype];
  return Math.abs(value) >= least && Math.abs(value) <= most;
}

/** Whether a sample is mostly subnormal, and nowhere larger, so that a small length does not stand out. */
export function looksTiny(bytes: Uint8Array, dtype: Dtype): boolean {
  const sizes = magnitudesIn(bytes, dtype);
  const nonzero = sizes.filter((size) => size !== 0);
  return 2 * nonzero.length > sizes.length && nonzero.every((size) => size < TINY[dtype]);
}

/** The first elements, where a header would be, then others at even steps up to the last. */
function magnitudesIn(bytes: Uint8Array, dtype: Dtype): number[] {
  const length = Math.floor(bytes.length / DTYPE_BYTES[dtype]);
  const half = SAMPLE_ELEMENTS / 2;
  const step = Math.max(1, (length - 1 - half) / (half - 1));
  return Array.from({ length: Math.min(length, SAMPLE_ELEMENTS) }, (_, at) =>
    Math.abs(elementAt({ bytes, dtype }, at < half ? at : Math.round(half + (at - half) * step))),
  );
}
