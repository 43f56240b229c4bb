// Batches, stores, products and searches. Their elements are small integers, so plain loops give the exact answers.

import { createHash } from 'node:crypto';
import { npyHeader } from '../../src/common/npy-start.ts';
import type { Random } from '../../test/support/random.ts';
import { times } from '../../test/support/vectors.ts';
import type { Message } from './bodies.ts';

/** A request, and fields that its reply must have. */
export interface Errand {
  message: Message;
  fields: Record<string, unknown>;
}

export interface Stored extends Errand {
  id: string;
  rows: Float32Array[];
}

const COLUMNS = 48;

export function storeOf(count: number, random: Random): Stored {
  const rows = rowsOf(count, random);
  const message = post('/v1/matrices', {}, rows);
  const id = createHash('sha256').update(Buffer.concat(message.chunks)).digest('hex');
  return {
    id,
    rows,
    message,
    fields: { id, rows: count, columns: COLUMNS, dtype: 'float32', layout: 'dense' },
  };
}

export function batchOf(count: number, random: Random): Errand {
  const rows = rowsOf(count, random);
  const results = rows.map((row) => ({
    value: dotOf(row, row),
    errorBound: 0,
    toleranceMet: true,
    n: COLUMNS,
  }));
  return { message: post('/v1/dots', { y: 'x', tolerance: 0 }, rows), fields: { results } };
}

export function productOf({ id, rows }: Stored, random: Random): Errand {
  const [x] = rowsOf(1, random) as [Float32Array];
  const fields = { values: rows.map((row) => dotOf(row, x)), errorBounds: rows.map(() => 0) };
  return { message: post(`/v1/matrices/${id}/dot`, { tolerance: 0 }, [x]), fields };
}

export function searchOf(collection: Stored[], random: Random): Errand {
  const [k, metric] = [random.pick([1, 10, 300]), random.pick(['dot', 'l2'])];
  const queries = rowsOf(random.pick([1, 3, 20]), random);
  const rows = collection.flatMap((stored) => stored.rows);
  const lists = queries.map((x) =>
    rows
      .map((a, row) => ({
        row,
        score: metric === 'dot' ? dotOf(a, x) : dotOf(a, a) - 2 * dotOf(a, x) + dotOf(x, x),
      }))
      .sort((a, b) => (metric === 'dot' ? b.score - a.score : a.score - b.score) || a.row - b.row)
      .slice(0, k),
  );
  return {
    message: post('/v1/search', { matrices: collection.map(({ id }) => id), k, metric }, queries),
    fields: {
      rows: lists.map((list) => list.map(({ row }) => row)),
      scores: lists.map((list) => list.map(({ score }) => score)),
    },
  };
}

/** As much of `actual` as `expected` names, at every depth. Arrays keep their length. */
export function partOf(actual: unknown, expected: unknown): unknown {
  if (typeof expected !== 'object' || typeof actual !== 'object' || !expected || !actual) return actual;
  const at = (whole: object, key: string | number): unknown => (whole as Record<string, unknown>)[key];
  if (Array.isArray(actual)) return actual.map((item, index) => partOf(item, at(expected, index)));
  return Object.fromEntries(
    Object.keys(expected).map((key) => [key, partOf(at(actual, key), at(expected, key))]),
  );
}

function rowsOf(count: number, random: Random): Float32Array[] {
  return times(count, () => Float32Array.from({ length: COLUMNS }, () => random.integer(-300, 300)));
}

function dotOf(a: Float32Array, x: Float32Array): number {
  return a.reduce((sum, element, at) => sum + element * (x[at] as number), 0);
}

function post(path: string, query: Message['query'], rows: Float32Array[]): Message {
  const elements = Buffer.concat(rows.map(({ buffer }) => new Uint8Array(buffer)));
  const chunks = [npyHeader('<f4', [rows.length, COLUMNS]), elements];
  return { path, query, headers: { 'content-type': 'application/x-npy' }, chunks };
}
