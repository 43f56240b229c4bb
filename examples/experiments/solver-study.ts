// What the two solver experiments share: the tolerances to try, and a record of the precisions used.

import * as Plot from '@observablehq/plot';
import { type DotResult, qdotSync } from 'qdot';
import { PRECISION_COLOURS } from '../../src/samples/colours.ts';
import type { Dot, DotChoice } from '../dot-product.ts';
import type { Figure } from './plot.ts';

export type Selection = DotChoice['selection'];
export const SELECTIONS: readonly Selection[] = ['paper', 'budget'];

type Precisions = DotResult['precisions'];

/** The precisions of each call in turn. Both solvers take one square and one other product an iteration. */
export interface History {
  readonly squares: Precisions[];
  readonly products: Precisions[];
}

/** Powers of ten from 10^highest down to 1e-16. `budget` takes no tolerance from 1 up. */
export function tolerancesFor(selection: Selection, highest: number): number[] {
  const first = selection === 'budget' ? Math.min(highest, -1) : highest;
  return Array.from({ length: first + 17 }, (_, step) => Number(`1e${first - step}`));
}

export function recordingDot(selection: Selection, tolerance: number): { dot: Dot; history: History } {
  const history: History = { squares: [], products: [] };
  const dot: Dot = (x, y) => {
    const { value, precisions } = qdotSync(x, y, { selection, tolerance, bins: false });
    (x === y ? history.squares : history.products).push(precisions);
    return value;
  };
  return { dot, history };
}

/** The stacked share of each precision, where `calls[0]` belongs to iteration `first`. */
export function sharePanel(
  title: string,
  product: string,
  calls: readonly Precisions[],
  first: number,
): Figure['panels'][number] {
  const shares = calls.flatMap((counts, index) => {
    const n = Object.values(counts).reduce((sum, count) => sum + count);
    return Object.entries(counts).map(([precision, count]) => ({
      iteration: first + index,
      precision,
      share: (100 * count) / n,
    }));
  });
  const used = new Set(shares.filter(({ share }) => share > 0).map(({ precision }) => precision));
  const drawn = shares.filter(({ precision }) => used.has(precision));
  // Steps too narrow to see would only make the file larger.
  const curve = calls.length > 80 ? 'linear' : 'step';
  const order = Object.keys(PRECISION_COLOURS);
  return {
    title,
    marginLeft: 36,
    x: { label: 'iteration', ticks: 4, tickFormat: 'd' },
    y: { label: `% of ${product}`, domain: [0, 100], ticks: 4 },
    marks: [Plot.areaY(drawn, { x: 'iteration', y: 'share', fill: 'precision', order, curve })],
  };
}
