// The rows that a command searches: a file's, or those of stored matrices.

import type { Command } from 'commander';
import type { SearchResult } from '../api/search.ts';
import { describe } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { isId } from '../common/matrix-id.ts';
import { Matrix } from '../engine/matrix.ts';
import { sharedEngine } from '../library/engine.ts';
import { readIds, resultOf } from '../library/search.ts';
import { matrixContents } from '../requests/contents.ts';
import { searchMatrix } from '../search/in-memory.ts';
import type { SearchRequest } from '../search/request.ts';
import { namingFiles } from './failure.ts';
import { loadParts } from './loading.ts';
import type { Source } from './source.ts';
import { openStore, type StoreFlags } from './stores.ts';
import { reportReading } from './terminal.ts';

export type Labels = readonly (string | null)[];

export interface Rows {
  rows: number;
  columns: number;
  isStored: boolean;
  /** One for each row, if any row has one. */
  readLabels(): Promise<Labels | undefined>;
  /** Only stored matrices give their labels with the result. */
  search(request: SearchRequest): Promise<SearchResult>;
}

export function addRowsArgument(command: Command): Command {
  return command.argument(
    '<rows>',
    'a file of rows; with --url or --data-dir, stored ids separated by commas',
  );
}

export function namesStore({ url, dataDir }: StoreFlags): boolean {
  return url !== undefined || dataDir !== undefined;
}

export async function rowsInFile(
  source: Source,
  options: Parameters<typeof matrixContents.decode>[1],
  { quiet }: StoreFlags,
): Promise<Rows> {
  try {
    const array = await loadParts(matrixContents, { matrix: source }, options);
    if (!quiet) reportReading(source, array);
    const matrix = await Matrix.of(sharedEngine(), array, array.shape[1]);
    return {
      rows: matrix.rows,
      columns: matrix.columns,
      isStored: false,
      readLabels: once(async () => array.readLabels?.()),
      search: async (request) => resultOf(await searchMatrix(matrix, request)),
    };
  } catch (error) {
    throw namingFiles(error, { matrix: source });
  }
}

export async function rowsInStore(list: string, flags: StoreFlags): Promise<Rows> {
  const ids = readIds(list);
  const stranger = ids.find((id) => !isId(id));
  if (stranger !== undefined) {
    const reason = `expected stored ids with --url or --data-dir, received ${describe(stranger)}; "qdot matrices store" gives a file's id`;
    throw new QdotError('invalid_option', reason);
  }
  const store = await openStore(flags);
  const matrices: Awaited<ReturnType<typeof store.describe>>[] = [];
  for (const id of ids) matrices.push(await store.describe(id));
  return {
    rows: matrices.reduce((sum, { rows }) => sum + rows, 0),
    columns: matrices[0]?.columns ?? 0,
    isStored: true,
    readLabels: once(async () => {
      if (!matrices.some(({ labelled }) => labelled)) return undefined;
      const parts: Labels[] = [];
      for (const { id, rows, labelled } of matrices)
        parts.push(labelled ? await store.labels(id, undefined) : new Array(rows).fill(null));
      return parts.flat();
    }),
    search: (request) => store.search(ids, request),
  };
}

function once<Result>(work: () => Promise<Result>): () => Promise<Result> {
  let result: Promise<Result> | undefined;
  return () => {
    result ??= work();
    return result;
  };
}
