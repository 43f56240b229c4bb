import * as Plot from '@observablehq/plot';
import type { SolverStep } from '../../api/solvers.ts';
import { sharesOf } from '../figures.ts';

/** The residual by iteration, for each run that has begun. */
export type Curves = Record<'exact' | 'approximate', readonly SolverStep[]>;

/** More bars than this would be thinner than a pixel. */
const MAX_BARS = 200;

export function residualChart(curves: Curves, target: number | undefined, width: number): Plot.PlotOptions {
  // A residual of 0 has no place on this scale.
  const line = (steps: readonly SolverStep[], style: Plot.LineOptions): Plot.Markish =>
    Plot.line(
      steps.filter(({ residual }) => residual > 0),
      { x: 'iteration', y: 'residual', marker: steps.length < 20 ? 'dot' : 'none', ...style },
    );
  const targets = target ? [target] : [];
  return {
    ariaLabel: 'The residual of each run, by iteration',
    x: iterationAxis(curves, width),
    y: { type: 'log', label: null, grid: true, ticks: 5, tickSize: 0, tickFormat: '.0e', nice: true },
    marks: [
      Plot.ruleY(targets, { strokeDasharray: '4 3' }),
      Plot.text(targets, { y: (y: number) => y, text: () => 'target', frameAnchor: 'left', dx: 4, dy: -8 }),
      line(curves.exact, { stroke: 'var(--edge)', strokeWidth: 4, className: 'exact' }),
      line(curves.approximate, { stroke: 'var(--accent)', className: 'approximate' }),
    ],
  };
}

/** The paper's figure. Each bar reaches back to the iteration of the one before it. */
export function precisionChart(curves: Curves, width: number): Plot.PlotOptions {
  const stride = Math.ceil(curves.approximate.length / MAX_BARS);
  const steps = curves.approximate.filter((_, at, all) => (all.length - 1 - at) % stride === 0);
  const bars = steps.flatMap(({ iteration, precisions }, at) =>
    (precisions ? sharesOf({ precisions }) : []).map(([precision, count]) => ({
      from: steps[at - 1]?.iteration ?? 0,
      iteration,
      precision,
      count,
    })),
  );
  const ends = curves.exact.slice(-1);
  const x = iterationAxis(curves, width);
  const textAnchor = (ends[0]?.iteration ?? 0) > lastIteration(curves) / 2 ? 'end' : 'start';
  return {
    ariaLabel: 'The share of each precision, by iteration',
    x,
    y: { domain: [0, 1], label: null, ticks: 4, tickSize: 0, tickFormat: '%' },
    marks: [
      Plot.rectY(bars, {
        x1: 'from',
        x2: 'iteration',
        y: 'count',
        fill: 'precision',
        offset: 'normalize',
        shapeRendering: 'crispEdges',
      }),
      Plot.ruleX(ends, { x: 'iteration', strokeDasharray: '4 3', strokeWidth: 1.5 }),
      Plot.text(ends, { x: 'iteration', y: 1, dy: -10, text: () => 'end of the exact run', textAnchor }),
    ],
  };
}

function lastIteration({ exact, approximate }: Curves): number {
  return Math.max(1, exact.at(-1)?.iteration ?? 0, approximate.at(-1)?.iteration ?? 0);
}

function iterationAxis(curves: Curves, width: number): Plot.ScaleOptions {
  const last = lastIteration(curves);
  return {
    domain: [0, last],
    label: 'iteration',
    labelAnchor: 'center',
    labelArrow: 'none',
    ticks: Math.min(last, width / 90),
    tickSize: 0,
    tickPadding: 6,
    tickFormat: ',d',
  };
}
