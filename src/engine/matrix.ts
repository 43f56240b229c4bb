import { QdotError } from '../common/errors.ts';
import { DTYPES } from '../common/names.ts';
import { isSparseMatrix, type SparseElements } from '../common/sparse.ts';
import { DTYPE_BYTES, type Dtype, elementAt, lengthOf, type Vector } from '../common/vector.ts';
import { type Form, loadAddon, type NativeMatrix, SLICE_MILLISECONDS } from './addon.ts';
import type { Engine } from './engine.ts';

export interface Dimensions {
  rows: number;
  columns: number;
  dtype: Dtype;
}

/** What a form of such a matrix takes in memory. */
export function formBytes(form: Form, { dtype, rows, columns }: Dimensions): number {
  return loadAddon().formBytes(form, DTYPES.indexOf(dtype), rows, columns);
}

/** Finite elements in memory, dense by rows or sparse, and the forms built from them so far. Any amount of work may read it at once. */
export class Matrix implements Dimensions {
  readonly rows: number;
  readonly columns: number;
  readonly dtype: Dtype;
  readonly layout: 'dense' | 'sparse';
  /** All of a dense matrix's elements, or a sparse one's entries. */
  readonly storedElements: number;
  readonly engine: Engine;
  readonly handle: NativeMatrix;
  /** A cache sets this, since it must make room for a form before that is built. */
  isCached: boolean = false;
  readonly #elements: Vector;
  readonly #built = new Set<Form>();
  readonly #building = new Map<Form, Promise<void>>();

  /** Checks the elements off the event loop. */
  static async of(engine: Engine, elements: Vector | SparseElements, columns?: number): Promise<Matrix> {
    const matrix = new Matrix(engine, elements, columns);
    const isCanonical = matrix.layout === 'dense' || (await matrix.handle.isCanonical());
    const index = await matrix.handle.firstNonFinite();
    if (isCanonical && index === undefined) return matrix;
    matrix.close();
    if (index === undefined)
      throw new QdotError('invalid_input', 'expected sparse rows in order, with no zero');
    const where =
      matrix.layout === 'dense'
        ? `element [${Math.floor(index / matrix.columns)}][${index % matrix.columns}]`
        : `entry ${index}`;
    const detail = `the matrix's ${where} is ${elementAt(matrix.#elements, index)}; expected a finite number`;
    throw new QdotError('non_finite_input', detail, { index });
  }

  /** For elements that are known to be sound. Dense ones need `columns`. They must not change until `close`. */
  constructor(engine: Engine, elements: Vector | SparseElements, columns: number = 1) {
    const sparse = isSparseMatrix(elements) ? elements : undefined;
    this.#elements = sparse?.values ?? (elements as Vector);
    this.layout = sparse ? 'sparse' : 'dense';
    this.storedElements = lengthOf(this.#elements);
    this.rows = sparse?.rows ?? this.storedElements / columns;
    this.columns = sparse?.columns ?? columns;
    this.dtype = this.#elements.dtype;
    this.engine = engine;
    this.handle = new (loadAddon().Matrix)(
      engine.handleOf('cpu'),
      this.#elements.bytes,
      DTYPES.indexOf(this.dtype),
      this.columns,
      sparse?.rowStarts,
      sparse?.columnIndices,
    );
  }

  /** A dense matrix's rows from `first` up to `end` as a matrix of their own, with no form yet. */
  slice(first: number, end: number): Matrix {
    return new Matrix(this.engine, this.elementsOf(first, end), this.columns);
  }

  /** A view of a dense matrix's rows from `first` up to `end`. */
  elementsOf(first: number, end: number): Vector {
    const rowBytes = this.columns * DTYPE_BYTES[this.dtype];
    return { bytes: this.#elements.bytes.subarray(first * rowBytes, end * rowBytes), dtype: this.dtype };
  }

  has(form: Form): boolean {
    return this.#built.has(form);
  }

  /** Whether `formBytes` can tell the form's size. That of the slices follows from the values. */
  isMeasured(form: Form): boolean {
    return form !== 'slices' || this.#built.has('slicePlan');
  }

  /** The plan takes under a five-hundredth of the elements' memory, so it is not counted, and stays until `close`. */
  async measure(form: Form): Promise<void> {
    if (!this.isMeasured(form)) await this.build('slicePlan');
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
    if (!this.isMeasured(form)) this.requireSync('slicePlan');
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
      if (!this.isMeasured(form)) await this.measure(form);
      while (!(await this.handle.build(form, SLICE_MILLISECONDS)));
      this.#built.add(form);
    } catch (error) {
      // A form that failed part of the way cannot go on from there.
      this.drop(form);
      throw error;
    }
  }
}
