// The search of one matrix that the caller holds. Its form is built by the first search, and then kept.

import type { Matrix } from '../engine/matrix.ts';
import { formToSearch } from '../engine/search.ts';
import { paced, Ranking } from './ranking.ts';
import type { Found, SearchRequest, SearchScope } from './request.ts';

export async function searchMatrix(
  matrix: Matrix,
  request: SearchRequest,
  scope: SearchScope = {},
): Promise<Found> {
  const ranking = new Ranking(request, matrix);
  await ranking.start(scope);
  if (ranking.wants(0, matrix.rows)) {
    if (ranking.rowQueries) await paced(ranking.rowQueries.copyFrom(matrix, 0), scope);
    const form = formToSearch(matrix, request);
    if (form) await matrix.require(form);
    await ranking.add({ matrix, form, firstRow: 0 }, scope);
  }
  return ranking.finish();
}

export function searchMatrixSync(matrix: Matrix, request: SearchRequest): Found {
  const ranking = new Ranking(request, matrix);
  ranking.startSync();
  if (ranking.wants(0, matrix.rows)) {
    for (const _ of ranking.rowQueries?.copyFrom(matrix, 0) ?? []);
    const form = formToSearch(matrix, request);
    if (form) matrix.requireSync(form);
    ranking.addSync({ matrix, form, firstRow: 0 });
  }
  return ranking.finish();
}
