import type { NeighborsOptions } from '../api/calls.ts';
import type { SearchResult } from '../api/search.ts';
import { DEFAULT_K } from '../common/names.ts';
import { type Collection, Job, type List } from './job.ts';

export function neighborsJob(collection: Collection, options: NeighborsOptions): Job {
  return new Job(collection, options, ['k', 'metric', 'threshold', 'backend']);
}

/** The best other rows of each row, in order. */
export async function* neighborLists(job: Job): AsyncGenerator<List> {
  for (const page of job.pages()) yield* job.lists(page, job.settings.k ?? DEFAULT_K);
}

export async function neighbors(collection: Collection, options: NeighborsOptions): Promise<SearchResult> {
  const job = neighborsJob(collection, options);
  const result: Omit<SearchResult, 'backend'> = { rows: [], scores: [] };
  for await (const { rows, scores, labels } of neighborLists(job)) {
    result.rows.push(rows);
    result.scores.push(scores);
    if (!labels) continue;
    result.labels ??= [];
    result.labels.push(labels);
  }
  return { ...result, backend: job.backend };
}
