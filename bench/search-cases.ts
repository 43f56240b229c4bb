// What the search suites share: their vectors, a search as it is timed, and a row for three metrics.

import { METRICS } from '../src/common/names.ts';
import type { Vector } from '../src/common/vector.ts';
import type { Engine } from '../src/engine/engine.ts';
import { Matrix } from '../src/engine/matrix.ts';
import type { Metric } from '../src/engine/search.ts';
import { Random } from '../src/samples/random.ts';
import { searchMatrixSync } from '../src/search/in-memory.ts';
import type { Found } from '../src/search/request.ts';
import { SEARCH_DEFAULTS } from './data.ts';
import { type Contender, interleave } from './measure.ts';
import { cpu } from './ours.ts';
import { emptySet, fashionMnist, glove, type VectorSet } from './real-vectors.ts';
import { type Comparison, compare, figure, type Row, type Target } from './report.ts';

export const QUERIES = 1000;

export interface SearchSet extends VectorSet {
  /** QUERIES vectors that were taken out of the set, from all over it. */
  queries: Float32Array;
}

export const gloveSet = (): SearchSet => holdOutQueries(glove());

export function* searchSets(): Generator<SearchSet> {
  yield gloveSet();
  yield holdOutQueries(fashionMnist());
  yield holdOutQueries(sharingAMean());
}

/** Like a text model's embeddings: the mean is five times as long as what is left of a row. */
function sharingAMean(): VectorSet {
  const set = emptySet('Shared mean', 100_000 + QUERIES, 1024);
  const random = new Random(1);
  const mean = Float32Array.from({ length: set.columns }, () => 5 * random.normal());
  // Drawing 1e8 normal numbers would take most of a suite's time, so a row adds two stretches of a million.
  const noise = Float32Array.from({ length: 2 ** 20 }, () => Math.SQRT1_2 * random.normal());
  const stretch = (): number => Math.floor(random.unit() * (noise.length - set.columns));
  for (let row = 0; row < set.rows; row++) {
    const [elements, first, second] = [rowOf(set, row), stretch(), stretch()];
    for (let at = 0; at < set.columns; at++)
      elements[at] = (mean[at] as number) + (noise[first + at] as number) + (noise[second + at] as number);
  }
  return set;
}

function holdOutQueries(set: VectorSet): SearchSet {
  const { elements, columns } = set;
  const [rows, spacing] = [set.rows - QUERIES, Math.floor(set.rows / QUERIES)];
  const queries = new Float32Array(QUERIES * columns);
  for (let query = 0; query < QUERIES; query++) {
    const row = query * spacing;
    queries.set(rowOf(set, row), query * columns);
    // The last rows fill the gaps.
    if (row < rows) elements.set(rowOf(set, set.rows - 1 - query), row * columns);
  }
  return { ...set, rows, elements: elements.subarray(0, rows * columns), queries };
}

export function rowOf(
  { elements, columns }: Pick<VectorSet, 'elements' | 'columns'>,
  row: number,
): Float32Array {
  return elements.subarray(row * columns, (row + 1) * columns);
}

export function floats({ buffer, byteOffset, byteLength }: Float32Array): Vector {
  return { bytes: new Uint8Array(buffer, byteOffset, byteLength), dtype: 'float32' };
}

/** Gives another query each time, so that its best rows are not in the cache from the call before. */
export function queryCycle({ queries, columns }: SearchSet): () => Float32Array {
  let next = 0;
  return () => rowOf({ elements: queries, columns }, next++ % (queries.length / columns));
}

export interface SearchOptions {
  metric: Metric;
  k?: number;
  only?: Vector;
}

/** A set as the library holds it. The calling thread takes part in a search, as it does in every peer. */
export class Searcher {
  readonly matrix: Matrix;

  constructor({ elements, columns }: VectorSet, engine: Engine = cpu) {
    this.matrix = new Matrix(engine, floats(elements), columns);
  }

  search(queries: Float32Array, options: SearchOptions): Found {
    return searchMatrixSync(this.matrix, {
      ...SEARCH_DEFAULTS,
      queries: floats(queries),
      columns: this.matrix.columns,
      ...options,
    });
  }

  close(): void {
    this.matrix.close();
  }
}

export interface MetricsComparison {
  name: string;
  peer: string;
  ours(metric: Metric): unknown;
  /** One call that serves for every metric, or one for each. */
  theirs: Contender | Record<Metric, Contender>;
  target?: Target | undefined;
  rounds: number;
  /** As `interleave` takes it. */
  pause?: number;
}

export function byMetric<Value>(make: (metric: Metric) => Value): Record<Metric, Value> {
  return Object.fromEntries(METRICS.map((metric) => [metric, make(metric)])) as Record<Metric, Value>;
}

export async function compareMetrics({
  ours,
  theirs,
  rounds,
  pause,
  target,
  ...names
}: MetricsComparison): Promise<Row> {
  const peerOf = (metric: Metric): string => (typeof theirs === 'function' ? 'peer' : `peer ${metric}`);
  const contenders: Record<string, Contender> = {};
  for (const metric of METRICS) {
    contenders[metric] = () => ours(metric);
    contenders[peerOf(metric)] = typeof theirs === 'function' ? theirs : theirs[metric];
  }
  const times = await interleave(contenders, rounds, pause);
  return worstOf(
    (metric) => ({ ...names, ourTimes: times[metric] ?? [], peerTimes: times[peerOf(metric)] ?? [] }),
    target,
  );
}

/** The metric where we do worst, by speed unless the target is a time. The detail has the other two. */
export function worstOf(comparisonOf: (metric: Metric) => Comparison, target?: Target): Row {
  const rows = byMetric((metric) => compare({ ...comparisonOf(metric), target: target ?? { atLeast: 0 } }));
  const sign = target && 'atMost' in target ? -1 : 1;
  const [worst = 'dot', ...others] = METRICS.toSorted(
    (a, b) => sign * (rows[a].ratio.median - rows[b].ratio.median),
  );
  const rest = others.map((metric) => `${metric} ${figure(rows[metric].ratio.median)}`).join(', ');
  return { ...rows[worst], target, detail: `${worst}: ${rows[worst].detail}; ${rest}` };
}
