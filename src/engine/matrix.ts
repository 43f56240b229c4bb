import { QdotError } from '../common/errors.ts';
import { DTYPES } from '../common/names.ts';
import { DTYPE_BYTES, type Dtype, elementAt, lengthOf, type Vector } from '../common/vector.ts';
import { type Form, loadAddon, type NativeMatrix, SLICE_MILLISECONDS } from './addon.ts';
import type { Engine } from './engine.ts';

export interface Layout {
  rows: number;
  columns: number;
  dtype: Dtype;
}

/** What a form of such a matrix takes in memory. */
export function formBytes(form: Form, { dtype, rows, columns }: Layout): number {
  return loadAddon().formBytes(form, DTYPES.indexOf(dtype), rows, columns);
}

/** Finite row-major elements in memory, and the forms built from them so far. Any amount of work may read it at once. */
export class Matrix implements Layout {
  readonly rows: number;
  readonly columns: number;
  readonly dtype: Dtype;
  readonly engine: Engine;
  readonly handle: NativeMatrix;
  /** A cache sets this, since it must make room for a form before that is built. */
  isCached: boolean = false;
  readonly #elements: Vector;
  readonly #built = new Set<Form>();
  readonly #building = new Map<Form, Promise<void>>();

  /** Checks the elements off the event loop. */
  static async of(engine: Engine, elements: Vector, columns: number): Promise<Matrix> {
    const matrix = new Matrix(engine, elements, columns);
    const index = await matrix.handle.firstNonFinite();
    if (index === undefined) return matrix;
    matrix.close();
    const where = `[${Math.floor(index / columns)}][${index % columns}]`;
    const detail = `the matrix's element ${where} is ${elementAt(elements, index)}; expected a finite number`;
    throw new QdotError('non_finite_input', detail, { index });
  }

  /** For elements that are known to be finite. There is at least one. They must not change until `close`. */
  constructor(engine: Engine, elements: Vector, columns: number) {
    this.rows = lengthOf(elements) / columns;
    this.columns = columns;
    this.dtype = elements.dtype;
    this.engine = engine;
    this.#elements = elements;
    const dtype = DTYPES.indexOf(this.dtype);
    this.handle = new (loadAddon().Matrix)(engine.handleOf('cpu'), elements.bytes, dtype, columns);
  }

  /** The rows from `first` up to `end` as a matrix of their own, with no form yet. */
  slice(first: number, end: number): Matrix {
    const rowBytes = this.columns * DTYPE_BYTES[this.dtype];
    const bytes = this.#elements.bytes.subarray(first * rowBytes, end * rowBytes);
    return new Matrix(this.engine, { bytes, dtype: this.dtype }, this.columns);
  }

  formBytes(form: Form): number {
    return this.handle.formBytes(form);
  }

  /** Work calls this before it reads a form. It gives a promise only where the form is still to be built. */
  require(form: Form): Promise<void> | undefined {
    return this.#mustBuild(form) ? this.build(form) : undefined;
  }

  requireSync(form: Form): void {
    if (!this.#mustBuild(form)) return;
    this.handle.buildSync(form);
    this.#built.add(form);
  }

  /** Builds off the event loop, once for all who ask, in slices that let other work run between them. */
  build(form: Form): Promise<void> {
    const building =
      this.#building.get(form) ?? this.#buildInSlices(form).finally(() => this.#building.delete(form));
    this.#building.set(form, building);
    return building;
  }

  /** Frees a form on every backend, off the event loop. It must not be in the middle of `build`. */
  drop(form: Form): void {
    this.#built.delete(form);
    this.handle.drop(form);
  }

  /** Drops every form, and lets go of the elements. Throws while any work reads them. */
  close(): void {
    this.handle.close();
  }

  #mustBuild(form: Form): boolean {
    if (this.#built.has(form)) return false;
    if (this.isCached) throw new Error(`the form "${form}" is not in the lease of this matrix`);
    return true;
  }

  async #buildInSlices(form: Form): Promise<void> {
    try {
      while (!(await this.handle.build(form, SLICE_MILLISECONDS)));
      this.#built.add(form);
    } catch (error) {
      // A form that failed part of the way cannot go on from there.
      this.drop(form);
      throw error;
    }
  }
}
