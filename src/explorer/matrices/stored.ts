// The service's matrices, and words for them.

import type { MatrixList, StoredMatrix } from '../../api/matrices.ts';
import { DTYPE_BYTES } from '../../common/vector.ts';
import type { Call } from '../call.ts';
import { ask } from '../service.ts';
import { numberText } from '../words.ts';

export const LIST: Call = { method: 'GET', path: 'v1/matrices' };

/** In order of title. */
export async function listMatrices(signal: AbortSignal): Promise<MatrixList> {
  const list = await ask<MatrixList>(LIST, 'matrices', signal);
  const { compare } = new Intl.Collator('en', { numeric: true });
  list.matrices.sort((a, b) => compare(titleOf(a), titleOf(b)));
  return list;
}

export function titleOf({ name, id }: Pick<StoredMatrix, 'name' | 'id'>): string {
  return name ?? `Unnamed ${id.slice(0, 8)}`;
}

export function shapeText({ rows, columns }: StoredMatrix): string {
  return `${numberText(rows)} × ${numberText(columns)}`;
}

export function kindText({ layout, dtype, entries, labelled }: StoredMatrix): string {
  const count =
    entries === undefined ? '' : `, ${numberText(entries)} ${entries === 1 ? 'entry' : 'entries'}`;
  return `${layout} ${dtype}${count}${labelled ? ', labelled' : ''}`;
}

/** The size of its download, but for headers. */
export function bytesOf({ rows, columns, dtype, entries }: StoredMatrix): number {
  const size = DTYPE_BYTES[dtype];
  return entries === undefined ? rows * columns * size : entries * (size + 4) + (rows + 1) * 4;
}

export const SUITS = {
  solve: ({ rows, columns }: StoredMatrix): boolean => rows === columns,
  search: ({ layout }: StoredMatrix): boolean => layout === 'dense',
};
