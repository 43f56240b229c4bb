// Formats with a short signature or none, told from raw numbers by checking their lengths against the file's.

import type { Dtype } from '../../common/vector.ts';
import { looksTiny, looksUsual } from './raw-look.ts';

/** Reads the integer at an offset. Past the end it gives NaN, which fails every comparison. */
type IntegerAt = (offset: number) => number;

function integersOf(file: Buffer, size: 4 | 8, order: 'little' | 'big'): IntegerAt {
  const word = (at: number): number => (order === 'big' ? file.readInt32BE(at) : file.readInt32LE(at));
  const [low, high] = order === 'big' ? [4, 0] : [0, 4];
  return (at) => {
    if (!(at + size <= file.length)) return Number.NaN;
    return size === 4 ? word(at) : word(at + high) * 2 ** 32 + (word(at + low) >>> 0);
  };
}

const SIZES = [4, 8] as const;
const ORDERS = ['little', 'big'] as const;

/** A length from here up can read as a usual number, but is too long to fit a file by chance. */
const LONG_LENGTH = 2 ** 28;

/** Whether the file is better explained as raw numbers than as a header that holds `length`. */
export function isLikelierRaw(file: Buffer, length: number, dtype: Dtype): boolean {
  return (length < LONG_LENGTH && looksUsual(file, dtype)) || looksTiny(file, dtype);
}

/** So many records that are framed rightly settle it, even if the file is cut short later. */
const ENOUGH_RECORDS = 3;
/** A large array of one value looks like a few long records. */
const ENOUGH_LONG_RECORDS = 64;
const MAX_EMPTY_RECORDS = 8;

/** Each record of a sequential file has its length in bytes before it and after it. */
export function isFortranRecords(file: Buffer, dtype: Dtype): boolean {
  return SIZES.some((size) =>
    ORDERS.some((order) => {
      const length = recordLength(file, size, integersOf(file, size, order));
      if (length === 0 || repeatsItsStart(file)) return false;
      // Round big-endian numbers look subnormal when they are read the other way.
      return order === 'big' ? !looksUsual(file, dtype) : !isLikelierRaw(file, length, dtype);
    }),
  );
}

/** A run of one number, such as −0, has the same "length" everywhere, while a record differs from its length. */
function repeatsItsStart(file: Buffer): boolean {
  return file.length >= 32 && file.compare(file, 0, 24, 8, 32) === 0;
}

/** The length of a record that is not empty, or 0 if the file is not made of records. */
function recordLength(file: Buffer, size: number, integerAt: IntegerAt): number {
  let [longest, isContinuation] = [0, false];
  for (let at = 0, full = 0, empty = 0; at < file.length; ) {
    // gfortran splits a record of over 2 GiB, and negates the two lengths on either side of a split.
    const length = Math.abs(integerAt(at));
    if (integerAt(at + size + length) !== (isContinuation ? -length : length)) return 0;
    isContinuation = integerAt(at) < 0;
    if (length === 0 && ++empty > MAX_EMPTY_RECORDS) return 0;
    longest = Math.max(longest, length);
    if (length > 0 && ++full >= (longest < LONG_LENGTH ? ENOUGH_RECORDS : ENOUGH_LONG_RECORDS)) break;
    at += length + 2 * size;
  }
  return longest;
}

const PETSC_VEC = 1211214;
const PETSC_MAT = 1211216;
const PETSC_INDEX_SET = 1211218;
/** Reals and complex numbers, from single to quadruple precision. */
const PETSC_SCALAR_BYTES = [4, 8, 16, 32];

/** A class number and sizes, all big-endian, then the data. Further objects may follow. */
export function isPetsc(file: Buffer, dtype: Dtype): boolean {
  return SIZES.some((size) => {
    const integerAt = integersOf(file, size, 'big');
    const isClass = (at: number): boolean => [PETSC_VEC, PETSC_MAT, PETSC_INDEX_SET].includes(integerAt(at));
    if (!isClass(0)) return false;
    const [rows, columns, entries] = [integerAt(size), integerAt(2 * size), integerAt(3 * size)];
    const endFor = (scalar: number): number => {
      if (integerAt(0) !== PETSC_MAT) return 2 * size + rows * scalar;
      // A dense matrix gives -1 for its number of entries.
      return 4 * size + (entries < 0 ? rows * columns * scalar : rows * size + entries * (size + scalar));
    };
    const ends = PETSC_SCALAR_BYTES.map(endFor).filter((end) => rows >= 0 && end > 0);
    return ends.some((end) => end === file.length || isClass(end)) || holdsBigEndianReals(file, dtype);
  });
}

/** This shows a file that was cut short, whose lengths no longer fit. */
function holdsBigEndianReals(file: Buffer, dtype: Dtype): boolean {
  const data = file.subarray(16, Math.min(528, file.length - (file.length % 8)));
  return !looksUsual(data, dtype) && looksUsual(Buffer.from(data).swap64(), 'float64');
}

