// Marks and scales that the experiments on sampled data share.

import * as Plot from '@observablehq/plot';
import { spreadOf } from '../../bench/measure.ts';
import { scientific } from './plot.ts';
import { where } from './trial.ts';

export interface Point {
  series: string;
  x: number;
  y: number;
}

/** Where a logarithmic axis draws smaller errors, 0 among them. */
export const LEAST_ERROR = 1e-18;

const SIZE_COLOURS = ['#dda0dd', '#b455c4', '#6a1b7a', '#111111'];

export const TOLERANCE_AXIS = logAxis('tolerance', [1e-15, 1e-11, 1e-7, 1e-3]);
export const ERROR_AXIS: Plot.ScaleOptions = {
  ...logAxis('relative error', [1e-16, 1e-12, 1e-8, 1e-4, 1]),
  domain: [LEAST_ERROR, 1],
  clamp: true,
  grid: true,
};

export function logAxis(label: string, ticks: readonly number[]): Plot.ScaleOptions {
  return { type: 'log', label, ticks, tickFormat: scientific };
}

export const sizeLabel = (n: number): string => `n = ${scientific(n)}`;

export function sizeColours(sizes: readonly number[]): Record<string, string> {
  return Object.fromEntries(sizes.map((n, index) => [sizeLabel(n), SIZE_COLOURS[index] ?? 'black']));
}

export const mean = (values: readonly number[]): number => values.reduce((a, b) => a + b) / values.length;
export const median = (values: readonly number[]): number => spreadOf(values).median;

export function dashed(points: readonly (readonly [x: number, y: number])[]): Plot.Markish {
  return Plot.line(points, { strokeDasharray: '4 3', strokeWidth: 1 });
}

/** For each series a line through its centre at each x, and a band from the least y to the greatest. */
export function bands(points: readonly Point[], centre: (values: readonly number[]) => number): Plot.Markish {
  const xs = [...new Set(points.map(({ x }) => x))];
  const data = [...new Set(points.map(({ series }) => series))].flatMap((series) =>
    xs.map((x) => {
      const ys = where(points, { series, x }).map(({ y }) => Math.max(y, LEAST_ERROR));
      return { series, x, y: centre(ys), least: Math.min(...ys), greatest: Math.max(...ys) };
    }),
  );
  return [
    Plot.areaY(data, { x: 'x', y1: 'least', y2: 'greatest', z: 'series', fill: 'series', fillOpacity: 0.15 }),
    Plot.line(data, { x: 'x', y: 'y', stroke: 'series' }),
  ];
}

/** Quartiles and median of y, with whiskers to its extremes, for a logarithmic x axis. */
export function box(series: string, x: number, values: readonly number[]): Plot.Markish {
  const data = [{ series, ...spreadOf(values), least: Math.min(...values), greatest: Math.max(...values) }];
  const sides = { x1: x / 1.35, x2: x * 1.35, stroke: 'series' };
  return [
    Plot.ruleX(data, { x, y1: 'least', y2: 'greatest', stroke: 'series' }),
    Plot.rect(data, { ...sides, y1: 'lowerQuartile', y2: 'upperQuartile', fill: 'white' }),
    Plot.ruleY(data, { ...sides, y: 'median', strokeWidth: 2.5 }),
  ];
}
