import { holdMatrix, type MemoryMatrix, type SolveOptions } from 'qdot';

export type Mesh = readonly [nx: number, ny: number, nz: number];

/** The paper's stopping rule, and no preconditioner. */
export const AS_IN_THE_PAPER: SolveOptions = { tolerance: 0, absTolerance: 1e-8, preconditioner: 'none' };

export interface Problem {
  matrix: MemoryMatrix;
  b: Float64Array;
}

/** HPCCG's: 27 on the diagonal, −1 for each of a point's up to 26 neighbours, and a solution of all ones. */
export async function hpccg([nx, ny, nz]: Mesh): Promise<Problem> {
  const rows = nx * ny * nz;
  const entries = (3 * nx - 2) * (3 * ny - 2) * (3 * nz - 2);
  const [indptr, indices, data] = [
    new Int32Array(rows + 1),
    new Int32Array(entries),
    new Float32Array(entries),
  ];
  for (let row = 0, at = 0; row < rows; row++) {
    const [x, y, z] = [row % nx, Math.floor(row / nx) % ny, Math.floor(row / (nx * ny))];
    for (let k = Math.max(z - 1, 0); k < Math.min(z + 2, nz); k++)
      for (let j = Math.max(y - 1, 0); j < Math.min(y + 2, ny); j++)
        for (let i = Math.max(x - 1, 0); i < Math.min(x + 2, nx); i++, at++) {
          indices[at] = (k * ny + j) * nx + i;
          data[at] = indices[at] === row ? 27 : -1;
        }
    indptr[row + 1] = at;
  }
  return withOnes(await holdMatrix({ rows, columns: rows, indptr, indices, data }));
}

/** b is A·1. */
export async function withOnes(matrix: MemoryMatrix): Promise<Problem> {
  const { values } = await matrix.dot(new Float64Array(matrix.columns).fill(1), { selection: 'exact' });
  return { matrix, b: values };
}
