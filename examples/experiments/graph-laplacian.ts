import { holdMatrix, type MemoryMatrix } from 'qdot';
import { Random } from '../../src/samples/random.ts';

const MEAN_DEGREE = 10;

/** The Laplacian of a graph whose edges are drawn uniformly, and a random vector to start from. */
export async function randomLaplacian(
  size: number,
  seed: number,
): Promise<{ matrix: MemoryMatrix; x0: Float64Array }> {
  const random = new Random(seed);
  const neighbours = Array.from({ length: size }, () => new Set<number>());
  for (let missing = Math.min(size * MEAN_DEGREE, size * (size - 1)) / 2; missing > 0; ) {
    const from = Math.floor(random.unit() * size);
    const to = Math.floor(random.unit() * size);
    if (from >= to || neighbours[from]!.has(to)) continue;
    neighbours[from]!.add(to);
    neighbours[to]!.add(from);
    missing--;
  }
  const indptr = [0];
  for (const others of neighbours) indptr.push(indptr.at(-1)! + 1 + others.size);
  const indices = neighbours.flatMap((others, vertex) => [vertex, ...others]);
  const data = neighbours.flatMap((others) => [others.size, ...Array.from(others, () => -1)]);
  const matrix = await holdMatrix({ rows: size, columns: size, indptr, indices, data });
  return { matrix, x0: Float64Array.from({ length: size }, () => random.normal()) };
}
