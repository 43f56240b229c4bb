// From what a program passes to a search, and from what the search finds to its result.

import { z } from 'zod';
import type { SearchOptions } from '../api/calls.ts';
import { matricesField, type SearchResult, searchFields } from '../api/search.ts';
import { givenOptions } from '../common/given-options.ts';
import type { MatrixInput } from '../common/inputs.ts';
import { listsOf, owned, readSearchArrays } from '../common/operands.ts';
import { OptionReader } from '../requests/option-reader.ts';
import { type Found, type LabelOf, type SearchRequest, searchRequestOf } from '../search/request.ts';

const reader = new OptionReader(z.strictObject(searchFields));
const idsReader = new OptionReader(z.strictObject({ matrices: matricesField }));

export function readIds(ids: string | readonly string[]): string[] {
  return idsReader.check({ matrices: ids }).matrices;
}

/** The request holds copies, so the caller's arrays may change at once. */
export function readSearch(input: MatrixInput, options: SearchOptions): SearchRequest {
  const { only, except, ...given } = givenOptions(options);
  const checked = reader.check(given);
  const arrays = readSearchArrays(input, { ...checked, only, except });
  const queries = { ...owned(arrays.queries), shape: arrays.queries.shape };
  const filters = { only: arrays.only && owned(arrays.only), except: arrays.except && owned(arrays.except) };
  return searchRequestOf({ queries, ...filters }, checked);
}

export function resultOf({ rows, scores, queries, backend }: Found): SearchResult {
  return { rows: listsOf(rows, queries, scores), scores: listsOf(scores, queries, scores), backend };
}

export async function labelledResultOf(found: Found): Promise<SearchResult> {
  return withLabels(resultOf(found), await found.readLabels?.());
}

export function withLabels(result: SearchResult, labelOf: LabelOf | undefined): SearchResult {
  const { rows, scores, backend } = result;
  return labelOf ? { rows, scores, labels: rows.map((list) => list.map(labelOf)), backend } : result;
}
