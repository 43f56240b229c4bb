// The search of stored matrices as one collection. Only one of them has to be in memory at a time.

import { QdotError } from '../common/errors.ts';
import { notSearchable } from '../common/sparse.ts';
import type { Form } from '../engine/addon.ts';
import { type Dimensions, formBytes, type Matrix } from '../engine/matrix.ts';
import { formToSearch } from '../engine/search.ts';
import type { MatrixInfo, MatrixStore } from '../matrices/store.ts';
import { labelsOfRows } from './labels.ts';
import { paced, Ranking } from './ranking.ts';
import type { Found, SearchRequest, SearchScope } from './request.ts';

/** Where a matrix leaves no room for its form, a batch builds it in pieces of this size, and keeps none. */
const PIECE_BYTES = 2 ** 22;
/** Fewer queries score every row in less time than the building takes. */
const FEWEST_QUERIES_FOR_PIECES = 8;

interface Member {
  info: MatrixInfo;
  version: string;
  /** Where its rows begin in the collection, once for each time that it is named. */
  firstRows: number[];
}

export async function searchStored(
  store: MatrixStore,
  ids: readonly string[],
  request: SearchRequest,
  scope: SearchScope = {},
): Promise<Found> {
  const { members, ...shape } = await collectionOf(store, ids);
  const ranking = new Ranking(request, shape);
  const mayBuildPieces = ranking.queries >= FEWEST_QUERIES_FOR_PIECES;
  const pieceBytes = mayBuildPieces ? Math.min(PIECE_BYTES, formBytes('shifted codes', shape)) : 0;
  await ranking.start(scope, pieceBytes);

  // Those in memory go first. Otherwise, where not all fit, each load would push out one that is still to come.
  const isLoaded = ({ info, version }: Member): number => Number(store.isLoaded(info.id, version));
  const loadedFirst = (): Member[] => members.toSorted((a, b) => isLoaded(b) - isLoaded(a));
  const { rowQueries } = ranking;
  if (rowQueries) {
    for (const { info, version, firstRows } of loadedFirst()) {
      for (const firstRow of firstRows.filter((first) => rowQueries.wants(first, info.rows))) {
        const copy = (matrix: Matrix): Promise<void> => paced(rowQueries.copyFrom(matrix, firstRow), scope);
        await store.use(info.id, copy, { seen: version, caller: scope });
      }
    }
  }

  const formsOf = (matrix: Matrix): Form[] => [formToSearch(matrix, request) ?? []].flat();
  let isFirst = true;
  for (const { info, version, firstRows } of loadedFirst()) {
    for (const firstRow of firstRows.filter((first) => ranking.wants(first, info.rows))) {
      if (!isFirst) scope.signal?.throwIfAborted();
      isFirst = false;
      const add = (matrix: Matrix, [form]: readonly Form[]): Promise<void> =>
        !form && mayBuildPieces && formToSearch(matrix, request)
          ? addInPieces(ranking, matrix, firstRow, scope)
          : ranking.add({ matrix, form, firstRow }, scope);
      await store.use(info.id, add, {
        forms: formsOf,
        areFormsOptional: () => true,
        seen: version,
        caller: scope,
      });
    }
  }
  const found = ranking.finish();
  const labelled = members.flatMap(({ info: { id, rows, labelBytes }, version, firstRows }) =>
    labelBytes ? firstRows.map((firstRow) => ({ id, version, firstRow, rows })) : [],
  );
  if (labelled.length > 0) found.readLabels = () => labelsOfRows(store, labelled, found.rows, scope);
  return found;
}

async function collectionOf(
  store: MatrixStore,
  ids: readonly string[],
): Promise<Dimensions & { members: Member[] }> {
  const distinct = [...new Set(ids)];
  // All are awaited, so that the first id at fault is the one reported.
  const looked = await Promise.allSettled(distinct.map((id) => store.find(id)));
  const members = looked.map((outcome): Member => {
    if (outcome.status === 'rejected') throw outcome.reason;
    return { ...outcome.value, firstRows: [] };
  });
  const first = members[0]?.info;
  if (!first)
    throw new QdotError('invalid_option', 'expected at least one matrix to search', { option: 'matrices' });
  let rows = 0;
  for (const id of ids) {
    const { info, firstRows } = members[distinct.indexOf(id)] as Member;
    if (info.layout === 'sparse') throw notSearchable(`matrix ${id}`);
    if (info.columns !== first.columns) {
      const detail = `matrix ${id} has ${info.columns} columns, and matrix ${first.id} has ${first.columns}`;
      throw new QdotError('shape_mismatch', detail, { option: 'matrices' });
    }
    firstRows.push(rows);
    rows += info.rows;
  }
  const dtype = members.every(({ info }) => info.dtype === first.dtype) ? first.dtype : 'float64';
  return { members, rows, columns: first.columns, dtype };
}

async function addInPieces(
  ranking: Ranking,
  matrix: Matrix,
  firstRow: number,
  scope: SearchScope,
): Promise<void> {
  let rows = matrix.rows;
  while (formBytes('shifted codes', { ...matrix, rows }) > PIECE_BYTES) rows = Math.ceil(rows / 2);
  for (let first = 0; first < matrix.rows; first += rows) {
    const end = Math.min(first + rows, matrix.rows);
    if (!ranking.wants(firstRow + first, end - first)) continue;
    scope.signal?.throwIfAborted();
    const piece = matrix.slice(first, end);
    try {
      const form = formToSearch(piece, ranking.request);
      if (form) await piece.require(form);
      await ranking.add({ matrix: piece, form, firstRow: firstRow + first }, scope);
    } finally {
      piece.close();
    }
  }
}
