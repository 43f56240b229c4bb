import * as Plot from '@observablehq/plot';
import { PRECISION_COLOURS } from '../../src/samples/colours.ts';
import { randomLaplacian } from '../graph-laplacian.ts';
import { doubleDot } from '../matrix.ts';
import { type Eigenpair, powerMethod } from '../power-method.ts';
import type { Cell, Context } from './experiment.ts';
import { type Figure, figure, METHOD_COLOURS, scientific } from './plot.ts';
import {
  type History,
  recordingDot,
  SELECTIONS,
  type Selection,
  sharePanel,
  tolerancesFor,
} from './solver-study.ts';

const STOP = { change: 1e-6, maxIterations: 300 };
/** The paper's largest safe tolerance, at which it plots the precisions. */
const REPORTED = 1e-7;
/** Where a logarithmic axis shows an error of 0. */
const FLOOR = 1e-16;

interface Trial {
  selection: Selection;
  tolerance: number;
  iterations: number;
  /** The distance from the eigenvalue that a float64 dot product gives. */
  error: number;
  history: History;
}

interface Sweep {
  plain: Eigenpair;
  trials: Trial[];
}

export async function sweep(size: number, seed: number): Promise<Sweep> {
  const { matrix, start } = randomLaplacian(size, seed);
  const plain = await powerMethod(matrix, start, doubleDot, STOP);
  const trials: Trial[] = [];
  for (const selection of SELECTIONS) {
    for (const tolerance of tolerancesFor(selection, 0)) {
      const { dot, history } = recordingDot(selection, tolerance);
      const { eigenvalue, iterations } = await powerMethod(matrix, start, dot, STOP);
      trials.push({
        selection,
        tolerance,
        iterations,
        error: Math.abs(eigenvalue - plain.eigenvalue),
        history,
      });
    }
  }
  return { plain, trials };
}

/** The largest tolerance at and below which the eigenvalue is within the convergence threshold, or 0. */
export function largestSafe(trials: readonly Trial[], selection: Selection): number {
  const descending = trials.filter((trial) => trial.selection === selection);
  const lastUnsafe = descending.findLastIndex(({ error }) => !(error <= STOP.change));
  return descending[lastUnsafe + 1]?.tolerance ?? 0;
}

function sweepPanels(name: string, { plain, trials }: Sweep): Figure['panels'] {
  const x = {
    type: 'log',
    label: 'tolerance',
    ticks: [1e-16, 1e-12, 1e-8, 1e-4, 1],
    tickFormat: scientific,
  } as const;
  const line = (y: (trial: Trial) => number): Plot.Line =>
    Plot.line(trials, { x: 'tolerance', y, stroke: 'selection', marker: 'circle' });
  return [
    {
      title: `${name}: iterations (dashed: float64)`,
      x,
      y: { label: 'iterations', domain: [0, STOP.maxIterations], grid: true },
      marks: [
        Plot.ruleY([plain.iterations], { strokeDasharray: '4 3' }),
        line(({ iterations }) => iterations),
      ],
    },
    {
      title: `${name}: eigenvalue error (dashed: ${scientific(STOP.change)})`,
      x,
      y: {
        type: 'log',
        label: '|λ − λ with float64|',
        domain: [FLOOR, 1],
        ticks: [FLOOR, 1e-12, 1e-8, 1e-4, 1],
        tickFormat: scientific,
        grid: true,
      },
      marks: [
        Plot.ruleY([STOP.change], { strokeDasharray: '4 3' }),
        line(({ error }) => Math.max(error, FLOOR)),
      ],
    },
  ];
}

export async function run({ full, progress, savePlot, saveTable }: Context): Promise<void> {
  const rows: Cell[][] = [];
  const sweeps = [];
  const shares = [];
  for (const size of [1e4, 1e5]) {
    const name = `n = ${scientific(size)}`;
    // The paper does not describe its graph, so several show how much the answer depends on it.
    for (const seed of full ? [1, 2, 3] : [1]) {
      progress(`${name}, graph ${seed}`);
      const result = await sweep(size, seed);
      const { plain, trials } = result;
      const count = `${plain.iterations}${plain.outcome === 'converged' ? '' : ' (not converged)'}`;
      const safe = [REPORTED, ...SELECTIONS.map((selection) => largestSafe(trials, selection))];
      rows.push([scientific(size), seed, count, plain.eigenvalue.toFixed(4), ...safe.map(scientific)]);
      if (seed !== 1) continue;
      sweeps.push(...sweepPanels(name, result));
      for (const { selection, history } of trials.filter(({ tolerance }) => tolerance === REPORTED)) {
        shares.push(sharePanel(`${name}, ${selection}`, 'x·x, for the norm', history.squares, 1));
        shares.push(sharePanel(`${name}, ${selection}`, 'x·x′, for λ', history.products, 1));
      }
    }
  }
  saveTable(
    'power-method',
    ['n', 'seed', 'iterations', 'λ', 'in the paper', '`paper`', '`budget`'],
    rows,
    'Iterations and λ with a plain float64 dot product, then the largest safe tolerance.',
  );
  const colours = { paper: METHOD_COLOURS.paper, budget: METHOD_COLOURS.budget };
  savePlot('power-method-tolerances', figure({ colours, panels: sweeps, columns: 2, height: 240 }));
  savePlot(
    'power-method-shares',
    figure({ colours: PRECISION_COLOURS, panels: shares, columns: 4, height: 170 }),
  );
}
