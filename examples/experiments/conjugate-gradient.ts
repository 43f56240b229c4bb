import type { Solution } from 'qdot';
import { PRECISION_COLOURS } from '../../src/samples/colours.ts';
import type { Cell, Context } from './experiment.ts';
import { AS_IN_THE_PAPER, hpccg, type Mesh, type Problem } from './hpccg.ts';
import { figure, scientific } from './plot.ts';
import { SELECTIONS, type Selection, sharePanel, tolerancesFor } from './solver-study.ts';
import { timeLapse } from './time-lapse.ts';

/** Each mesh, with the largest tolerance that the paper reports for it. */
const CASES: readonly { mesh: Mesh; reported: number; fullOnly?: true }[] = [
  { mesh: [100, 100, 1], reported: 1 },
  { mesh: [1000, 1000, 1], reported: 1e3 },
  { mesh: [100, 100, 10], reported: 1e2 },
  { mesh: [1000, 1000, 10], reported: 1e2, fullOnly: true },
];

/** Tries the tolerances from the largest down, until one converges within `maxIterations`. */
export async function largestKeeping(
  { matrix, b }: Problem,
  maxIterations: number,
  selection: Selection,
  progress: (step: string) => void = () => {},
): Promise<Solution & { dotTolerance: number }> {
  for (const dotTolerance of tolerancesFor(selection, 3)) {
    progress(`${selection} at ${scientific(dotTolerance)}`);
    const solution = await matrix.solve(b, {
      ...AS_IN_THE_PAPER,
      selection,
      dotTolerance,
      maxIterations,
      history: true,
    });
    if (solution.converged) return { ...solution, dotTolerance };
  }
  throw new Error(`no tolerance of selection ${selection} keeps ${maxIterations} iterations`);
}

export async function run({ full, progress, savePlot, saveTable }: Context): Promise<void> {
  const rows: Cell[][] = [];
  const panels = [];
  for (const { mesh, reported } of CASES.filter(({ fullOnly }) => full || !fullOnly)) {
    const name = mesh.join('×');
    progress(`${name}, exact`);
    const problem = await hpccg(mesh);
    const { x, iterations, residualBound, errorBound } = await problem.matrix.solve(problem.b, {
      ...AS_IN_THE_PAPER,
      verify: true,
    });
    const error = x.reduce((most, element) => Math.max(most, Math.abs(element - 1)), 0);
    if (typeof errorBound !== 'number' || error > errorBound)
      throw new Error(
        `expected a true errorBound on ${name}, received ${errorBound} for an error of ${error}`,
      );
    const [tolerances, residuals] = [[reported], [residualBound]];
    for (const selection of SELECTIONS) {
      const kept = await largestKeeping(problem, iterations, selection, (step) =>
        progress(`${name}, ${step}`),
      );
      tolerances.push(kept.dotTolerance);
      residuals.push(kept.residualBound);
      panels.push(sharePanel(`${name} ${selection} ${scientific(kept.dotTolerance)}`, kept));
    }
    const lists = [residuals, [error, errorBound]].map((list) => list.map(scientific).join(', '));
    rows.push([name, iterations, ...tolerances.map(scientific), ...lists]);
  }
  saveTable(
    'conjugate-gradient',
    [
      'mesh',
      'iterations',
      'in the paper',
      '`paper`',
      '`budget`',
      '`residualBound`: `exact`, `paper`, `budget`',
      '`exact`: true error, `errorBound`',
    ],
    rows,
    'The iterations with exact dot products, then the largest `dotTolerance` that needs no more.',
  );
  savePlot(
    'conjugate-gradient-shares',
    figure({ colours: PRECISION_COLOURS, panels, columns: 4, height: 170 }),
  );

  progress('time-lapse');
  const { mesh, reported } = CASES[0]!;
  savePlot('conjugate-gradient-time-lapse', await timeLapse(mesh, reported));
}
