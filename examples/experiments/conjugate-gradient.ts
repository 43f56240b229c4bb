import { PRECISION_COLOURS } from '../../src/samples/colours.ts';
import { conjugateGradient } from '../conjugate-gradient.ts';
import type { Dot } from '../dot-product.ts';
import { hpccgMatrix, type Mesh } from '../hpccg.ts';
import { doubleDot, residualNorm, times } from '../matrix.ts';
import type { Cell, Context } from './experiment.ts';
import { figure, scientific } from './plot.ts';
import {
  type History,
  recordingDot,
  SELECTIONS,
  type Selection,
  sharePanel,
  tolerancesFor,
} from './solver-study.ts';
import { timeLapse } from './time-lapse.ts';

const RESIDUAL = 1e-8;

/** Each mesh, with the largest tolerance that the paper reports for it. */
const CASES: readonly { mesh: Mesh; reported: number; fullOnly?: true }[] = [
  { mesh: [100, 100, 1], reported: 1 },
  { mesh: [1000, 1000, 1], reported: 1e3 },
  { mesh: [100, 100, 10], reported: 1e2 },
  { mesh: [1000, 1000, 10], reported: 1e2, fullOnly: true },
];

interface Run {
  iterations: number;
  converged: boolean;
  /** ‖b − Ax‖ at the end. */
  residual: number;
}

type Solve = (dot: Dot, maxIterations?: number) => Promise<Run>;

export function hpccgSolver(mesh: Mesh): Solve {
  const matrix = hpccgMatrix(mesh);
  const b = times(matrix, new Float64Array(matrix.size).fill(1));
  return async (dot, maxIterations = 1000) => {
    const stop = { residual: RESIDUAL, maxIterations };
    const { x, iterations, outcome } = await conjugateGradient(matrix, b, dot, stop);
    return { iterations, converged: outcome === 'converged', residual: residualNorm(matrix, b, x) };
  };
}

/** Tries the tolerances from the largest down, until one converges in exactly `iterations`. */
export async function largestKeeping(
  solve: Solve,
  iterations: number,
  selection: Selection,
  progress: (step: string) => void = () => {},
): Promise<Run & { tolerance: number; history: History }> {
  for (const tolerance of tolerancesFor(selection, 3)) {
    progress(`${selection} at ${scientific(tolerance)}`);
    const { dot, history } = recordingDot(selection, tolerance);
    const run = await solve(dot, iterations);
    if (run.converged && run.iterations === iterations) return { ...run, tolerance, history };
  }
  throw new Error(`no tolerance of selection ${selection} keeps ${iterations} iterations`);
}

export async function run({ full, progress, savePlot, saveTable }: Context): Promise<void> {
  const rows: Cell[][] = [];
  const panels = [];
  for (const { mesh, reported } of CASES.filter(({ fullOnly }) => full || !fullOnly)) {
    const name = mesh.join('×');
    progress(`${name}, float64`);
    const solve = hpccgSolver(mesh);
    const plain = await solve(doubleDot);
    const [tolerances, residuals] = [[reported], [plain.residual]];
    for (const selection of SELECTIONS) {
      const kept = await largestKeeping(solve, plain.iterations, selection, (step) =>
        progress(`${name}, ${step}`),
      );
      tolerances.push(kept.tolerance);
      residuals.push(kept.residual);
      const setting = `${name} ${selection} ${scientific(kept.tolerance)}`;
      panels.push(sharePanel(setting, 'r·r', kept.history.squares, 0));
      panels.push(sharePanel(setting, 'p·Ap', kept.history.products, 1));
    }
    rows.push([name, plain.iterations, ...tolerances.map(scientific), residuals.map(scientific).join(', ')]);
  }
  saveTable(
    'conjugate-gradient',
    [
      'mesh',
      'iterations',
      'in the paper',
      '`paper`',
      '`budget`',
      'final ‖b − Ax‖: float64, `paper`, `budget`',
    ],
    rows,
    'The largest tolerance that keeps the iteration count of a plain float64 dot product.',
  );
  savePlot(
    'conjugate-gradient-shares',
    figure({ colours: PRECISION_COLOURS, panels, columns: 4, height: 170 }),
  );

  progress('time-lapse');
  const { mesh, reported } = CASES[0]!;
  savePlot('conjugate-gradient-time-lapse', await timeLapse(mesh, reported, hpccgSolver(mesh)));
}
