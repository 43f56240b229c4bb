// Error against the condition number Σ|xᵢyᵢ| / |x·y|. The paper's data are positive, so theirs is always 1.

import * as Plot from '@observablehq/plot';
import { qdotSync } from 'qdot';
import type { Pair } from '../../bench/data.ts';
import { distributionA, sample } from '../../src/samples/distributions.ts';
import { Random } from '../../src/samples/random.ts';
import { baseline } from './baseline.ts';
import type { Cell, Context } from './experiment.ts';
import { bands, LEAST_ERROR, logAxis, median } from './marks.ts';
import { type Figure, figure, METHOD_COLOURS, scientific } from './plot.ts';
import {
  aboveTolerance,
  requireTrueBounds,
  SELECTIONS,
  type Trial,
  trial,
  violations,
  where,
} from './trial.ts';

const LENGTH = 1000;
const CONDITIONS = Array.from({ length: 41 }, (_, power) => Number(`1e${power}`));
const TABULATED = CONDITIONS.filter((_, power) => power % 8 === 0);
const TOLERANCES = [1e-6, 1e-12] as const;
/** Each cancels 16 more digits of what the others left. */
const CORRECTIONS = 3;

interface Sample extends Trial {
  condition: number;
  float64Error: number;
}

const exactDot = (x: Float64Array, y: Float64Array): number => qdotSync(x, y, { tolerance: 0 }).value;

/** The first half's products are positive, and the second half's cancel them as far as the condition asks. */
export function conditionedPair(n: number, condition: number, random: Random): Pair {
  const draw = distributionA(10, random);
  const [x, y] = [sample(n, draw), sample(n, draw).fill(0, -CORRECTIONS)];
  const half = n >> 1;
  const positive = exactDot(x.subarray(0, half), y.subarray(0, half));
  const target = (2 * positive) / (condition + 1);
  const scale = (target - positive) / exactDot(x.subarray(half), y.subarray(half));
  y.set(
    y.subarray(half).map((component) => scale * component),
    half,
  );
  for (let at = n - CORRECTIONS; at < n; at++) y[at] = (target - exactDot(x, y)) / (x[at] as number);
  return [x, y];
}

export function run({ full, progress, savePlot, saveTable }: Context): void {
  const pairs = full ? 100 : 20;
  progress(`${pairs} pairs at each of ${CONDITIONS.length} condition numbers`);
  const random = new Random(1);
  const samples = CONDITIONS.flatMap((condition) =>
    Array.from({ length: pairs }, () => measure(condition, random)).flat(),
  );
  savePlot('condition', figure({ colours: METHOD_COLOURS, panels: panelsOf(samples), height: 320 }));
  const [tolerance] = TOLERANCES;
  const byPaper = where(samples, { selection: 'paper' });
  saveTable(
    'condition',
    ['condition number', 'float64', '`paper`', '`budget`', 'rounds of `budget`'],
    TABULATED.map((condition) => [
      scientific(condition),
      ...cellsOf(where(samples, { condition, tolerance })),
    ]),
    [
      `Medians of ${pairs} pairs at tolerance ${scientific(tolerance)}; float64 is ${baseline.name}.`,
      `Of each selection's ${byPaper.length.toLocaleString('en')} calls, the error was above the tolerance in`,
      `${aboveTolerance(where(samples, { selection: 'budget' }))} with \`budget\` and ${aboveTolerance(byPaper).toLocaleString('en')} with \`paper\`,`,
      `of which ${aboveTolerance(where(byPaper, { toleranceMet: true }))} claimed \`toleranceMet\`.`,
      `Violations of \`errorBound\`: ${violations(samples)}.`,
    ].join(' '),
  );
  requireTrueBounds(samples);
}

function measure(condition: number, random: Random): Sample[] {
  const pair = conditionedPair(LENGTH, condition, random);
  const [x, y] = pair;
  // One more product subtracts the float64 result from x·y before that is rounded.
  const difference = exactDot(Float64Array.of(...x, -1), Float64Array.of(...y, baseline.dot(x, y)));
  const float64Error = Math.abs(difference / exactDot(x, y));
  return TOLERANCES.flatMap((tolerance) =>
    SELECTIONS.map((selection) => ({ ...trial(pair, selection, tolerance), condition, float64Error })),
  );
}

function cellsOf(samples: readonly Sample[]): Cell[] {
  const [paper, budget] = [where(samples, { selection: 'paper' }), where(samples, { selection: 'budget' })];
  return [
    scientific(median(paper.map(({ float64Error }) => float64Error))),
    ...[paper, budget].map((trials) => scientific(median(trials.map(({ relativeError }) => relativeError)))),
    median(budget.map(({ rounds }) => rounds)),
  ];
}

function panelsOf(samples: readonly Sample[]): Figure['panels'] {
  return TOLERANCES.map((tolerance) => {
    const points = where(samples, { tolerance }).flatMap(
      ({ selection, condition, relativeError, float64Error }) => [
        { series: 'float64', x: condition, y: float64Error },
        { series: selection, x: condition, y: relativeError },
      ],
    );
    return {
      title: `Tolerance ${scientific(tolerance)}`,
      x: logAxis('condition number', TABULATED),
      y: {
        ...logAxis('relative error', [1e-16, 1e-8, 1, 1e8, 1e16, 1e24, 1e32]),
        domain: [LEAST_ERROR, 1e34],
        grid: true,
      },
      marks: [Plot.ruleY([tolerance], { strokeDasharray: '4 3' }), bands(points, median)],
    };
  });
}
