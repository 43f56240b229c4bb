import * as Plot from '@observablehq/plot';
import type { Eigenpair } from 'qdot';
import { PRECISION_COLOURS } from '../../src/samples/colours.ts';
import type { Cell, Context } from './experiment.ts';
import { randomLaplacian } from './graph-laplacian.ts';
import { type Figure, figure, METHOD_COLOURS, scientific } from './plot.ts';
import { SELECTIONS, type Selection, sharePanel, tolerancesFor } from './solver-study.ts';

/** The paper stops where λ moves by this. */
const CHANGE = 1e-6;
/** λ moves by about 2·λ·tolerance² in an iteration, which on these graphs is a little below that. */
const STOP = { tolerance: 1e-4, maxIterations: 300, history: true };
/** The paper's largest safe tolerance, at which it plots the precisions. */
const REPORTED = 1e-7;
/** Where a logarithmic axis shows an error of 0. */
const FLOOR = 1e-16;

interface Trial extends Pick<Eigenpair, 'iterations' | 'history'> {
  selection: Selection;
  tolerance: number;
  /** The distance from the eigenvalue that exact dot products give. */
  error: number;
}

interface Sweep {
  exact: Eigenpair;
  trials: Trial[];
}

export async function sweep(size: number, seed: number): Promise<Sweep> {
  const { matrix, x0 } = await randomLaplacian(size, seed);
  const exact = await matrix.eigenvalue({ ...STOP, x0 });
  const trials: Trial[] = [];
  for (const selection of SELECTIONS) {
    for (const tolerance of tolerancesFor(selection, 0)) {
      const { value, iterations, history } = await matrix.eigenvalue({
        ...STOP,
        x0,
        selection,
        dotTolerance: tolerance,
      });
      trials.push({ selection, tolerance, iterations, error: Math.abs(value - exact.value), history });
    }
  }
  return { exact, trials };
}

/** The largest tolerance at and below which the eigenvalue is within the convergence threshold, or 0. */
export function largestSafe(trials: readonly Trial[], selection: Selection): number {
  const descending = trials.filter((trial) => trial.selection === selection);
  const lastUnsafe = descending.findLastIndex(({ error }) => !(error <= CHANGE));
  return descending[lastUnsafe + 1]?.tolerance ?? 0;
}

function sweepPanels(name: string, { exact, trials }: Sweep): Figure['panels'] {
  const x = {
    type: 'log',
    label: 'dotTolerance',
    ticks: [1e-16, 1e-12, 1e-8, 1e-4, 1],
    tickFormat: scientific,
  } as const;
  const line = (y: (trial: Trial) => number): Plot.Line =>
    Plot.line(trials, { x: 'tolerance', y, stroke: 'selection', marker: 'circle' });
  return [
    {
      title: `${name}: iterations (dashed: exact)`,
      x,
      y: { label: 'iterations', domain: [0, STOP.maxIterations], grid: true },
      marks: [
        Plot.ruleY([exact.iterations], { strokeDasharray: '4 3' }),
        line(({ iterations }) => iterations),
      ],
    },
    {
      title: `${name}: eigenvalue error (dashed: ${scientific(CHANGE)})`,
      x,
      y: {
        type: 'log',
        label: '|λ − λ with exact|',
        domain: [FLOOR, 1],
        ticks: [FLOOR, 1e-12, 1e-8, 1e-4, 1],
        tickFormat: scientific,
        grid: true,
      },
      marks: [Plot.ruleY([CHANGE], { strokeDasharray: '4 3' }), line(({ error }) => Math.max(error, FLOOR))],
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
      const { exact, trials } = result;
      const count = `${exact.iterations}${exact.converged ? '' : ' (not converged)'}`;
      const safe = [REPORTED, ...SELECTIONS.map((selection) => largestSafe(trials, selection))];
      rows.push([scientific(size), seed, count, exact.value.toFixed(4), ...safe.map(scientific)]);
      if (seed !== 1) continue;
      sweeps.push(...sweepPanels(name, result));
      for (const trial of trials.filter(({ tolerance }) => tolerance === REPORTED))
        shares.push(sharePanel(`${name}, ${trial.selection}`, trial));
    }
  }
  saveTable(
    'power-method',
    ['n', 'seed', 'iterations', 'λ', 'in the paper', '`paper`', '`budget`'],
    rows,
    'Iterations and λ with exact dot products, then the largest safe `dotTolerance`.',
  );
  const colours = { paper: METHOD_COLOURS.paper, budget: METHOD_COLOURS.budget };
  savePlot('power-method-tolerances', figure({ colours, panels: sweeps, columns: 2, height: 240 }));
  savePlot(
    'power-method-shares',
    figure({ colours: PRECISION_COLOURS, panels: shares, columns: 4, height: 170 }),
  );
}
