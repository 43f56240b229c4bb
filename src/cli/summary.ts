import type { DotResult } from '../api/dot.ts';
import { formatNumber } from '../common/describe.ts';
import { PRECISION_COLOURS } from '../samples/colours.ts';
import { paint } from './terminal.ts';

const LABEL_WIDTH = 12;
const BAR_WIDTH = 30;
const EIGHTHS = ['', '▏', '▎', '▍', '▌', '▋', '▊', '▉'];

/** The result for a person. No digit is dropped, since a rounded value could lie outside the bound. */
export function summaryOf(result: DotResult, colourDepth: number): string {
  const { value, errorBound, exactValue, error, n, rounds, backend } = result;
  const numbers = Object.entries({ value, bound: errorBound, exact: exactValue, error });
  return [
    ...numbers.flatMap(([label, number]) => (number === undefined ? [] : row(label, formatNumber(number)))),
    row('tolerance', verdictOf(result)),
    row('pairs', `${grouped(n)} in ${rounds} ${rounds === 1 ? 'round' : 'rounds'} on ${backend}`),
    '',
    ...chartOf(result, colourDepth),
  ].join('\n');
}

/** Only `paper` stops short of the tolerance. The others miss it only where no float64 could meet it. */
function verdictOf({ toleranceMet, selection, errorBound }: DotResult): string {
  if (selection === 'paper') return toleranceMet ? 'met' : 'NOT met; the bound still holds';
  if (!toleranceMet) return 'correctly rounded, which is as near as float64 comes';
  return errorBound === 0 || selection === 'exact' ? 'met; correctly rounded' : 'met';
}

function chartOf({ precisions, n }: DotResult, colourDepth: number): string[] {
  return Object.entries(PRECISION_COLOURS).map(([precision, colour]) => {
    const count = precisions[precision as keyof typeof precisions];
    const share = count === 0 ? 0 : count / n;
    const figures = `${grouped(count).padStart(grouped(n).length)}  ${percent(share).padStart(6)}`;
    return row(precision, `${figures}  ${paint(bar(share), colour, colourDepth)}`).trimEnd();
  });
}

/** A share that is not zero always shows. */
function bar(share: number): string {
  const eighths = share === 0 ? 0 : Math.max(1, Math.round(8 * BAR_WIDTH * share));
  return '█'.repeat(Math.floor(eighths / 8)) + EIGHTHS[eighths % 8];
}

function percent(share: number): string {
  if (share > 0 && share < 0.001) return '<0.1%';
  if (share < 1 && share > 0.999) return '>99.9%';
  return `${(100 * share).toFixed(1)}%`;
}

export function row(label: string, text: string): string {
  return label.padEnd(LABEL_WIDTH) + text;
}

export function grouped(count: number): string {
  return count.toLocaleString('en-US');
}
