// How much of the tolerance each selection uses. The paper's effectiveness is the part left over.

import type { Cell, Context } from './experiment.ts';
import { bands, dashed, ERROR_AXIS, mean, median, sizeColours, sizeLabel, TOLERANCE_AXIS } from './marks.ts';
import { DISTRIBUTIONS, type Distribution, drawPairs, type Size, SPREADS, TOLERANCES } from './pairs.ts';
import { type Figure, figure, scientific } from './plot.ts';
import {
  aboveTolerance,
  requireTrueBounds,
  SELECTIONS,
  type Trial,
  trial,
  violations,
  where,
} from './trial.ts';

const SMALL: Size[] = [
  [1e5, 50],
  [1e6, 10],
  [1e7, 1],
];
const FULL: Size[] = [
  [1e5, 50],
  [1e6, 50],
  [1e7, 20],
  [1e8, 2],
];

interface Sample extends Trial {
  distribution: Distribution;
  t: number;
  n: number;
}

export function run({ full, progress, savePlot, saveTable }: Context): void {
  const sizes = full ? FULL : SMALL;
  const cases = DISTRIBUTIONS.flatMap((distribution) => SPREADS.map((t) => ({ distribution, t })));
  const samples = cases.flatMap(({ distribution, t }) =>
    sizes.flatMap((size) => {
      progress(`distribution ${distribution}, t = ${t}, ${sizeLabel(size[0])}`);
      return measure(distribution, t, size);
    }),
  );
  const colours = sizeColours(sizes.map(([n]) => n));
  const panels = DISTRIBUTIONS.flatMap((distribution) => panelsOf(samples, distribution));
  savePlot('effectiveness', figure({ colours, panels, columns: SPREADS.length, height: 220 }));
  const counts = sizes.map(([n, pairs]) => `${pairs} at ${sizeLabel(n)}`).join(', ');
  saveTable(
    'effectiveness',
    [
      'distribution',
      't',
      ...SELECTIONS.flatMap((name) => [`\`${name}\`: median used`, 'most used', 'above the tolerance']),
    ],
    cases.map((kind) => [kind.distribution, kind.t, ...cellsOf(where(samples, kind))]),
    `Pairs for each row: ${counts}. Violations of \`errorBound\` in ${samples.length.toLocaleString('en')} calls: ${violations(samples)}.`,
  );
  requireTrueBounds(samples);
}

function measure(distribution: Distribution, t: number, size: Size): Sample[] {
  return drawPairs(distribution, t, size).flatMap((pair) =>
    SELECTIONS.flatMap((selection) =>
      TOLERANCES.map((tolerance) => ({ ...trial(pair, selection, tolerance), distribution, t, n: size[0] })),
    ),
  );
}

function cellsOf(samples: readonly Sample[]): Cell[] {
  return SELECTIONS.flatMap((selection) => {
    const trials = where(samples, { selection });
    const used = trials.map(({ relativeError, tolerance }) => relativeError / tolerance);
    return [scientific(median(used)), Math.max(...used).toPrecision(2), aboveTolerance(trials)];
  });
}

function panelsOf(samples: readonly Sample[], distribution: Distribution): Figure['panels'] {
  return SELECTIONS.flatMap((selection) =>
    SPREADS.map((t) => {
      const points = where(samples, { distribution, selection, t }).map(
        ({ n, tolerance, relativeError }) => ({
          series: sizeLabel(n),
          x: tolerance,
          y: relativeError,
        }),
      );
      return {
        title: `${distribution}, t = ${t}, ${selection}`,
        x: TOLERANCE_AXIS,
        y: ERROR_AXIS,
        marks: [dashed(TOLERANCES.map((tolerance) => [tolerance, tolerance])), bands(points, mean)],
      };
    }),
  );
}
