// The parts that show one result.

import type { DotResult } from '../api/dot.ts';
import { PRECISION_COLOURS } from '../samples/colours.ts';
import { element } from './dom.ts';
import { shareText } from './words.ts';

type Counted = Pick<DotResult, 'precisions'>;
type Kind = keyof DotResult['precisions'];

const MEANINGS: Record<Kind, string> = {
  zero: 'skipped, exactly',
  perforated: 'skipped',
  half: '11 bits',
  single: '24 bits',
  double: '53 bits',
  quad: 'exact',
};

const KINDS = Object.keys(MEANINGS) as Kind[];

/** The precisions in use with their counts, lowest first. */
export function sharesOf({ precisions }: Counted): [Kind, number][] {
  return KINDS.filter((kind) => precisions[kind] > 0).map((kind) => [kind, precisions[kind]]);
}

/** A bar of the shares, and its legend. */
export function shares(result: Counted): HTMLElement[] {
  const total = sharesOf(result).reduce((sum, [, count]) => sum + count, 0);
  const bar = element('div', 'bar');
  const legend = element('ul', 'shares');
  for (const [kind, count] of sharesOf(result)) {
    const segment = coloured(kind, '');
    segment.style.flexGrow = String(count);
    bar.append(segment);
    const meaning = element('small', '', `${count.toLocaleString('en')} · ${MEANINGS[kind]}`);
    legend.append(
      element(
        'li',
        '',
        coloured(kind, 'swatch'),
        element('b', '', shareText(count, total)),
        ` ${kind}`,
        meaning,
      ),
    );
  }
  return [bar, legend];
}

/** Numbers under their names. One that is undefined is left out. */
export function figures(texts: Record<string, string | undefined>): HTMLElement {
  const items = Object.entries(texts).flatMap(([name, text]) =>
    text === undefined ? [] : element('div', '', element('dt', '', name), element('dd', '', text)),
  );
  return element('dl', 'figures', ...items);
}

export function verdict(isGood: boolean, words: string): HTMLElement {
  return element('span', isGood ? 'met' : 'missed', `${isGood ? '✓' : '✗'} ${words}`);
}

/** The colours of every precision that the results use, but for `omitted`. */
export function colourKey(results: readonly Counted[], omitted?: Kind): HTMLElement[] {
  return KINDS.filter(
    (kind) => kind !== omitted && results.some(({ precisions }) => precisions[kind] > 0),
  ).map((kind) => element('li', '', coloured(kind, 'swatch'), kind));
}

function coloured(kind: Kind, className: string): HTMLElement {
  const span = element('span', className);
  span.style.background = PRECISION_COLOURS[kind];
  return span;
}
