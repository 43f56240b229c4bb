// From a label to its row. The service only gives labels by row, so the page fetches them all, once.

import type { StoredMatrix } from '../../api/matrices.ts';
import { QdotError } from '../../common/errors.ts';
import { ask } from '../service.ts';
import { numberText } from '../words.ts';

const MAX_ROWS = 2_500_000;
const SUGGESTIONS = 5;

/** An id is a hash of the content, so these never go stale. */
let fetched: { id: string; labels: string[] } | undefined;

export async function labelsOf(id: string, rows: number | undefined, signal: AbortSignal): Promise<string[]> {
  const call = { method: 'GET', path: `v1/matrices/${id}/labels`, query: { rows } } as const;
  return (await ask<{ labels: string[] }>(call, 'labels', signal)).labels;
}

/** The first row with this label, or else with it in another letter case. */
export async function rowOf(label: string, matrix: StoredMatrix, signal: AbortSignal): Promise<number> {
  const { id, rows, labelled } = matrix;
  if (!labelled) throw refusal('This matrix has no labels. Search by a row or a vector.');
  if (rows > MAX_ROWS)
    throw refusal(
      `The page looks among at most ${numberText(MAX_ROWS)} labels. Search by a row or a vector.`,
    );
  if (fetched?.id !== id) fetched = { id, labels: await labelsOf(id, undefined, signal) };
  const { labels } = fetched;
  const lower = label.trim().toLowerCase();
  let row = labels.indexOf(label);
  if (row < 0) row = labels.findIndex((each) => each.toLowerCase() === lower);
  if (row >= 0) return row;
  const near = labels.filter((each) => each.toLowerCase().startsWith(lower)).slice(0, SUGGESTIONS);
  const offered = (near.length > 0 ? near : labels.slice(0, SUGGESTIONS)).map((each) => `“${each}”`);
  throw refusal(`No row has the label “${label}”. Try ${offered.join(', ')}.`);
}

export function refusal(message: string): QdotError {
  return new QdotError('invalid_option', message, { option: 'query' });
}
