/** A square matrix, as an iterative solver sees it. */
export interface Matrix {
  readonly size: number;
  /** Writes A·x into `product`, which must not be `x`. */
  multiply(x: Float64Array, product: Float64Array): void;
}

/** Entries as three lists of one length, with rows and columns counted from 0. */
export interface Entries {
  readonly rows: number[];
  readonly columns: number[];
  readonly values: number[];
}

/** Entries at the same place add up. */
export function sparseMatrix(size: number, entries: Entries): Matrix {
  const rows = Int32Array.from(entries.rows);
  const columns = Int32Array.from(entries.columns);
  const values = Float64Array.from(entries.values);
  return {
    size,
    multiply(x, product) {
      product.fill(0);
      for (let k = 0; k < values.length; k++) product[rows[k]!]! += values[k]! * x[columns[k]!]!;
    },
  };
}

export function times(matrix: Matrix, x: Float64Array): Float64Array {
  const product = new Float64Array(matrix.size);
  matrix.multiply(x, product);
  return product;
}

/** The plain float64 dot product, which the approximate solvers are compared with. */
export function doubleDot(x: Float64Array, y: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) sum += x[i]! * y[i]!;
  return sum;
}

/** ‖b − A·x‖ worked out afresh in float64, so it owes nothing to what a solver believes. */
export function residualNorm(matrix: Matrix, b: Float64Array, x: Float64Array): number {
  const residual = times(matrix, x);
  for (let i = 0; i < b.length; i++) residual[i]! -= b[i]!;
  return Math.sqrt(doubleDot(residual, residual));
}
