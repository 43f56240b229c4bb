// How much of the tolerance the best plan could use, beside what the selections do use.

import { Engine } from '../../src/engine/engine.ts';
import { bestErrors } from './best-plan.ts';
import type { Context } from './experiment.ts';
import { bands, dashed, ERROR_AXIS, median, type Point, TOLERANCE_AXIS } from './marks.ts';
import { drawPairs, SPREADS, TOLERANCES } from './pairs.ts';
import { figure, METHOD_COLOURS, scientific } from './plot.ts';
import { SELECTIONS, trial, where } from './trial.ts';

/** So at most 8 bins, and 5^8 plans. */
const LENGTH = 8;
const BEST = 'best plan';

export function run({ full, progress, savePlot, saveTable }: Context): void {
  const pairs = full ? 50 : 20;
  const engine = new Engine({ backend: 'cpu' });
  const groups = SPREADS.map((t) => {
    progress(`t = ${t}`);
    const points = drawPairs('B', t, [LENGTH, pairs]).flatMap((pair) =>
      bestErrors(engine, pair, TOLERANCES).flatMap((best, index): Point[] => {
        const x = TOLERANCES[index] as number;
        const chosen = SELECTIONS.map((series) => ({ series, x, y: trial(pair, series, x).relativeError }));
        return [{ series: BEST, x, y: best }, ...chosen];
      }),
    );
    return { t, points };
  });
  const colours = { [BEST]: '#111111', paper: METHOD_COLOURS.paper, budget: METHOD_COLOURS.budget };
  const panels = groups.map(({ t, points }) => ({
    title: `B, t = ${t}, n = ${LENGTH}`,
    x: TOLERANCE_AXIS,
    y: ERROR_AXIS,
    marks: [bands(points, median), dashed(TOLERANCES.map((tolerance) => [tolerance, tolerance]))],
  }));
  savePlot('potential', figure({ colours, panels }));
  saveTable(
    'potential',
    ['t', 'best plan: median used', '`paper`', '`budget`', '`paper` above the tolerance'],
    groups.map(({ t, points }) => [
      t,
      ...[BEST, ...SELECTIONS].map((series) =>
        scientific(median(where(points, { series }).map(({ x, y }) => y / x))),
      ),
      where(points, { series: 'paper' }).filter(({ x, y }) => y > x).length,
    ]),
    `Each row is over ${pairs} pairs from B, at ${TOLERANCES.length} tolerances.`,
  );
}
