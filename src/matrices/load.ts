import { constants } from 'node:buffer';
import pLimit from 'p-limit';
import { QdotError } from '../common/errors.ts';
import type { SparseElements } from '../common/sparse.ts';
import type { Vector } from '../common/vector.ts';
import type { Engine } from '../engine/engine.ts';
import { formBytes, Matrix } from '../engine/matrix.ts';
import { allocate, discard } from '../engine/memory.ts';
import { PRODUCT_FORM } from '../engine/product.ts';
import { type LoadedMatrix, tooLarge } from './cache.ts';
import { damaged, hasCode } from './failures.ts';
import { arrayBytes, type MatrixInfo, type MatrixLayout } from './format.ts';
import { heldLabelBytes } from './labels.ts';
import { SLICE_BYTES } from './pacing.ts';
import type { StoredFile } from './stored-file.ts';

const PAGE_BYTES = 4096;

/** Checking a large matrix holds one of the addon's threads for long, and other computations need the rest. */
const oneAtATime = pLimit(1);

function paged(bytes: number): number {
  return Math.ceil(bytes / PAGE_BYTES) * PAGE_BYTES;
}

/** The elements' arrays, and then any labels that are kept beside them. */
function partBytes(layout: MatrixLayout): number[] {
  return [...arrayBytes(layout), ...[heldLabelBytes(layout)].filter(Boolean)];
}

/** What `load` takes. */
export function pagedBytes(layout: MatrixLayout): number {
  return partBytes(layout).reduce((total, bytes) => total + paged(bytes), 0);
}

/** What the matrix takes to be multiplied, which a sparse one can be without its slices. Throws if that could never fit. */
export function memoryNeeded(layout: MatrixLayout, maxBytes: number): number {
  const largest = paged(Math.max(...partBytes(layout)));
  if (largest >= constants.MAX_LENGTH) {
    const detail = `expected a matrix of less than ${constants.MAX_LENGTH} bytes, the most that this Node.js holds, received ${largest}`;
    throw new QdotError('body_too_large', detail);
  }
  const bytes = pagedBytes(layout) + (layout.entries === undefined ? formBytes(PRODUCT_FORM, layout) : 0);
  if (bytes > maxBytes) throw tooLarge(bytes, maxBytes);
  return bytes;
}

export function fitsInMemory(layout: MatrixLayout, maxBytes: number): boolean {
  try {
    return memoryNeeded(layout, maxBytes) <= maxBytes;
  } catch (error) {
    if (hasCode(error, 'body_too_large')) return false;
    throw error;
  }
}

export async function load(
  engine: Engine,
  file: StoredFile,
  info: MatrixInfo,
): Promise<LoadedMatrix & { labels: Buffer | undefined }> {
  // Each has a buffer of its own, since together they may be more than one can hold.
  const parts = partBytes(info).map((bytes) => new Uint8Array(allocate(paged(bytes || 1)), 0, bytes));
  const arrays = parts.slice(0, arrayBytes(info).length);
  const labels = parts.slice(arrays.length).map(({ buffer, length }) => Buffer.from(buffer, 0, length))[0];
  const discardAll = (): void => {
    for (const { buffer } of parts) discard(buffer);
  };
  try {
    await file.use((opened) => opened.check(info, parts));
    const check = (): Promise<Matrix> => Matrix.of(engine, elementsIn(arrays, info), info.columns);
    const matrix = await (pagedBytes(info) > SLICE_BYTES ? oneAtATime(check) : check());
    const free = (): void => {
      matrix.close();
      discardAll();
    };
    return { matrix, labels, free };
  } catch (error) {
    discardAll();
    // Only a file that was put there by other means can hold such elements under its true hash.
    throw hasCode(error, 'non_finite_input', 'invalid_input') ? damaged(info.id, error.message) : error;
  }
}

function elementsIn(
  arrays: Uint8Array[],
  { rows, columns, dtype, layout }: MatrixLayout,
): Vector | SparseElements {
  const values = { bytes: arrays.at(-1) as Uint8Array, dtype };
  if (layout === 'dense') return values;
  const [rowStarts, columnIndices] = arrays
    .slice(0, 2)
    .map(({ buffer, length }) => new Uint32Array(buffer, 0, length / 4)) as [Uint32Array, Uint32Array];
  return { rows, columns, rowStarts, columnIndices, values };
}
