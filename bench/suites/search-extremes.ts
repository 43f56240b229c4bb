import { METRICS } from '../../src/common/names.ts';
import { Matrix } from '../../src/engine/matrix.ts';
import { discard } from '../../src/engine/memory.ts';
import { multiplySync } from '../../src/engine/product.ts';
import type { Metric } from '../../src/engine/search.ts';
import { Random } from '../../src/samples/random.ts';
import { searchMatrixSync } from '../../src/search/in-memory.ts';
import { drawVector, SEARCH_DEFAULTS, vectorOf } from '../data.ts';
import type { Contender } from '../measure.ts';
import { cpu } from '../ours.ts';
import { blasScorer } from '../peers/blas-scores.ts';
import { emptySet, type VectorSet } from '../real-vectors.ts';
import { type Effort, power, type Row, racer } from '../report.ts';
import {
  byMetric,
  compareMetrics,
  floats,
  gloveSet,
  queryCycle,
  rowOf,
  Searcher,
  type SearchSet,
} from '../search-cases.ts';

const HALF_AS_FAST = { atLeast: 0.5 };

export async function* extremes({ quick, rounds }: Effort): AsyncGenerator<Row> {
  const set = gloveSet();
  const query = set.queries.slice(0, set.columns);
  const equal = reordered(set, () => 1);
  yield besideExactProduct('Equal rows', rounds, () => ({ rows: equal, query }));

  // The rows and the query have no column in common. Under l2 each row is the query.
  const halved = reordered(set, (row) => row);
  for (let row = 0; row < set.rows; row++) rowOf(halved, row).fill(0, 0, set.columns / 2);
  yield besideExactProduct('All scores 0', rounds, (metric) =>
    metric === 'l2'
      ? { rows: equal, query: rowOf(set, 1) }
      : { rows: halved, query: query.slice().fill(0, set.columns / 2) },
  );

  yield* sortedBesideShuffled(set, query, rounds);
  yield farBesideNear(rounds);
  for (const rows of quick ? [1e5, 1e6] : [1e5, 1e6, 1e7]) yield grown(set, rows, Math.min(rounds, 11));
}

function reordered(set: VectorSet, sourceOf: (row: number) => number): VectorSet {
  const copy = emptySet(set.name, set.rows, set.columns);
  for (let row = 0; row < set.rows; row++) rowOf(copy, row).set(rowOf(set, sourceOf(row)));
  return copy;
}

async function besideExactProduct(
  name: string,
  rounds: number,
  caseOf: (metric: Metric) => { rows: VectorSet; query: Float32Array },
): Promise<Row> {
  const [ours, theirs] = [{}, {}] as [Record<Metric, Contender>, Record<Metric, Contender>];
  const held: { close(): void }[] = [];
  for (const metric of METRICS) {
    const { rows, query } = caseOf(metric);
    const [searcher, matrix] = [
      new Searcher(rows),
      await Matrix.of(cpu, floats(rows.elements), rows.columns),
    ];
    const results = new Float64Array(2 * rows.rows);
    ours[metric] = () => searcher.search(query, { metric });
    theirs[metric] = () => multiplySync(matrix, floats(query), { tolerance: 0, absTolerance: 0 }, results);
    held.push(searcher, matrix);
  }
  const row = await compareMetrics({
    name,
    peer: 'the exact product',
    ours: (metric) => ours[metric](),
    theirs,
    target: HALF_AS_FAST,
    rounds,
  });
  for (const matrix of held) matrix.close();
  return row;
}

async function* sortedBesideShuffled(
  set: VectorSet,
  query: Float32Array,
  rounds: number,
): AsyncGenerator<Row> {
  const random = new Random(1);
  const orderedBy = (merits: Float64Array): Searcher => {
    const order = Uint32Array.from(merits.keys()).sort(
      (a, b) => (merits[a] as number) - (merits[b] as number),
    );
    return new Searcher(reordered(set, (row) => order[row] as number));
  };
  const shuffled = orderedBy(Float64Array.from({ length: set.rows }, () => random.unit()));
  const sorted = byMetric((metric) =>
    orderedBy(Float64Array.from({ length: set.rows }, (_, row) => meritOf(metric, rowOf(set, row), query))),
  );
  for (const count of [1, 64]) {
    const queries = Float32Array.from(
      { length: count * set.columns },
      (_, at) => query[at % set.columns] as number,
    );
    yield compareMetrics({
      name: `Sorted from worst to best, ${count === 1 ? 'one query' : `${count} copies of it`}`,
      peer: 'shuffled',
      ours: (metric) => sorted[metric].search(queries, { metric }),
      theirs: byMetric((metric) => () => shuffled.search(queries, { metric })),
      target: HALF_AS_FAST,
      rounds,
    });
  }
  for (const searcher of [shuffled, ...Object.values(sorted)]) searcher.close();
}

async function farBesideNear(rounds: number): Promise<Row> {
  const [rows, count, columns] = [5000, 256, 1536];
  const searchAround = (mean: number): Contender => {
    const random = new Random(1);
    const draw = (vectors: number) => vectorOf(drawVector(vectors * columns, () => mean + random.normal()));
    const [matrix, queries] = [new Matrix(cpu, draw(rows), columns), draw(count)];
    return () => searchMatrixSync(matrix, { ...SEARCH_DEFAULTS, queries, columns, metric: 'l2' });
  };
  const name = 'l2 around 1e6: 256 queries, 5,000 × 1,536 Gaussian float64';
  return racer(rounds)(name, searchAround(1e6), 'the same around 0', searchAround(0), 3);
}

/** Orders the rows as the metric does, with the best highest. */
function meritOf(metric: Metric, row: Float32Array, query: Float32Array): number {
  let [product, squares] = [0, 0];
  row.forEach((element, at) => {
    product += element * (query[at] as number);
    squares += element * element;
  });
  return { dot: product, cosine: product / Math.sqrt(squares), l2: 2 * product - squares }[metric];
}

/** Each row is the mean of two words, so that any number of them are distinct and like GloVe's. */
async function grown(words: SearchSet, rows: number, rounds: number): Promise<Row> {
  const [set, random] = [emptySet('', rows, words.columns), new Random(rows)];
  const { elements: from, columns } = words;
  for (let row = 0; row < rows; row++) {
    const [elements, first, second] = [
      rowOf(set, row),
      (row % words.rows) * columns,
      Math.floor(random.unit() * words.rows) * columns,
    ];
    for (let at = 0; at < columns; at++)
      elements[at] = ((from[first + at] as number) + (from[second + at] as number)) / 2;
  }
  const [searcher, nextQuery, score] = [new Searcher(set), queryCycle(words), blasScorer(set)];
  const row = await compareMetrics({
    name: `${power(rows)} rows`,
    peer: 'sgemv',
    ours: (metric) => searcher.search(nextQuery(), { metric }),
    theirs: () => score(nextQuery()),
    rounds,
  });
  searcher.close();
  discard(set.elements.buffer as ArrayBuffer);
  return row;
}
