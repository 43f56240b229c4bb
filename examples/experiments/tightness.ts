// How close the error comes to the tolerance and to the bound, as n grows.

import * as Plot from '@observablehq/plot';
import { baseline } from './baseline.ts';
import type { Cell, Context } from './experiment.ts';
import { box, logAxis, median } from './marks.ts';
import { DISTRIBUTIONS, type Distribution, drawPairs, type Size } from './pairs.ts';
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

export const PAPER_TOLERANCE = 1e-16;
/** At the paper's tolerance `budget` is exact, so only a looser one shows how tight its bound is. */
export const LOOSE_TOLERANCE = 1e-8;

const SPREADS: Record<Distribution, number[]> = {
  A: Array.from({ length: 19 }, (_, index) => 10 + 5 * index),
  B: Array.from({ length: 15 }, (_, index) => 2 + 2 * index),
};
const SMALL: Size[] = [
  [1e2, 20],
  [1e3, 20],
  [1e4, 20],
  [1e5, 10],
  [1e6, 2],
];
const FULL: Size[] = [
  [1e2, 100],
  [1e3, 100],
  [1e4, 100],
  [1e5, 100],
  [1e6, 100],
  [1e7, 20],
];
const SLACK_TICKS = [1, 0, -1, -10, -100, -1000, -10_000];

export interface Sample extends Trial {
  distribution: Distribution;
  n: number;
  /** The paper's quantity: the tolerance less the relative distance from a float64 dot product. */
  slack: number;
}

export function measureTightness(distribution: Distribution, size: Size): Sample[] {
  return SPREADS[distribution].flatMap((t) =>
    drawPairs(distribution, t, size).flatMap((pair) => {
      const float64 = baseline.dot(...pair);
      return [PAPER_TOLERANCE, LOOSE_TOLERANCE].flatMap((tolerance) =>
        SELECTIONS.map((selection) => {
          const outcome = trial(pair, selection, tolerance);
          const slack = tolerance - Math.abs((float64 - outcome.value) / float64);
          return { ...outcome, distribution, n: size[0], slack };
        }),
      );
    }),
  );
}

export function run({ full, progress, savePlot, saveTable }: Context): void {
  const sizes = full ? FULL : SMALL;
  const groups = DISTRIBUTIONS.flatMap((distribution) =>
    sizes.map((size) => {
      progress(`distribution ${distribution}, n = ${scientific(size[0])}`);
      return measureTightness(distribution, size);
    }),
  );
  const samples = groups.flat();
  const lengths = sizes.map(([n]) => n);
  const panels = DISTRIBUTIONS.flatMap((distribution) => panelsOf(samples, distribution, lengths));
  const { paper, budget } = METHOD_COLOURS;
  savePlot('tightness', figure({ colours: { paper, budget }, panels, columns: 3 }));
  saveTable(
    'tightness',
    [
      'distribution',
      'n',
      'pairs',
      'median slack',
      'slack below 0',
      'true error above 1e-16',
      'violations of `errorBound`',
    ],
    groups.map(rowOf),
    `Slack and true error are at 1e-16 with \`selection=paper\`. Violations are over all ${samples.length.toLocaleString('en')} calls: both selections, at both tolerances. The float64 dot product is ${baseline.name}.`,
  );
  requireTrueBounds(samples);
}

function rowOf(group: readonly Sample[]): Cell[] {
  const { distribution, n } = group[0] as Sample;
  const byPaper = where(group, { selection: 'paper', tolerance: PAPER_TOLERANCE });
  const slacks = byPaper.map(({ slack }) => slack);
  const percent = (count: number): string => `${Math.round((100 * count) / byPaper.length)}%`;
  return [
    distribution,
    scientific(n),
    byPaper.length,
    scientific(median(slacks)),
    percent(slacks.filter((slack) => slack < 0).length),
    percent(aboveTolerance(byPaper)),
    violations(group),
  ];
}

function panelsOf(
  samples: readonly Sample[],
  distribution: Distribution,
  lengths: number[],
): Figure['panels'] {
  const x = { ...logAxis('n', lengths), inset: 6 };
  const leastSlack = Math.min(
    ...where(samples, { distribution, tolerance: PAPER_TOLERANCE }).map(({ slack }) => slack),
  );
  const boxes = (tolerance: number, quantity: (sample: Sample) => number): Plot.Markish[] =>
    lengths.flatMap((n) =>
      SELECTIONS.map((selection) => {
        const values = where(samples, { distribution, n, selection, tolerance }).map(quantity);
        return box(selection, selection === 'paper' ? n / 1.5 : n * 1.5, values);
      }),
    );
  return [
    {
      title: `${distribution}: the paper's quantity, at 1e-16`,
      x,
      y: {
        type: 'symlog',
        label: 'slack, in units of 1e-16',
        ticks: SLACK_TICKS.filter((tick) => tick >= leastSlack / PAPER_TOLERANCE),
        tickFormat: 'd',
        grid: true,
        inset: 6,
      },
      marks: [
        Plot.ruleY([0], { strokeDasharray: '4 3' }),
        boxes(PAPER_TOLERANCE, ({ slack }) => slack / PAPER_TOLERANCE),
      ],
    },
    ...[PAPER_TOLERANCE, LOOSE_TOLERANCE].map((tolerance) => ({
      title: `${distribution}: our bound, at ${scientific(tolerance)}`,
      x,
      y: { label: 'true error / errorBound', domain: [0, 1.05], grid: true },
      marks: [
        Plot.ruleY([1], { strokeDasharray: '4 3' }),
        boxes(tolerance, ({ error, errorBound }) => (errorBound === 0 ? 1 : error / errorBound)),
      ],
    })),
  ];
}
