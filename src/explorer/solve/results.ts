import type { SolverProgress, SolverStep } from '../../api/solvers.ts';
import { npyFile } from '../call.ts';
import { Chart } from '../chart.ts';
import { button, element, find, save } from '../dom.ts';
import { colourKey, figures, shares, verdict } from '../figures.ts';
import { numberText, valueText } from '../words.ts';
import { precisionChart, residualChart } from './charts.ts';
import { proofText, type Solved } from './words.ts';

export interface Run {
  /** Those heard of so far, and at the end its history. */
  steps: SolverStep[];
  target?: SolverProgress['target'];
  result?: Solved;
}

export type Runs = Record<'exact' | 'approximate', Run>;

const ABOUT = {
  exact: 'Each dot product is correctly rounded.',
  approximate: 'The selection lowers the precisions. The proof is as strict, and for the matrix as stored.',
};

const residuals = new Chart(find('#residuals'));
const precisions = new Chart(find('#precisions'));

export function drawResiduals({ exact, approximate }: Runs): void {
  const curves = { exact: exact.steps, approximate: approximate.steps };
  residuals.show((width) => residualChart(curves, exact.target, width));
}

export function showRuns(runs: Runs): void {
  const { exact, approximate } = runs;
  const counts = approximate.result?.precisions;
  drawResiduals(runs);
  precisions.show(
    counts && ((width) => precisionChart({ exact: exact.steps, approximate: approximate.steps }, width)),
  );
  find('#precisions-key').replaceChildren(...colourKey(counts ? [{ precisions: counts }] : []));
  find('#runs').replaceChildren(cardOf('exact', exact), cardOf('approximate', approximate));
}

function cardOf(name: keyof Runs, { result }: Run): HTMLElement {
  const title = element('h3', '', name);
  const card = element('article', '', title, element('p', 'hint', ABOUT[name]));
  if (!result) {
    card.append(element('p', 'note', 'It has not ended, so nothing is proven.'));
    return card;
  }
  const { converged, iterations, x } = result;
  const entries = 'entries' in result ? result.entries : undefined;
  const ofMatrix = entries
    ? [
        element('p', 'hint note', "The matrix's entries in the iterations:"),
        ...shares({ precisions: { zero: 0, quad: 0, ...entries } }),
      ]
    : [];
  title.append(verdict(converged, `target ${converged ? '' : 'not '}proven`));
  card.append(
    element('div', '', element('p', 'note', proofText(result)), ...ofMatrix),
    figures({
      iterations: numberText(iterations),
      'x starts': [...x.subarray(0, 2)].map(valueText).join(', '),
    }),
    element(
      'div',
      'actions',
      button(`Download x of the ${name} run`, () => save(npyFile(x, `x-${name}.npy`))),
    ),
  );
  return card;
}
