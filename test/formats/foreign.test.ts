import { expect, test } from 'vitest';
import { DTYPES } from '../../src/common/names.ts';
import { detectFormat } from '../../src/formats/detect/detect.ts';
import { int32, int64, joined, packed } from '../support/binary-files.ts';
import { Random } from '../support/random.ts';
import { times, vectorOf } from '../support/vectors.ts';

const detect = (bytes: Uint8Array, stated = {}, fileName = 'x.bin') =>
  detectFormat({ bytes, fileName }, { name: 'x', kind: 'vector', member: 'x', dtype: undefined, ...stated });

const values = [1.5, -2, 0.1, 4, 0, 6.25, 7, 8];
const reals = () => packed(Float64Array, values);
const big32 = (...integers: number[]) => int32(...integers).swap32();
const big64 = (...integers: number[]) => int64(...integers).swap64();
const records = (marker: (length: number) => Buffer, ...contents: Buffer[]) =>
  joined(...contents.flatMap((content) => [marker(content.length), content, marker(content.length)]));
const POINTER = 'version https://git-lfs.github.com/spec/v1\noid sha256:b58f\nsize 44011\n';

test.each([
  ['Fortran', records(int32, reals())],
  ['Fortran', records(int32, packed(Float64Array, [4.375, -0.25, 1, 2]))],
  ['Fortran', records(int32, packed(Float32Array, values))],
  ['Fortran', records(int32, int32(8), reals())],
  ['Fortran', records(int32, Buffer.alloc(0), reals(), Buffer.alloc(0))],
  ['Fortran', records(int32, ...times(9, reals)).subarray(0, -8)],
  ['Fortran', records(int32, Buffer.alloc(4000))],
  ['Fortran', records(int64, reals())],
  ['Fortran', records(big32, reals().swap64())],
  ['Fortran', joined(int32(-64), reals(), int32(64, 64), reals(), int32(-64))],
  ['PETSc', joined(big32(1211214, 8), reals().swap64())],
  ['PETSc', joined(big32(1211214, 8), packed(Float32Array, values).swap32(), big32(1211214, 0))],
  ['PETSc', joined(big64(1211214, 8), reals().swap64())],
  ['PETSc', joined(big32(1211216, 1, 8, 8, 8, 0, 1, 2, 3, 4, 5, 6, 7), reals().swap64())],
  ['PETSc', joined(big32(1211216, 2, 4, -1), reals().swap64())],
  ['GGUF', joined('GGUF', int32(3), int64(1, 0), reals())],
  ['NetCDF', joined('CDF\x01', big32(0, 10, 1, 1), 'n\0\0\0', reals())],
  ['NetCDF', joined('CDF\x02', big32(-1, 0, 0), reals())],
  ['NetCDF', joined('CDF\x05', big64(0), big32(10), big64(1), reals())],
  ['NetCDF-4', joined('\x89HDF\r\n\x1a\n', reals())],
  ['MATLAB', joined(int32(0, 1, 8, 0, 4), 'vel\0', reals())],
  ['MATLAB', joined(int32(10, 4, 2, 1, 2), 'x\0', reals(), '\0\0')],
  ['MATLAB', joined(big32(1000, 8, 1, 0, 4), 'vel\0', reals())],
  ['IDX', joined(big32(0x0803, 1, 8, 8), reals())],
  ['size in front', joined(int64(8), reals())],
  ['size in front', joined(int32(8), reals())],
  ['size in front', joined(int32(2, 4), packed(Float32Array, values))],
  ['size in front', joined(int32(2, 2, 2), reals())],
  ['size in front', joined(int32(2, 2, 4), packed(Float32Array, values))],
  ['size in front', joined(int64(3, 2, 1, 4), reals())],
  ['size in front', joined('2 4\n', packed(Float32Array, values))],
  ['Stata', joined('<stata_dta><header>', reals())],
  ['FAISS', joined('IxF2', int32(4), int64(2, 2 ** 20, 2 ** 20), reals())],
  ['fastText', joined(int32(793712314, 12), reals())],
  ['R data', joined('X\n', big32(3, 0x040302), reals())],
  ['Git LFS', joined(POINTER)],
])('case %#: %s is refused by name, unless it is stated to be raw', (kind, file) => {
  for (const fileName of ['', 'x.bin', 'x.npy', 'x.csv']) {
    for (const stated of [{}, { dtype: 'float64' }, { dtype: 'float32' }, { format: 'text' }]) {
      expect(() => detect(file, stated, fileName), JSON.stringify(stated)).toThrow(kind);
    }
  }
  expect(detect(file, { dtype: 'float32', format: 'raw' })).toBe('raw');
});

