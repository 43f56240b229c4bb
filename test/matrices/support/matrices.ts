import { Engine } from '../../../src/engine/engine.ts';
import { multiply } from '../../../src/engine/product.ts';
import { MatrixStore } from '../../../src/matrices/store.ts';

const engine = new Engine({ backend: 'cpu', threads: 1 });

export const storeAt = (dataDir, options = {}) =>
  MatrixStore.open(engine, { dataDir, maxMemoryBytes: 2 ** 28, maxDiskBytes: 2 ** 28, ...options });

export const arrayOf = (elements, dtype, shape) => ({ bytes: new Uint8Array(elements.buffer), dtype, shape });

/** Every element is `value`. */
export const filled = (value, rows = 8, columns = 64) =>
  arrayOf(new Float64Array(rows * columns).fill(value), 'float64', [rows, columns]);

export const twoSlices = (value) => filled(value, 3000);

export async function exactProduct(matrix, x) {
  const { values } = await multiply(matrix, arrayOf(x, 'float64'), { tolerance: 0, absTolerance: 0 });
  return [...values];
}

/** The value that a `filled` matrix holds, found by computing with its last row. */
export async function fillOf(matrix) {
  return (await exactProduct(matrix, new Float64Array(matrix.columns).fill(1))).at(-1) / matrix.columns;
}

/** As `filled`, but for the first column, which is empty. Its row i has the label "row i". */
export function sparseFilled(value, rows = 8, columns = 64) {
  const width = columns - 1;
  return {
    rows,
    columns,
    rowStarts: Uint32Array.from({ length: rows + 1 }, (_, row) => row * width),
    columnIndices: Uint32Array.from({ length: rows * width }, (_, at) => 1 + (at % width)),
    values: filled(value, rows, width),
    name: `all ${value}`,
    labels: Array.from({ length: rows }, (_, row) => `row ${row}`),
  };
}
export const FOR_PRODUCT = { forms: () => ['digits' as const] };
