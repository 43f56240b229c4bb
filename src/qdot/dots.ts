// Many dot products in one call. Each row gets the reply that it would get alone.

import type { DotResult } from '../api/dot.ts';
import type { DotOptions } from '../api/options.ts';
import { QdotError } from '../common/errors.ts';
import { lengthOf, requireEqualLengths, stretchOf, type Vector } from '../common/vector.ts';
import type { Engine } from '../engine/engine.ts';
import { roundDots, roundDotsSync } from '../engine/rounded-dots.ts';
import { dot, dotSync, INLINE_PAIRS, type TimedResult, type Timings } from './dot.ts';
import { exactResult, halfUlpMeets, takesOnePass } from './exact-selection.ts';
import { topPrecision } from './profile.ts';
import { rowsTogether } from './rows-together.ts';

/** Row-major elements, which must not change until the work settles. */
export interface RowPairs {
  x: Vector;
  y: Vector;
  columns: number;
  /** Needed only where there are no columns. One such row is assumed otherwise. */
  rows?: number | undefined;
}

export interface DotsCaller {
  /** Awaited after every millisecond or so of work. It lets other work run, and throws to give up. */
  pause(): Promise<void>;
  /** Read only between the passes of a long row. */
  readonly signal?: AbortSignal;
}

export interface DotsOutput {
  /** Room for the values and then the bounds. */
  table?: Float64Array | undefined;
  /** Is given the rows' whole replies in order, a slice at a time. A later row may still be refused. */
  onResults?: ((results: DotResult[]) => unknown) | undefined;
}

export interface Dots {
  /** The values and then the bounds. The next two are its halves. */
  table: Float64Array;
  values: Float64Array;
  errorBounds: Float64Array;
  /** 1 for each row that meets the tolerance. */
  metByRow: Uint8Array;
  toleranceMet: boolean;
  /** `cuda` if every row was computed there. */
  backend: DotResult['backend'];
  timings: Timings;
}

/** One native call takes some tens of milliseconds at most, unless a single row is longer. */
const PAIRS_PER_CALL = 2 ** 25;
const ROWS_PER_CALL = 2 ** 17;
/** Each of these is about a millisecond of planning, or of writing replies. */
const PLANNED_ROWS_PER_SLICE = 64;
const EXACT_RESULTS_PER_SLICE = 1024;

export function rowCountOf({ x, y, columns, rows = 1 }: RowPairs): number {
  requireEqualLengths(x, y);
  const n = lengthOf(x);
  if (columns === 0 ? n === 0 : n % columns === 0) return columns === 0 ? rows : n / columns;
  throw new QdotError('shape_mismatch', `x and y have ${n} elements each; expected whole rows of ${columns}`);
}

export async function dots(
  engine: Engine,
  pairs: RowPairs,
  options: DotOptions,
  caller: DotsCaller,
  output: DotsOutput = {},
): Promise<Dots> {
  // Bins cost time, and show only in whole replies.
  const batch = new Batch(
    engine,
    pairs,
    output.onResults ? options : { ...options, bins: false },
    caller,
    output,
  );
  await (takesOnePass(engine, pairs.columns, options) ? batch.inOnePass() : batch.rowByRow());
  return batch.dots;
}

class Batch {
  readonly dots: Dots;
  readonly #engine: Engine;
  readonly #pairs: RowPairs;
  readonly #rows: number;
  readonly #options: DotOptions;
  readonly #caller: DotsCaller;
  readonly #onResults: DotsOutput['onResults'];

  constructor(engine: Engine, pairs: RowPairs, options: DotOptions, caller: DotsCaller, output: DotsOutput) {
    const rows = rowCountOf(pairs);
    const table = output.table ?? new Float64Array(2 * rows);
    this.dots = {
      table,
      values: table.subarray(0, rows),
      errorBounds: table.subarray(rows, 2 * rows),
      metByRow: new Uint8Array(rows),
      toleranceMet: true,
      backend: engine.placeUpload(pairs.columns, options.backend).backend,
      timings: { select: 0, compute: 0 },
    };
    this.#engine = engine;
    this.#pairs = pairs;
    this.#rows = rows;
    this.#options = options;
    this.#caller = caller;
    this.#onResults = output.onResults;
  }