test('text that fits its first line by chance is text', () => {
  expect(detect(joined('4\n1.5\n2.5\n3.5\n4.5\n'), {}, '')).toBe('text');
});

test('PETSc that was cut short is refused', () => {
  expect(() => detect(joined(big32(1211214, 800), reals().swap64()), { dtype: 'float64' })).toThrow('PETSc');
});

const oneHot = (length: number, ...places: number[]) => times(length, (at) => Number(places.includes(at)));

test.each([
  ['a big-endian Fortran record', [2, ...times(16, (at) => at), 2], 'float32'],
  ['many such records', Array(1800).fill(2), 'float32'],
  ['a Fortran record', oneHot(7684, 0, 7682), 'float16'],
  ['a row of .fvecs', oneHot(30_722, 0), 'float16'],
  ['rows of .bvecs', oneHot(2 * 8130, 0, 8130), 'bfloat16'],
  ['rows of .fvecs', Array(100).fill(1 + 3 * 2 ** -52), 'float64'],
  ['rows of .fvecs, in subnormals', Array(100).fill(3 * 2 ** -1074), 'float64'],
  ['a size in front', [4, 1, 2, 3, 4].map((count) => count * 2 ** -1074), 'float64'],
  ['empty Fortran records', Array(64).fill(0), 'float64'],
  ['the markers of an empty record', [0, -4, 2.25, 0], 'float32'],
  ['a MATLAB header', [0, 0, 0, 2.125, 4.25], 'float64'],
])('numbers that fit %s stay raw', (_name, numbers, dtype) => {
  expect(detect(vectorOf(numbers, dtype).bytes, { dtype })).toBe('raw');
});

test.each(['CDF\x01', 'GGUF', '\0\x12{N', '\x1f\x8b\x08\0', 'PAR1', '4 3\n'])(
  'numbers that begin with %j stay raw',
  (start) => {
    const rest = times(200, (at) => Math.sin(at + 1));
    expect(
      detect(joined(start, packed(Float32Array, rest)), {
        dtype: 'float32',
      }),
    ).toBe('raw');
  },
);

test.each([
  ['NaNs of all ones', 'float64', Buffer.alloc(4096, 0xff)],
  [
    'a tail that underflows to −0',
    'float32',
    packed(
      Float32Array,
      times(400, (at) => -(0.5 ** (399 - at))),
    ),
  ],
  [
    'a huge constant',
    'float32',
    packed(
      Float32Array,
      times(2048, () => 2 ** 97),
    ),
  ],
  [
    'one number among zeros',
    'float64',
    packed(
      Float64Array,
      times(29, (at) => (at === 2 ? 1e11 : 0)),
    ),
  ],
])('%s in %s stay raw', (_name, dtype, bytes) => {
  expect(detect(bytes, { dtype })).toBe('raw');
});

test.each(DTYPES)('random and round numbers of %s stay raw', (dtype) => {
  const random = new Random(1);
  const kinds = [
    () => random.gaussian(),
    () => random.integer(-4, 4),
    () => random.pick([0, 0, 0, 1, 2]),
    () => random.pick([0, 2, -2, 0.5, 8, 0.125]),
    () => random.gaussian() * 2 ** random.integer(-12, 12),
    () => Math.fround(random.pick([0, 2, random.unit()])),
  ];
  for (let run = 0; run < Number(process.env.FUZZ_RUNS ?? 4000); run++) {
    const numbers = times(random.integer(1, 70), random.pick(kinds));
    const noise = Uint8Array.from(times(8 * random.integer(1, 20), () => random.integer(0, 255)));
    for (const bytes of [vectorOf(numbers, dtype).bytes, noise]) {
      if (detect(bytes, { dtype }) !== 'raw')
        throw new Error(`not raw: ${Buffer.from(bytes).toString('hex')}`);
    }
  }
});

test.each([
  ['float64', Float64Array, 'swap64'],
  ['float32', Float32Array, 'swap32'],
])('Fortran records of any %s are refused', (dtype, View, swap) => {
  const random = new Random(2);
  const kinds = [() => random.gaussian(), () => random.integer(-40, 40) / 8, () => random.pick([0, 0, 1])];
  for (let run = 0; run < Number(process.env.FUZZ_RUNS ?? 500); run++) {
    const kind = random.pick(kinds);
    const contents = times(random.integer(1, 4), () =>
      packed(View, [1.5, ...times(random.integer(0, 80), kind)]),
    );
    const marker = random.pick([int32, int32, int64, big32]);
    const file = records(
      marker,
      ...contents.map((content) => (marker === big32 ? content[swap]() : content)),
    );
    expect(() => detect(file, { dtype }), file.toString('hex')).toThrow('Fortran');
  }
});
