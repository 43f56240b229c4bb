import { expect } from 'vitest';
import { METRICS } from '../../../src/common/names.ts';
import { Engine } from '../../../src/engine/engine.ts';
import { Matrix } from '../../../src/engine/matrix.ts';
import { searchMatrixSync } from '../../../src/search/in-memory.ts';
import { ENGINES } from '../../support/engines.ts';
import { misaligned, vectorOf } from '../../support/vectors.ts';
import { allScores, bestOf } from './oracle.ts';

/** Every engine, and the best instruction set without its extensions, which only a search uses. */
export const SEARCHERS = [
  ...ENGINES.slice(0, 1),
  { name: 'the plain instruction set', engine: new Engine({ backend: 'cpu', isPlainSet: true }) },
  ...ENGINES.slice(1),
];

export const listsOf = ({ rows, scores }) => ({ rows: [...rows], scores: [...scores] });

/** Runs `work` on a matrix of these elements, as the first searcher or the given one holds it. */
export async function withMatrix(elements, columns, work, { engine } = SEARCHERS[0]) {
  const matrix = new Matrix(engine, elements, columns);
  try {
    return await work(matrix);
  } finally {
    matrix.close();
  }
}

/**
 * Holds every searcher to the oracle. Gives the greatest share of the pairs that one of them scored exactly,
 * or 'overflow' where that was the right answer for a metric. With `byRow` the queries are row numbers.
 */
export function checkSearch(rows: number[][], given: number[][] | number[], options = {}) {
  const { k = 10, metrics = METRICS, only, dtype = 'float64', queryDtype = dtype } = options;
  const { threshold, except, byRow } = options;
  const queries = byRow ? given.map((row) => rows[row]) : given;
  const columns = rows[0].length;
  const elements = misaligned(vectorOf(rows.flat(), dtype), 1);
  const request = {
    queries: misaligned(vectorOf(queries.flat(), queryDtype), 3),
    columns,
    k,
    only: only && vectorOf(only),
    except: except && vectorOf(except),
    threshold,
  };
  const scores = allScores(elements, request.queries, columns);
  if (byRow) Object.assign(request, { byRow, queries: vectorOf(given), columns: 1 });
  const answers = metrics.map((metric) => {
    const isEmpty = (query) => metric === 'cosine' && queries[query].every((element) => element === 0);
    const more = { except, threshold, own: byRow && given, isEmpty };
    return { metric, expected: bestOf(scores[metric], metric, k, only, more) };
  });
  const allowed = new Set(only ?? rows.keys());
  for (const row of except ?? []) allowed.delete(row);
  const pairs = queries.length * allowed.size;
  let [scoredShare, overflows] = [0, false];
  for (const { name, engine } of SEARCHERS) {
    const matrix = new Matrix(engine, elements, columns);
    for (const { metric, expected } of answers) {
      const search = () => searchMatrixSync(matrix, { ...request, metric });
      if (expected.scores.some((score) => Math.abs(score) === Number.POSITIVE_INFINITY)) {
        expect(search, `${metric} on ${name}`).toThrow(expect.objectContaining({ code: 'overflow' }));
        overflows = true;
        continue;
      }
      const found = search();
      // Comparing thousands of numbers through `expect` would take most of the time.
      const isSame = (list) =>
        found[list].length === expected[list].length &&
        found[list].every((value, at) => Object.is(value, expected[list][at]));
      if (!isSame('rows') || !isSame('scores'))
        expect(listsOf(found), `${metric} on ${name}`).toEqual(expected);
      expect(Object.values(found.rowsByBits).reduce((sum, count) => sum + count)).toBe(pairs);
      scoredShare = Math.max(scoredShare, 1 - found.rowsByBits[8] / pairs);
    }
    matrix.close();
  }
  return overflows ? 'overflow' : scoredShare;
}