/** By the tens digit of the type. */
const MATLAB_ELEMENT_BYTES = [8, 4, 4, 2, 2, 1];
const MATLAB_HEADER_BYTES = 20;

/** Five integers: a type, rows, columns, whether it is complex, and the length of the name that follows. */
export function isMatlab4(file: Buffer): boolean {
  return ORDERS.some((order) => {
    const integerAt = integersOf(file, 4, order);
    const [type, rows, columns] = [integerAt(0), integerAt(4), integerAt(8)];
    const [isComplex, nameBytes] = [integerAt(12), integerAt(16)];
    const elementBytes = MATLAB_ELEMENT_BYTES[Math.floor((type % 1000) / 10)];
    if (!(elementBytes && type < 5000 && type % 10 <= 2 && rows >= 0 && columns >= 0)) return false;
    if (!((isComplex === 0 || isComplex === 1) && nameBytes >= 2 && nameBytes <= 256)) return false;
    const dataOffset = MATLAB_HEADER_BYTES + nameBytes;
    const hasName = /^[!-~][ -~]*\0{1,8}$/.test(file.toString('latin1', MATLAB_HEADER_BYTES, dataOffset));
    const end = dataOffset + rows * columns * elementBytes * (1 + isComplex);
    // With a name of some length, the header alone is proof enough of a file that was cut short.
    return hasName && (end <= file.length || nameBytes > 2);
  });
}

const NETCDF_DIMENSIONS = 10;

/** After CDF and a version come the number of records and the list of dimensions. */
export function isNetCdf(file: Buffer): boolean {
  if (file[0] !== 0x43 || file[1] !== 0x44 || file[2] !== 0x46) return false;
  if (![1, 2, 5].includes(file[3] as number)) return false;
  const size = file[3] === 5 ? 8 : 4;
  const [tag, count] = [integersOf(file, 4, 'big')(4 + size), integersOf(file, size, 'big')(8 + size)];
  return tag === NETCDF_DIMENSIONS ? count > 0 && 8 * count < file.length : tag === 0 && count === 0;
}

/** The IDX files of MNIST, by their code for the type. */
const IDX_ELEMENT_BYTES = new Map([
  [8, 1],
  [9, 1],
  [11, 2],
  [12, 4],
  [13, 4],
  [14, 8],
]);

/** Two zero bytes, a type, the number of axes, and each one's big-endian length. */
export function isIdx(file: Buffer): boolean {
  const [elementBytes, axes = 0] = [IDX_ELEMENT_BYTES.get(file[2] as number), file[3]];
  if (file[0] !== 0 || file[1] !== 0 || !elementBytes || axes === 0 || axes > 8) return false;
  const integerAt = integersOf(file, 4, 'big');
  const lengths = Array.from({ length: axes }, (_, axis) => integerAt(4 + 4 * axis));
  const dataBytes = lengths.reduce((bytes, length) => bytes * length, elementBytes);
  return dataBytes > 0 && 4 + 4 * axes + dataBytes === file.length;
}

/** Fewer elements fit a small subnormal number too easily. */
const MIN_COUNTED_ELEMENTS = 4;

const MAX_COUNTED_AXES = 4;
const LINE_OF_SIZES = /^[1-9]\d*(?: [1-9]\d*){0,3}\r?\n/;
const TEXT_SAMPLE_BYTES = 512;

/** Sizes, then just so many elements: .fbin, and what many C programs write. */
export function isCountedArray(file: Buffer, dtype: Dtype): boolean {
  const fits = (lengths: readonly number[], headerBytes: number): boolean => {
    const count = lengths.reduce((product, length) => product * length, 1);
    return (
      lengths.every((length) => length > 0) &&
      count >= MIN_COUNTED_ELEMENTS &&
      [1, 2, 4, 8].includes((file.length - headerBytes) / count)
    );
  };
  // Text may fit its first line too, but it has no control characters.
  const line = LINE_OF_SIZES.exec(file.toString('latin1', 0, 64))?.[0];
  if (line && fits(line.split(' ').map(Number), line.length))
    return file.subarray(0, TEXT_SAMPLE_BYTES).some((byte) => byte < 0x09 || (byte > 0x0d && byte < 0x1a));
  return SIZES.some((size) => {
    const integerAt = integersOf(file, size, 'little');
    const first = integerAt(0);
    const fitsFrom = (start: number, axes: number): boolean =>
      fits(
        Array.from({ length: axes }, (_, axis) => integerAt((start + axis) * size)),
        (start + axes) * size,
      );
    // The number of axes may come first.
    const isCounted =
      [1, 2, 3].some((axes) => fitsFrom(0, axes)) ||
      (first > 0 && first <= MAX_COUNTED_AXES && fitsFrom(1, first));
    return isCounted && !isLikelierRaw(file, first, dtype);
  });
}
