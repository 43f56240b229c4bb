// What `matrixTolerance` costs and saves on the matrices in the files that the command line names.

import { cpus } from 'node:os';
import { basename } from 'node:path';
import * as Plot from '@observablehq/plot';
import { holdMatrix } from 'qdot';
import { interleave, ratios } from '../../bench/measure.ts';
import { loadParts } from '../../src/cli/loading.ts';
import { openSource } from '../../src/cli/source.ts';
import type { SparseElements } from '../../src/common/sparse.ts';
import { asFloat64 } from '../../src/common/vector.ts';
import { storeContents } from '../../src/requests/store-contents.ts';
import type { Cell, Context } from './experiment.ts';
import { type Problem, withOnes } from './hpccg.ts';
import { logAxis, median } from './marks.ts';
import { type Figure, figure, scientific } from './plot.ts';

const TOLERANCES = Array.from({ length: 12 }, (_, step) => Number(`1e${step - 12}`));
const COLOURS = ['#332288', '#cc3399', '#44aa99', '#999933', '#882255', '#666666'];
const ROUNDS = 9;

export interface Trial {
  matrixTolerance: number;
  converged: boolean;
  /** These two are multiples of the solve's with A itself. */
  iterations: number;
  time: number;
  /** The percentage of the entries that are below `double`. */
  cheaper: number;
}

export async function problemIn(path: string): Promise<Problem> {
  const options = { layout: 'sparse', matrix: 'matrix' } as const;
  const { matrix } = await loadParts(storeContents, { matrix: await openSource(path) }, options);
  const { rows, columns, rowStarts, columnIndices, values } = matrix as SparseElements;
  return withOnes(
    await holdMatrix({ rows, columns, indptr: rowStarts, indices: columnIndices, data: asFloat64(values) }),
  );
}

export async function trialOf(
  { matrix, b }: Problem,
  matrixTolerance: number,
  rounds: number,
): Promise<Trial> {
  const solvers = { exact: () => matrix.solve(b), cheaper: () => matrix.solve(b, { matrixTolerance }) };
  const [exact, { converged, iterations, entries }] = [await solvers.exact(), await solvers.cheaper()];
  const times = await interleave(solvers, rounds);
  const all = Object.values(entries!).reduce((sum, count) => sum + count);
  return {
    matrixTolerance,
    converged,
    iterations: iterations / exact.iterations,
    time: median(ratios(times.cheaper, times.exact)),
    cheaper: 100 * (1 - entries!.double / all),
  };
}

function panelOf(
  title: string,
  trials: (Trial & { name: string })[],
  y: keyof Trial,
  scale: Plot.ScaleOptions,
): Figure['panels'][number] {
  const place = { x: 'matrixTolerance', y, stroke: 'name' };
  return {
    title,
    x: logAxis('matrixTolerance', [1e-12, 1e-9, 1e-6, 1e-3]),
    y: { grid: true, ...scale },
    marks: [
      Plot.line(trials, place),
      Plot.dot(
        trials.filter(({ converged }) => converged),
        { ...place, fill: 'name', r: 2 },
      ),
      Plot.dot(
        trials.filter(({ converged }) => !converged),
        { ...place, symbol: 'times', r: 4 },
      ),
    ],
  };
}

export async function run({ matrices, progress, savePlot, saveTable }: Context): Promise<void> {
  if (matrices.length === 0) return progress('left out, since --matrices names no file');
  const rows: Cell[][] = [];
  const trials: (Trial & { name: string })[] = [];
  const colours: Record<string, string> = {};
  for (const [place, path] of matrices.entries()) {
    const name = basename(path).replace(/\..*/, '');
    progress(name);
    const problem = await problemIn(path);
    const own: Trial[] = [];
    for (const tolerance of TOLERANCES) own.push(await trialOf(problem, tolerance, ROUNDS));
    const counts = [];
    for (const options of [{}, { dotTolerance: 1e-6 }]) {
      const { iterations, converged } = await problem.matrix.solve(problem.b, options);
      counts.push(`${iterations}${converged ? '' : ' (not converged)'}`);
    }
    const good = own.filter(({ converged }) => converged);
    const [quickest] = good.toSorted((first, second) => first.time - second.time);
    const best = quickest ? `${quickest.time.toFixed(2)} at ${scientific(quickest.matrixTolerance)}` : 'none';
    const firstFailure = own.find(({ converged }) => !converged)?.matrixTolerance;
    rows.push([name, problem.matrix.rows, ...counts, best, firstFailure ? scientific(firstFailure) : 'none']);
    trials.push(...own.map((trial) => ({ ...trial, name })));
    colours[name] = COLOURS[place % COLOURS.length]!;
  }
  saveTable(
    'matrix-tolerance',
    [
      'matrix',
      'rows',
      'iterations',
      'with `dotTolerance=1e-6`',
      'least time that converges',
      'first not converged',
    ],
    rows,
    `Times are multiples of the solve with A itself: medians of ${ROUNDS} rounds on ${cpus()[0]?.model}.`,
  );
  const multiples = trials.flatMap(({ iterations, time }) => [iterations, time]);
  const [least, most] = [Math.min(0.5, ...multiples), Math.max(2, ...multiples)];
  const ticks = [0.01, 0.1, 0.5, 1, 2, 5, 10, 100].filter((tick) => tick >= least && tick <= most);
  const multiple = {
    ...logAxis('multiple of that with A', ticks),
    domain: [least, most],
    tickFormat: String,
  };
  const panels = [
    panelOf('Entries below double', trials, 'cheaper', { label: '%', domain: [0, 100] }),
    panelOf('Iterations (×: not converged)', trials, 'iterations', multiple),
    panelOf('Time', trials, 'time', multiple),
  ];
  savePlot('matrix-tolerance', figure({ colours, panels }));
}
