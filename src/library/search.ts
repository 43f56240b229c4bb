// From what a program passes to a search, and from what the search finds to its result.

import { z } from 'zod';
import type { SearchOptions } from '../api/calls.ts';
import { matricesField, type SearchResult, searchFields } from '../api/search.ts';
import { givenOptions } from '../common/given-options.ts';
import type { MatrixInput } from '../common/inputs.ts';
import { listsOf, owned, readOnly, readRows } from '../common/operands.ts';
import { OptionReader } from '../requests/option-reader.ts';
import { type Found, type SearchRequest, searchRequestOf } from '../search/request.ts';

const reader = new OptionReader(z.strictObject(searchFields));
const idsReader = new OptionReader(z.strictObject({ matrices: matricesField }));

export function readIds(ids: string | readonly string[]): string[] {
  return idsReader.check({ matrices: ids }).matrices;
}

/** The request holds copies, so the caller's arrays may change at once. */
export function readSearch(input: MatrixInput, options: SearchOptions): SearchRequest {
  const { only, ...given } = givenOptions(options);
  const checked = reader.check(given);
  const rows = only === undefined ? undefined : owned(readOnly(only));
  const queries = readRows(input, checked.columns, 'x');
  return searchRequestOf({ queries: { ...owned(queries), shape: queries.shape }, only: rows }, checked);
}

export function resultOf({ rows, scores, queries, backend }: Found): SearchResult {
  return { rows: listsOf(rows, queries), scores: listsOf(scores, queries), backend };
}
