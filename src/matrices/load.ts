import { constants } from 'node:buffer';
import pLimit from 'p-limit';
import { QdotError } from '../common/errors.ts';
import type { Engine } from '../engine/engine.ts';
import { formBytes, Matrix } from '../engine/matrix.ts';
import { allocate, discard } from '../engine/memory.ts';
import { PRODUCT_FORM } from '../engine/product.ts';
import { type LoadedMatrix, tooLarge } from './cache.ts';
import { SLICE_BYTES } from './encode.ts';
import { damaged, hasCode } from './failures.ts';
import { elementBytes, type MatrixInfo, type MatrixLayout } from './format.ts';
import type { StoredFile } from './stored-file.ts';

const PAGE_BYTES = 4096;

/** Checking a large matrix holds one of the addon's threads for long, and other computations need the rest. */
const oneAtATime = pLimit(1);

/** What `load` takes. */
export function pagedBytes(layout: MatrixLayout): number {
  return Math.ceil(elementBytes(layout) / PAGE_BYTES) * PAGE_BYTES;
}

/** What the matrix takes to be multiplied. Throws if that could never fit. */
export function memoryNeeded(layout: MatrixLayout, maxBytes: number): number {
  if (pagedBytes(layout) >= constants.MAX_LENGTH) {
    const detail = `expected a matrix of less than ${constants.MAX_LENGTH} bytes, the most that this Node.js holds, received ${pagedBytes(layout)}`;
    throw new QdotError('body_too_large', detail);
  }
  const bytes = pagedBytes(layout) + formBytes(PRODUCT_FORM, layout);
  if (bytes > maxBytes) throw tooLarge(bytes, maxBytes);
  return bytes;
}

export async function load(engine: Engine, file: StoredFile, info: MatrixInfo): Promise<LoadedMatrix> {
  const buffer = allocate(pagedBytes(info));
  try {
    const bytes = new Uint8Array(buffer, 0, elementBytes(info));
    await file.read(info, bytes);
    const check = (): Promise<Matrix> => Matrix.of(engine, { bytes, dtype: info.dtype }, info.columns);
    const matrix = await (bytes.length > SLICE_BYTES ? oneAtATime(check) : check());
    const free = (): void => {
      matrix.close();
      discard(buffer);
    };
    return { matrix, free };
  } catch (error) {
    discard(buffer);
    // Only a file that was put there by other means can hold such an element under its true hash.
    throw hasCode(error, 'non_finite_input') ? damaged(info.id, error.message) : error;
  }
}
