import { writeFileSync } from 'node:fs';
import * as Plot from '@observablehq/plot';
import { drawPlot, fillMark } from './pages.ts';
import { power, type Row, TABLE_HEAD, tableLine } from './report.ts';

const PAGE = new URL('../docs/performance.md', import.meta.url);
const PLOT = new URL('../docs/images/speed.svg', import.meta.url);

/** Replaces the suite's table between its two marks in the page. */
export async function publishSuite(suite: string, setting: string, rows: readonly Row[]): Promise<void> {
  const table = [TABLE_HEAD, ...rows.map(tableLine)].join('\n');
  fillMark(PAGE, 'machine', setting);
  fillMark(PAGE, suite, table);
  if (rows.some(({ point }) => point)) writeFileSync(PLOT, plotOf(rows));
}

function plotOf(rows: readonly Row[]): string {
  const points = rows.flatMap(({ point, ratio }) => (point ? [{ ...point, ...ratio }] : []));
  const sizes = [...new Set(points.map(({ n }) => n))];
  const plot = drawPlot({
    width: 720,
    height: 360,
    marginRight: 120,
    marginBottom: 40,
    x: { type: 'log', label: 'pairs, n', ticks: sizes, tickFormat: power },
    y: { type: 'log', label: "time, as a multiple of ddot's", grid: true, tickFormat: '~g' },
    marks: [
      Plot.ruleY([1], { strokeDasharray: '4 3' }),
      Plot.areaY(points, {
        x: 'n',
        y1: 'lowerQuartile',
        y2: 'upperQuartile',
        z: 'series',
        fill: 'series',
        fillOpacity: 0.15,
      }),
      Plot.line(points, { x: 'n', y: 'median', stroke: 'series', marker: true }),
      ...[...new Set(points.map(({ series }) => series))].map((name, index) =>
        Plot.text(
          points.filter(({ series, n }) => series === name && n === sizes.at(-1)),
          {
            x: 'n',
            y: 'median',
            text: 'series',
            fill: 'series',
            textAnchor: 'start',
            dx: 8,
            dy: [7, -7, 7, -7][index],
          },
        ),
      ),
    ],
  });
  return `${plot.outerHTML}\n`;
}
