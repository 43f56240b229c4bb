import { expect } from 'vitest';
import { DTYPE_BYTES, type Dtype, lengthOf, type Vector } from '../../src/common/vector.ts';
import { Matrix } from '../../src/engine/matrix.ts';
import { multiplySync, type Product } from '../../src/engine/product.ts';
import { ENGINES } from './engines.ts';
import { atMostTimes, exactOf, halfUlp, magnitude, nearest, Oracle, upward } from './oracle.ts';

export type Tolerances = [tolerance: number, absTolerance: number];

/** Holds every row of every engine's product to the promise, and the engines to the same bits. */
export async function checkProducts(elements: Vector, x: Vector, list: Tolerances[]): Promise<Product[]> {
  const columns = lengthOf(x);
  const rowBytes = columns * DTYPE_BYTES[elements.dtype];
  const truths = Array.from({ length: elements.bytes.length / rowBytes }, (_, row) => {
    const bytes = elements.bytes.subarray(row * rowBytes, (row + 1) * rowBytes);
    return new Oracle({ bytes, dtype: elements.dtype }, x).exact;
  });
  const overflow = truths.findIndex((truth) => !Number.isFinite(nearest(truth)));
  const products: Product[] = [];
  for (const { name, engine } of ENGINES) {
    const matrix = await Matrix.of(engine, elements, columns);
    for (const [at, [tolerance, absTolerance]] of list.entries()) {
      const multiply = () => multiplySync(matrix, x, { tolerance, absTolerance });
      if (overflow >= 0) {
        expect(multiply, name).toThrow(`row ${overflow} overflows`);
        continue;
      }
      const product = multiply();
      if (!products[at]) checkRows(product, truths, [tolerance, absTolerance], elements.dtype);
      products[at] ??= product;
      expect({ ...product, backend: undefined }, name).toEqual({ ...products[at], backend: undefined });
    }
    matrix.close();
  }
  return products;
}

function checkRows(product: Product, truths: bigint[], [tolerance, absTolerance]: Tolerances, dtype: Dtype) {
  const allInFull = product.rowsByBits[8 * DTYPE_BYTES[dtype]] === truths.length;
  let allMet = true;
  truths.forEach((truth, row) => {
    const [value, bound] = [product.values[row], product.errorBounds[row]];
    const error = magnitude(exactOf(value) - truth);
    const where = `row ${row} at ${tolerance}, ${absTolerance}`;
    expect(error <= exactOf(bound), `the bound of ${where}`).toBe(true);
    expect(Object.is(value, -0), where).toBe(false);
    const meets = (size: number) =>
      size <= absTolerance || atMostTimes(exactOf(size), tolerance, magnitude(truth));
    if (allInFull) expect([value, bound === 0], where).toEqual([nearest(truth), error === 0n]);
    if (allInFull) expect(bound, where).toBeLessThanOrEqual(halfUlp(value));
    if (meets(bound)) return;
    allMet = false;
    expect([value, bound], where).toEqual([nearest(truth), halfUlp(value)]);
    expect(meets(upward(error)), `a tolerance that could be met in ${where}`).toBe(false);
  });
  expect(product.toleranceMet).toBe(allMet);
  expect(Object.values(product.rowsByBits).reduce((a, b) => a + b)).toBe(truths.length);
}
