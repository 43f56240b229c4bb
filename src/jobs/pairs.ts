// Every pair of rows that reaches a threshold. A search caps a list at k, so a full list is asked for again.

import type { PairsOptions, PairsResult, SearchOptions } from '../api/calls.ts';
import { invalidOption } from '../common/given-options.ts';
import { MAX_K } from '../common/names.ts';
import { type Collection, Job, type List, range } from './job.ts';

type Partners = Omit<List, 'labels'>;

const LIST_LENGTHS = [32, 512, MAX_K];

export function pairsJob(collection: Collection, options: PairsOptions): Job {
  const job = new Job(collection, options, ['metric', 'threshold', 'backend']);
  if (typeof job.settings.threshold === 'number') return job;
  throw invalidOption('threshold', 'a number', job.settings.threshold);
}

/** For each row, the later rows that it pairs with. Both are in order of their numbers. */
export async function* laterPartners(job: Job): AsyncGenerator<Partners> {
  for (const page of job.pages()) {
    for await (const { query, rows, scores } of wholeLists(job, page, LIST_LENGTHS)) {
      const later = rows
        .map((row, at) => ({ row, score: scores[at] as number }))
        .filter(({ row }) => row > query)
        .sort((a, b) => a.row - b.row);
      yield { query, rows: later.map(({ row }) => row), scores: later.map(({ score }) => score) };
    }
  }
}

export async function pairs(collection: Collection, options: PairsOptions): Promise<PairsResult> {
  const job = pairsJob(collection, options);
  const result: Omit<PairsResult, 'backend'> = { first: [], second: [], scores: [] };
  for await (const { query, rows, scores } of laterPartners(job)) {
    for (const [at, row] of rows.entries()) {
      result.first.push(query);
      result.second.push(row);
      result.scores.push(scores[at] as number);
    }
  }
  return { ...result, backend: job.backend };
}

/** Lists that lack no later row. Each length holds one reply at a time, which bounds the memory. */
async function* wholeLists(job: Job, queries: number[], [k, ...longer]: number[]): AsyncGenerator<Partners> {
  if (k === undefined) {
    for (const query of queries) yield await inStretches(job, query);
    return;
  }
  // Leaving out the earlier rows halves the job.
  const withoutEarlier = (first: number): SearchOptions => ({
    except: range(0, Math.min(first, job.entries)),
  });
  for (let done = 0; done < queries.length; ) {
    const some = queries.slice(done, done + Math.ceil(job.entries / k));
    const lists: List[] = [];
    for await (const list of job.lists(some, k, withoutEarlier)) lists.push(list);
    const full = lists.filter(({ rows }) => rows.length === k).map(({ query }) => query);
    const again = wholeLists(job, full, longer);
    const zeros = await zeroRowsIn(job, lists);
    for (const list of lists) {
      const rows = zeros.has(list.query) && range(list.query + 1, job.rows);
      if (rows) yield { query: list.query, rows, scores: rows.map(() => 0) };
      else yield list.rows.length === k ? (await again.next()).value : list;
    }
    done += some.length;
  }
}

/** No list can be cut off where it has only k rows to choose from. */
async function inStretches(job: Job, query: number): Promise<Partners> {
  const partners: Partners = { query, rows: [], scores: [] };
  for (let first = query + 1; first < job.rows; ) {
    const only = range(first, Math.min(first + Math.min(MAX_K, job.entries), job.rows));
    const found = await job.search([query], { k: only.length, only });
    if (!found) continue;
    partners.rows.push(...found.rows.flat());
    partners.scores.push(...found.scores.flat());
    first += only.length;
  }
  return partners;
}

/** A zero row's cosine is 0, which may be enough, yet its own list is empty even with no threshold. */
async function zeroRowsIn(job: Job, lists: readonly List[]): Promise<Set<number>> {
  const zeros = new Set<number>();
  const { metric = '', threshold = 0 } = job.settings;
  if (metric.trim().toLowerCase() !== 'cosine' || threshold > 0) return zeros;
  const alone = lists.filter(({ rows }) => rows.length === 0).map(({ query }) => query);
  for await (const { query, rows } of job.lists(alone, 1, () => ({
    only: [job.rows - 1],
    threshold: undefined,
  })))
    if (rows.length === 0) zeros.add(query);
  return zeros;
}
