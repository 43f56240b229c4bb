import { QdotError } from '../common/errors.ts';
import { DTYPES } from '../common/names.ts';
import { DTYPE_BYTES, type Dtype, elementAt, lengthOf, type Vector } from '../common/vector.ts';
import { loadAddon, type NativeMatrix, type NativeProduct, type NativeProductCall } from './addon.ts';
import type { BackendChoice, Engine } from './engine.ts';
import type { Session } from './passes.ts';
import { SearchableMatrix } from './search.ts';

type Backend = Session['backend'];

export interface ProductOptions {
  tolerance: number;
  absTolerance: number;
  backend?: BackendChoice | undefined;
}

export interface Product {
  values: Float64Array;
  errorBounds: Float64Array;
  toleranceMet: boolean;
  /** The rows by the widest form that was read. The stored elements count at their own width. */
  rowsByBits: { 16: number; 32: number; 64: number };
  backend: Backend;
}

/** What a matrix takes in memory beyond its elements. It is never more than they do. */
export function derivedBytes(dtype: Dtype, rows: number, columns: number): number {
  return loadAddon().derivedBytes(DTYPES.indexOf(dtype), rows, columns);
}

/** Row-major elements with their narrow forms. Any number of products may run on it at once. */
export class HeldMatrix {
  readonly rows: number;
  readonly columns: number;
  readonly dtype: Dtype;
  /** The same elements, for a search. */
  readonly searchable: SearchableMatrix;
  readonly #engine: Engine;
  readonly #native: NativeMatrix;

  /** The elements are read in place, and must not change until `close`. There is at least one. */
  static async of(engine: Engine, elements: Vector, columns: number): Promise<HeldMatrix> {
    const matrix = new HeldMatrix(engine, elements, columns);
    const index = await matrix.#native.derive();
    if (index === undefined) return matrix;
    matrix.close();
    const where = `[${Math.floor(index / columns)}][${index % columns}]`;
    const detail = `the matrix's element ${where} is ${elementAt(elements, index)}; expected a finite number`;
    throw new QdotError('non_finite_input', detail, { index });
  }

  private constructor(engine: Engine, elements: Vector, columns: number) {
    this.rows = lengthOf(elements) / columns;
    this.columns = columns;
    this.dtype = elements.dtype;
    this.#engine = engine;
    const { Matrix } = loadAddon();
    this.#native = new Matrix(engine.handleOf('cpu'), elements.bytes, DTYPES.indexOf(this.dtype), columns);
    this.searchable = new SearchableMatrix(engine, elements, columns);
  }

  /** Computes off the event loop. `results` gets the values, then the bounds, and the product holds views of it. */
  async multiply(
    x: Vector,
    options: ProductOptions,
    results = new Float64Array(2 * this.rows),
  ): Promise<Product> {
    const { backend, mayFallBack } = this.#place(x, options);
    try {
      const summary = await this.#native.multiply(...this.#callOf(backend, x, options, results));
      return this.#productOf(summary, backend, x, results);
    } catch (error) {
      return this.multiply(x, this.#afterFault(error, mayFallBack, options), results);
    }
  }

  multiplySync(x: Vector, options: ProductOptions, results = new Float64Array(2 * this.rows)): Product {
    const { backend, mayFallBack } = this.#place(x, options);
    try {
      return this.#productOf(
        this.#native.multiplySync(...this.#callOf(backend, x, options, results)),
        backend,
        x,
        results,
      );
    } catch (error) {
      return this.multiplySync(x, this.#afterFault(error, mayFallBack, options), results);
    }
  }

  /** Frees the narrow forms on every backend, off the event loop. Throws while a product is running. */
  close(): void {
    this.#native.close();
    this.searchable.close();
  }

  #place(x: Vector, { backend }: ProductOptions): ReturnType<Engine['place']> {
    if (lengthOf(x) !== this.columns) {
      const detail = `x has ${lengthOf(x)} elements and each row of the matrix has ${this.columns}`;
      throw new QdotError('length_mismatch', detail, { vector: 'x' });
    }
    const placement = this.#engine.place(this.rows * this.columns, backend);
    // With no narrow form there is no work for a device, and the reply names what really ran.
    const hasForms = loadAddon().hasNarrowForms(DTYPES.indexOf(this.dtype), this.rows, this.columns);
    return hasForms ? placement : { backend: 'cpu', mayFallBack: false };
  }

  #callOf(backend: Backend, x: Vector, options: ProductOptions, results: Float64Array): NativeProductCall {
    const room = new Uint8Array(results.buffer, results.byteOffset, results.byteLength);
    const { tolerance, absTolerance } = options;
    return [this.#engine.handleOf(backend), x.bytes, DTYPES.indexOf(x.dtype), tolerance, absTolerance, room];
  }

  #afterFault(error: unknown, mayFallBack: boolean, options: ProductOptions): ProductOptions {
    const fault = this.#engine.translate(error);
    if (mayFallBack && fault instanceof QdotError && fault.code === 'device_fault')
      return { ...options, backend: 'cpu' };
    throw fault;
  }

  #productOf(summary: NativeProduct, backend: Backend, x: Vector, results: Float64Array): Product {
    const { nonFiniteInX: index, firstOverflowingRow: row, toleranceMet } = summary;
    if (index !== undefined) {
      const detail = `x[${index}] is ${elementAt(x, index)}; expected a finite number`;
      throw new QdotError('non_finite_input', detail, { vector: 'x', index });
    }
    if (row !== undefined) {
      throw new QdotError('overflow', `the value of row ${row} overflows float64. Scale x down`, {
        index: row,
      });
    }
    const rowsByBits = { 16: summary.rowsAt16Bits, 32: summary.rowsAt32Bits, 64: 0 };
    rowsByBits[(8 * DTYPE_BYTES[this.dtype]) as keyof typeof rowsByBits] += summary.rowsExact;
    const [values, errorBounds] = [results.subarray(0, this.rows), results.subarray(this.rows)];
    return { values, errorBounds, toleranceMet, rowsByBits, backend };
  }
}
