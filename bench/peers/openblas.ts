import { loadAddon } from '../../src/engine/addon.ts';
import { type Library, loadLibrary } from './library.ts';

// OpenBLAS reads these as it loads. An older release does not know newer processors, and picks a slow kernel.
const BEST_KERNELS = { avx512: 'SkylakeX', avx2: 'Haswell', portable: undefined };
const bestKernel = BEST_KERNELS[loadAddon().instructionSets()[0] ?? 'portable'];
delete process.env.OPENBLAS_L2_SIZE;
if (bestKernel) process.env.OPENBLAS_CORETYPE = bestKernel;
// Its threads spin for 2^22 cycles after a call: across a loop of calls, but not into the next contender's turn.
process.env.OPENBLAS_THREAD_TIMEOUT = '22';

export const openblas: Library = loadLibrary(['libopenblas.so.0', 'libopenblas.dylib'], 'libopenblas-dev');
const cblasDdot = openblas.func('double cblas_ddot(int, double *, int, double *, int)');
const cblasSdot = openblas.func('float cblas_sdot(int, float *, int, float *, int)');

export const setBlasThreads: (threads: number) => void = openblas.func('void openblas_set_num_threads(int)');

export function describeBlas(): string {
  const [name, version] = openblas.func('str openblas_get_config()')().split(' ');
  return `${name} ${version} with its ${openblas.func('str openblas_get_corename()')()} kernels`;
}

export function ddot(x: Float64Array, y: Float64Array): number {
  return cblasDdot(x.length, x, 1, y, 1);
}

export function sdot(x: Float32Array, y: Float32Array): number {
  return cblasSdot(x.length, x, 1, y, 1);
}

export const ROW_MAJOR = 101;
export const NO_TRANSPOSE = 111;
export const TRANSPOSE = 112;
const [cblasDgemv, cblasSgemv] = [
  ['d', 'double'],
  ['s', 'float'],
].map(([letter, type]) =>
  openblas.func(
    `void cblas_${letter}gemv(int, int, int, int, ${type}, void *, int, void *, int, ${type}, void *, int)`,
  ),
);

/** dgemv or sgemv: `result` becomes `matrix` times `x`. */
export function gemv<Floats extends Float64Array | Float32Array>(
  matrix: Floats,
  x: Floats,
  result: Floats,
): void {
  const call = x instanceof Float64Array ? cblasDgemv : cblasSgemv;
  call?.(ROW_MAJOR, NO_TRANSPOSE, result.length, x.length, 1, matrix, x.length, x, 1, 0, result, 1);
}

const cblasDgemm = openblas.func(
  'void cblas_dgemm(int, int, int, int, int, int, double, void *, int, void *, int, double, void *, int)',
);

/** `result` gets a row for each of the vectors: the matrix times that vector. */
export function dgemm(matrix: Float64Array, vectors: Float64Array, n: number, result: Float64Array): void {
  const [rows, count] = [matrix.length / n, vectors.length / n];
  cblasDgemm(ROW_MAJOR, NO_TRANSPOSE, TRANSPOSE, count, rows, n, 1, vectors, n, matrix, n, 0, result, rows);
}
