import type { Matrix } from './matrix.ts';

export type Mesh = readonly [nx: number, ny: number, nz: number];

/**
 * HPCCG's matrix: 27 on the diagonal and −1 for each of a point's up to 26 neighbours.
 * That is 28·x minus the sum over a 3×3×3 box, and the box is summed one axis at a time.
 */
export function hpccgMatrix([nx, ny, nz]: Mesh): Matrix {
  const plane = nx * ny;
  const size = plane * nz;
  // A border of zeros stands for the points outside the mesh.
  const outside = new Float64Array(plane);
  const alongZ = new Float64Array(plane + 2 * nx);
  const alongZY = new Float64Array(nx + 2);
  return {
    size,
    multiply(x, product) {
      const planeAt = (z: number): Float64Array =>
        z < 0 || z >= nz ? outside : x.subarray(z * plane, (z + 1) * plane);
      for (let z = 0; z < nz; z++) {
        const [below, here, above] = [planeAt(z - 1), planeAt(z), planeAt(z + 1)];
        for (let i = 0; i < plane; i++) alongZ[nx + i] = below[i]! + here[i]! + above[i]!;
        for (let row = 0; row < plane; row += nx) {
          for (let i = 0; i < nx; i++) {
            alongZY[i + 1] = alongZ[row + i]! + alongZ[row + nx + i]! + alongZ[row + 2 * nx + i]!;
          }
          const start = z * plane + row;
          for (let i = 0; i < nx; i++) {
            product[start + i] = 28 * here[row + i]! - (alongZY[i]! + alongZY[i + 1]! + alongZY[i + 2]!);
          }
        }
      }
    },
  };
}

export function parseMesh(text: string): Mesh {
  const sides = text.split(/[x×]/i).map(Number);
  if (sides.length !== 3 || !sides.every((side) => Number.isInteger(side) && side > 0)) {
    throw new Error(`expected a mesh such as 100x100x10, received "${text}"`);
  }
  if (sides.reduce((points, side) => points * side) > 2 ** 31) {
    throw new Error(`expected a mesh of at most 2^31 points, received "${text}"`);
  }
  return sides as [number, number, number];
}
