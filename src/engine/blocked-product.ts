// A dense matrix times many vectors, as one matrix product whose every element is correctly rounded.

import { DTYPES } from '../common/names.ts';
import { lengthOf, nonFinite, type Vector } from '../common/vector.ts';
import { type BlockedProgress, loadAddon, type NativeBlockedProduct, SLICE_MILLISECONDS } from './addon.ts';
import type { Matrix } from './matrix.ts';

/** Run one step at a time, then close it. Neither array may change until then. */
export class BlockedProduct {
  /** The memory that one takes, beside its arrays. */
  static bytesFor(matrix: Matrix, x: Vector): number {
    return loadAddon().blockedProductBytes(matrix.handle, lengthOf(x) / matrix.columns);
  }

  readonly #native: NativeBlockedProduct;
  readonly #x: Vector;

  /** `x` is one or more vectors, and `values` has the shape (vectors, rows). */
  constructor(matrix: Matrix, x: Vector, values: Float64Array) {
    this.#native = new (loadAddon().BlockedProduct)(matrix.handle, x.bytes, DTYPES.indexOf(x.dtype), values);
    this.#x = x;
  }

  /** Does one slice of the work off the event loop. */
  async advance(milliseconds: number = SLICE_MILLISECONDS): Promise<BlockedProgress> {
    const { nonFiniteInX, ...progress } = await this.#native.advance(milliseconds);
    if (nonFiniteInX !== undefined) throw nonFinite(this.#x, 'x', nonFiniteInX);
    return progress;
  }

  close(): void {
    this.#native.close();
  }
}
