// What the two solver experiments share: the tolerances to try, and a plot of the precisions used.

import * as Plot from '@observablehq/plot';
import type { Solution } from 'qdot';
import { PRECISION_COLOURS } from '../../src/samples/colours.ts';
import type { Figure } from './plot.ts';

export const SELECTIONS = ['paper', 'budget'] as const;
export type Selection = (typeof SELECTIONS)[number];

/** Powers of ten from 10^highest down to 1e-16. `budget` takes no tolerance from 1 up. */
export function tolerancesFor(selection: Selection, highest: number): number[] {
  const first = selection === 'budget' ? Math.min(highest, -1) : highest;
  return Array.from({ length: first + 17 }, (_, step) => Number(`1e${first - step}`));
}

/** The stacked share of each precision in each iteration's two dot products. */
export function sharePanel(
  title: string,
  { history = [] }: Pick<Solution, 'history'>,
): Figure['panels'][number] {
  const shares = history.flatMap(({ iteration, precisions }) => {
    const n = Object.values(precisions!).reduce((sum, count) => sum + count);
    return Object.entries(precisions!).map(([precision, count]) => ({
      iteration,
      precision,
      share: (100 * count) / n,
    }));
  });
  const used = new Set(shares.filter(({ share }) => share > 0).map(({ precision }) => precision));
  const drawn = shares.filter(({ precision }) => used.has(precision));
  // Steps too narrow to see would only make the file larger.
  const curve = history.length > 80 ? 'linear' : 'step';
  const order = Object.keys(PRECISION_COLOURS);
  return {
    title,
    marginLeft: 36,
    x: { label: 'iteration', ticks: 4, tickFormat: 'd' },
    y: { label: '% of components', domain: [0, 100], ticks: 4 },
    marks: [Plot.areaY(drawn, { x: 'iteration', y: 'share', fill: 'precision', order, curve })],
  };
}
