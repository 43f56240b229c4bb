// Finds the embeddings nearest to a query from approximate scores, and proves that they are the true nearest.

import { Command, Option } from 'commander';
import { holdMatrix, type MatrixDotOptions, type MatrixDotResult } from 'qdot';
import { QdotClient } from 'qdot/client';
import { Random } from '../src/samples/random.ts';
import { integerFrom, runAsProgram } from './command-line.ts';

export type Scorer = (query: Float32Array, options: MatrixDotOptions) => Promise<MatrixDotResult>;

export interface Nearest {
  /** By falling score. The proof is about which rows these are, not about their order. */
  rows: number[];
  /** False only where the last of them and the next are tied, as far as float64 can tell. */
  isProven: boolean;
  absTolerance: number;
  scores: MatrixDotResult;
}

interface Flags {
  count: number;
  dimensions: number;
  url?: string;
  apiKey?: string;
}

const TOP = 10;
/** For unit vectors, whose scores are cosines. The last asks for correctly rounded scores. */
const ABS_TOLERANCES = [1e-3, 1e-6, 0];

export async function nearest(score: Scorer, query: Float32Array, top: number = TOP): Promise<Nearest> {
  for (let round = 0; ; round++) {
    const absTolerance = ABS_TOLERANCES[round] as number;
    const scores = await score(query, { tolerance: 0, absTolerance });
    const value = (row: number): number => scores.values[row] as number;
    const bound = (row: number): number => scores.errorBounds[row] as number;
    const ranking = [...scores.values.keys()].sort((a, b) => value(b) - value(a));
    const rows = ranking.slice(0, top);
    // Rounding is monotonic, so where the rounded ends are strictly apart, the true ones are too.
    const floor = Math.min(...rows.map((row) => value(row) - bound(row)));
    const isProven = ranking.slice(top).every((row) => value(row) + bound(row) < floor);
    if (isProven || absTolerance === 0) return { rows, isProven, absTolerance, scores };
  }
}

export function randomEmbedding(random: Random, dimensions: number): Float32Array {
  const embedding = Float32Array.from({ length: dimensions }, () => random.normal());
  const norm = Math.sqrt(embedding.reduce((sum, element) => sum + element * element, 0));
  return embedding.map((element) => element / norm);
}

export async function scorerOf(embeddings: Float32Array[], url?: string, apiKey?: string): Promise<Scorer> {
  if (url === undefined) return (await holdMatrix(embeddings)).dot;
  const { matrices } = new QdotClient(url, { apiKey });
  const { id } = await matrices.store(embeddings);
  return (query, options) => matrices.dot(id, query, options);
}

async function main({ count, dimensions, url, apiKey }: Flags): Promise<void> {
  const random = new Random(1);
  const embeddings = Array.from({ length: count }, () => randomEmbedding(random, dimensions));
  const score = await scorerOf(embeddings, url, apiKey);
  const { rows, isProven, absTolerance, scores } = await nearest(score, randomEmbedding(random, dimensions));
  for (const row of rows) {
    console.log(
      `row ${row}: ${scores.values[row]?.toFixed(6)} ± ${scores.errorBounds[row]?.toExponential(1)}`,
    );
  }
  const verdict = isProven ? `Proven to be the true top ${rows.length}` : 'The last place is tied';
  console.log(
    `${verdict}, at absTolerance ${absTolerance}, with ${scores.rowsByBits[16]} of ${count} rows read at 16 bits.`,
  );
}

await runAsProgram(
  import.meta.url,
  new Command('nearest-embeddings')
    .option('--count <number>', 'how many random embeddings to search', integerFrom(1), 20_000)
    .option('--dimensions <number>', 'the length of each', integerFrom(1), 384)
    .option('--url <url>', 'a qdot service to store them on, in place of the library')
    .addOption(new Option('--api-key <key>', "the service's API key").env('QDOT_API_KEY'))
    .action(main),
);