  async rowByRow(): Promise<void> {
    const { columns } = this.#pairs;
    const [isShort, isOnCpu] = [columns <= INLINE_PAIRS, this.dots.backend === 'cpu'];
    const step = rowsWithin(8 * INLINE_PAIRS, columns, isShort ? PLANNED_ROWS_PER_SLICE : 1);
    for (const [first, end] of slices(0, this.#rows, step)) {
      const results = isShort && !isOnCpu ? await this.#together(first, end) : [];
      for (let row = first + results.length; row < end; row++)
        results.push(isShort && isOnCpu ? this.#aloneSync(row) : await this.#alone(row));
      await this.#onResults?.(results);
      await this.#caller.pause();
    }
  }

  async inOnePass(): Promise<void> {
    const { values, errorBounds, timings } = this.dots;
    const step = rowsWithin(PAIRS_PER_CALL, this.#pairs.columns, ROWS_PER_CALL);
    for (const [first, end] of slices(0, this.#rows, step)) {
      const start = performance.now();
      const [x, y] = this.#vectors(first, end);
      const into = { values: values.subarray(first, end), errorBounds: errorBounds.subarray(first, end) };
      // A row costs about as much as 32 more pairs.
      if (lengthOf(x) + 32 * (end - first) <= INLINE_PAIRS) roundDotsSync(this.#engine, x, y, into);
      else await roundDots(this.#engine, x, y, into);
      const unsettled = this.#testTolerances(first, end);
      timings.compute += performance.now() - start;
      for (const row of unsettled) {
        await this.#alone(row);
        await this.#caller.pause();
      }
      await this.#caller.pause();
      if (this.#onResults) await this.#reportExact(first, end);
    }
  }

  /** Gives the rows to which one pass gave no value. */
  #testTolerances(first: number, end: number): number[] {
    const { values, errorBounds, metByRow } = this.dots;
    const unsettled: number[] = [];
    metByRow.fill(1, first, end);
    for (let row = first; row < end; row++) {
      const value = values[row] as number;
      if (Number.isNaN(value)) unsettled.push(row);
      else if (!halfUlpMeets(value, errorBounds[row] as number, this.#options)) {
        metByRow[row] = 0;
        this.dots.toleranceMet = false;
      }
    }
    return unsettled;
  }

  async #reportExact(firstRow: number, endRow: number): Promise<void> {
    const { values, errorBounds } = this.dots;
    const { x, y, columns } = this.#pairs;
    const each = { n: columns, top: topPrecision(x, y) };
    for (const [first, end] of slices(firstRow, endRow, EXACT_RESULTS_PER_SLICE)) {
      const results: DotResult[] = [];
      for (let row = first; row < end; row++)
        results.push(
          exactResult(values[row] as number, errorBounds[row] as number, each, this.#options, 'cpu'),
        );
      await this.#onResults?.(results);
      await this.#caller.pause();
    }
  }

  /** Gives nothing where a row is refused. Taking them one by one then finds the first such row. */
  async #together(first: number, end: number): Promise<DotResult[]> {
    const [x, y] = this.#vectors(first, end);
    const pairs = { x, y, columns: this.#pairs.columns, rows: end - first };
    try {
      const { results, timings } = await rowsTogether(this.#engine, pairs, this.#options);
      const each = { select: timings.select / pairs.rows, compute: timings.compute / pairs.rows };
      return results.map((result, at) => this.#record(first + at, { result, timings: each }));
    } catch (error) {
      if (isOfElements(error)) return [];
      throw error;
    }
  }

  #aloneSync(row: number): DotResult {
    try {
      return this.#record(row, dotSync(this.#engine, ...this.#vectors(row, row + 1), this.#options));
    } catch (error) {
      throw inRow(error, row);
    }
  }

  async #alone(row: number): Promise<DotResult> {
    const { signal } = this.#caller;
    try {
      const [x, y] = this.#vectors(row, row + 1);
      return this.#record(row, await dot(this.#engine, x, y, this.#options, signal && { signal }));
    } catch (error) {
      throw inRow(error, row);
    }
  }

  #record(row: number, { result, timings }: TimedResult): DotResult {
    const { dots } = this;
    dots.values[row] = result.value;
    dots.errorBounds[row] = result.errorBound;
    dots.metByRow[row] = Number(result.toleranceMet);
    dots.toleranceMet &&= result.toleranceMet;
    if (result.backend === 'cpu') dots.backend = 'cpu';
    dots.timings.select += timings.select;
    dots.timings.compute += timings.compute;
    return result;
  }

  #vectors(first: number, end: number): [x: Vector, y: Vector] {
    const { x, y, columns } = this.#pairs;
    return [stretchOf(x, first * columns, end * columns), stretchOf(y, first * columns, end * columns)];
  }
}

function rowsWithin(pairs: number, columns: number, mostRows: number): number {
  return Math.max(1, Math.min(mostRows, Math.floor(pairs / columns)));
}

function* slices(first: number, end: number, step: number): Generator<[first: number, end: number]> {
  for (let at = first; at < end; at += step) yield [at, Math.min(at + step, end)];
}

function isOfElements(error: unknown): error is QdotError {
  return error instanceof QdotError && ['non_finite_input', 'overflow'].includes(error.code);
}

/** Names the row in a refusal of its elements. Its `index` counts within the row. */
function inRow(error: unknown, row: number): unknown {
  if (!isOfElements(error)) return error;
  return new QdotError(error.code, `in row ${row}, ${error.message}`, { ...error.place, row });
}
