import * as Plot from '@observablehq/plot';
import type { Bin, DotResult } from '../../api/dot.ts';
import { sharesOf } from '../figures.ts';
import { countText, errorText, shareText, toleranceText } from '../words.ts';

export interface SweepPoint {
  tolerance: number;
  result: DotResult;
}

export function histogram(bins: readonly Bin[], width: number): Plot.PlotOptions {
  const exponents = bins.map(({ exponent }) => exponent);
  const [low, high] = bins.length ? [Math.min(...exponents) - 1, Math.max(...exponents) + 1] : [-1, 1];
  const slot = (width - 56) / (high - low);
  const whole = (tick: number, text: string): string => (Number.isInteger(tick) ? text : '');
  const compact = new Intl.NumberFormat('en', { notation: 'compact' });
  return {
    ariaLabel: `Histogram of ${countText(bins.length, 'bin')}, coloured by precision`,
    x: {
      domain: [low, high],
      label: 'exponent of the product, base 2',
      labelAnchor: 'center',
      labelArrow: 'none',
      ticks: width / 70,
      tickSize: 0,
      tickPadding: 6,
      tickFormat: (tick: number) => whole(tick, String(tick).replace('-', '−')),
    },
    y: {
      label: 'products',
      labelArrow: 'none',
      grid: true,
      ticks: 5,
      tickSize: 0,
      tickFormat: (tick: number) => whole(tick, compact.format(tick)),
    },
    marks: [
      Plot.ruleY([0], { strokeOpacity: 0.3 }),
      // Rules, not rectangles, so that a bin among thousands is still a pixel wide.
      Plot.ruleX(bins, {
        x: 'exponent',
        y1: 'count',
        y2: 0,
        // The few largest products decide the result, and must not vanish beside the many.
        insetTop: -1.5,
        stroke: 'precision',
        strokeWidth: Math.min(48, Math.max(1, slot * 0.82)),
        title: (bin: Bin) =>
          `exponent ${bin.exponent}: ${bin.precision}\n${countText(bin.count, 'product')}\nerror at most ${errorText(bin.errorBound)}`,
        tip: { pointer: 'x', lineHeight: 1.3 },
      }),
    ],
  };
}

export function sweepChart(points: readonly SweepPoint[], current: number, width: number): Plot.PlotOptions {
  const rows = points.flatMap(({ tolerance, result }) =>
    sharesOf(result).map(([precision, count]) => ({
      tolerance,
      precision,
      share: count / result.n,
      title: `at ${toleranceText(tolerance)}: ${shareText(count, result.n)} ${precision}`,
    })),
  );
  const tolerances = points.map(({ tolerance }) => tolerance);
  const labelStep = width < 360 ? 5 : width < 760 ? 3 : 1;
  return {
    ariaLabel: `The share of each precision at ${countText(points.length, 'tolerance')}`,
    x: {
      type: 'band',
      domain: tolerances,
      label: 'tolerance',
      padding: 0.14,
      tickSize: 0,
      tickPadding: 6,
      ticks: tolerances.filter((_, at) => at % labelStep === 0),
      tickFormat: toleranceText,
    },
    y: { domain: [0, 1], label: null, ticks: 4, tickSize: 0, tickFormat: '%' },
    marks: [
      Plot.barY(rows, { x: 'tolerance', y: 'share', fill: 'precision', title: 'title', tip: true }),
      Plot.text(
        tolerances.filter((tolerance) => tolerance === current),
        { x: (tolerance: number) => tolerance, y: 1, dy: -10, text: () => '▼' },
      ),
    ],
  };
}
