import type { DotResult } from '../../api/dot.ts';
import { Chart } from '../chart.ts';
import { element, find } from '../dom.ts';
import { colourKey, figures, shares, verdict } from '../figures.ts';
import { cancellationNote, errorText, valueText } from '../words.ts';
import { histogram } from './charts.ts';

export interface Outcome {
  isSquare: boolean;
  budget: DotResult;
  /** Each has its result, or why there is none. */
  exact: DotResult | string;
  paper: DotResult | string;
}

const SELECTIONS = {
  budget: 'The default: refines until the tolerance is proven.',
  paper: "The paper's rule, once: may miss the tolerance.",
  exact:
    'The quickest: the nearest float64, at any tolerance. Its bound is half of the last bit, even where the error is 0.',
};

const HALF_IS_NOT_FLOAT16 =
  '“Half” means 11 significant bits, with unlimited range and exact sums. So 1e-9 can be half here, though it is 0 in float16.';

const binsChart = new Chart(find('#histogram'));

export function showOutcome({ isSquare, budget, exact, paper }: Outcome): void {
  const product = isSquare ? 'x·x' : 'x·y';
  find('#summary').replaceChildren(
    ...shares(budget),
    figuresOf(budget, product),
    element('p', 'hint note', budget.precisions.half > 0 ? HALF_IS_NOT_FLOAT16 : ''),
    element('p', 'hint note', isSquare ? 'y is empty, so this is x·x.' : ''),
    element('p', 'hint note', cancellationNote([budget])),
  );
  // A product of zero has no exponent, and so no bin.
  find('#histogram-key').replaceChildren(...colourKey([budget], 'zero'));
  find('#selections').replaceChildren(
    selection('budget', budget, product),
    selection('paper', paper, product),
    selection('exact', exact, product),
  );
  binsChart.show((width) => histogram(budget.bins ?? [], width));
}

function figuresOf({ value, errorBound, error }: DotResult, product: string): HTMLElement {
  return figures({
    [product]: valueText(value),
    'proven bound': `±${errorText(errorBound)}`,
    'true error': error === undefined ? undefined : errorText(error),
  });
}

function selection(name: keyof typeof SELECTIONS, result: DotResult | string, product: string): HTMLElement {
  const title = element('h3', '', name);
  const card = element('article', '', title, element('p', 'hint', SELECTIONS[name]));
  if (typeof result === 'string') {
    card.append(element('p', 'error', result));
    return card;
  }
  // The bound of `exact` is always half an ulp, so it can miss a tolerance that `budget` proves for the same value.
  title.append(
    name === 'exact'
      ? verdict(true, 'correctly rounded')
      : verdict(result.toleranceMet, `tolerance ${result.toleranceMet ? '' : 'not '}proven`),
  );
  card.append(...shares(result), figuresOf(result, product));
  return card;
}
