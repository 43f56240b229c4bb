// The scores of float32 rows by OpenBLAS. It only computes them, and picks no best rows.

import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { VectorSet } from '../real-vectors.ts';
import { type Library, loadLibrary } from './library.ts';
import { NO_TRANSPOSE, openblas, ROW_MAJOR, TRANSPOSE } from './openblas.ts';

/** sgemm is at its fastest where each block's scores stay in the cache. */
const BLOCK_ROWS = 4096;

/** Gives a function that scores every row for one query by sgemv, or for many by sgemm. */
export function blasScorer(
  { elements, rows, columns }: VectorSet,
  library: Library = openblas,
): (queries: Float32Array) => void {
  const sgemv = library.func(
    'void cblas_sgemv(int, int, int, int, float, void *, int, void *, int, float, void *, int)',
  );
  const sgemm = library.func(
    'void cblas_sgemm(int, int, int, int, int, int, float, void *, int, void *, int, float, void *, int)',
  );
  let scores = new Float32Array(rows);
  return (queries) => {
    const count = queries.length / columns;
    if (count === 1)
      return sgemv(ROW_MAJOR, NO_TRANSPOSE, rows, columns, 1, elements, columns, queries, 1, 0, scores, 1);
    if (scores.length < count * BLOCK_ROWS) scores = new Float32Array(count * BLOCK_ROWS);
    for (let first = 0; first < rows; first += BLOCK_ROWS) {
      const [block, size] = [elements.subarray(first * columns), Math.min(BLOCK_ROWS, rows - first)];
      sgemm(
        ROW_MAJOR,
        NO_TRANSPOSE,
        TRANSPOSE,
        size,
        count,
        columns,
        1,
        block,
        columns,
        queries,
        columns,
        0,
        scores,
        count,
      );
    }
  };
}

/** OpenBLAS with its AVX2 kernels. It picks them as it loads, so this loads a copy of its file. Linux only. */
export function avx2Openblas(threads: number): Library {
  const loaded = /\/\S*libopenblas\S*/.exec(readFileSync('/proc/self/maps', 'utf8'))?.[0] as string;
  const [folder, best] = [mkdtempSync(join(tmpdir(), 'qdot-bench-')), process.env.OPENBLAS_CORETYPE];
  try {
    copyFileSync(loaded, join(folder, 'copy.so'));
    process.env.OPENBLAS_CORETYPE = 'Haswell';
    const library = loadLibrary([join(folder, 'copy.so')], 'libopenblas-dev');
    const kernels = library.func('str openblas_get_corename()')();
    if (kernels !== 'Haswell') throw new Error(`expected OpenBLAS's Haswell kernels, received ${kernels}`);
    library.func('void openblas_set_num_threads(int)')(threads);
    return library;
  } finally {
    process.env.OPENBLAS_CORETYPE = best;
    rmSync(folder, { recursive: true });
  }
}
