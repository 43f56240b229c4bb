import { Random } from '../src/samples/random.ts';
import { doubleDot, type Entries, type Matrix, sparseMatrix } from './matrix.ts';

const MEAN_DEGREE = 10;

/** The Laplacian of a graph whose edges are drawn uniformly, and a random unit vector to start from. */
export function randomLaplacian(size: number, seed: number): { matrix: Matrix; start: Float64Array } {
  const random = new Random(seed);
  const edgeCount = Math.min(size * MEAN_DEGREE, size * (size - 1)) / 2;
  const edges = new Set<number>();
  while (edges.size < edgeCount) {
    const from = Math.floor(random.unit() * size);
    const to = Math.floor(random.unit() * size);
    if (from < to) edges.add(from * size + to);
  }

  const vertices = Array.from({ length: size }, (_, vertex) => vertex);
  const entries: Entries = { rows: vertices, columns: [...vertices], values: vertices.map(() => 0) };
  for (const edge of Float64Array.from(edges).sort()) {
    const [from, to] = [Math.floor(edge / size), edge % size];
    entries.rows.push(from, to);
    entries.columns.push(to, from);
    entries.values.push(-1, -1);
    entries.values[from]! += 1;
    entries.values[to]! += 1;
  }

  const start = Float64Array.from({ length: size }, () => random.normal());
  const norm = Math.sqrt(doubleDot(start, start));
  return { matrix: sparseMatrix(size, entries), start: start.map((component) => component / norm) };
}
