// Numbers and results in words. Rounding for display never claims more than the reply does.

import type { DotResult } from '../api/dot.ts';
import { PRECISIONS } from '../common/names.ts';

export function toleranceText(tolerance: number): string {
  return tolerance === 0 ? '0' : tolerance.toExponential();
}

/** Digits in full past 2^53 would read as an exact integer, which the value is not. */
export function valueText(value: number): string {
  return Math.abs(value) >= 2 ** 53 ? value.toExponential() : String(value);
}

/** Three digits, rounded up, so that a bound stays one. */
export function errorText(error: number): string {
  if (error === 0) return '0';
  const [digits, exponent] = error.toExponential(2).split('e');
  const isBelow = Number(`${digits}e${exponent}`) < error;
  const rounded = Number(`${(Number(digits) + (isBelow ? 0.01 : 0)).toFixed(2)}e${exponent}`);
  return rounded >= 0.01 && rounded < 1000 ? String(rounded) : rounded.toExponential();
}

/** 0% and 100% are kept for none and all. */
export function shareText(count: number, n: number): string {
  const percent = (100 * count) / n;
  if (count > 0 && percent < 0.1) return '<0.1%';
  if (count < n && percent > 99.9) return '>99.9%';
  return `${Number(percent.toFixed(1))}%`;
}

export function numberText(count: number): string {
  return count.toLocaleString('en');
}

export function countText(count: number, noun: string): string {
  return `${numberText(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function bytesText(bytes: number): string {
  if (bytes < 1000) return countText(bytes, 'byte');
  const power = Math.min(3, Math.floor(Math.log10(bytes) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${' kMG'[power]}B`;
}

/** The answer to the page's question: what most products take, and what the hardest do. Every second piece is stressed. */
export function headline({ precisions, n, toleranceMet }: DotResult, tolerance: number): string[] {
  const start = goalText(tolerance, toleranceMet);
  const used = PRECISIONS.filter((precision) => precision !== 'perforated' && precisions[precision] > 0);
  const highest = used.at(-1);
  if (!highest) return [start, 'no product', ' needs computing.'];
  if (precisions[highest] === n) return [`${start}every product takes `, `${highest} precision`, '.'];

  const hardest = precisions[highest];
  let covered = precisions.zero + precisions.perforated;
  let most = [' can be ', 'skipped'];
  for (const precision of used.slice(0, -1)) {
    if (covered >= n / 2) break;
    covered += precisions[precision];
    most = [' can do with ', `${precision} precision${covered > precisions[precision] ? ' or less' : ''}`];
  }
  const count = `${hardest < n / 100 ? 'Only ' : ''}${numberText(hardest)} of ${numberText(n)}`;
  const end = `. ${count} take${hardest === 1 ? 's' : ''} ${highest} precision.`;
  return [start, shareText(covered, n), ` of the products${most[0]}`, most[1] as string, end];
}

/** Says why a loose tolerance can take more precision than a tight one. */
export function cancellationNote(results: readonly DotResult[]): string {
  if (results.every(({ rounds }) => rounds === 1)) return '';
  return 'This took more than one round, as when a sum cancels and the first round must find its size. A looser tolerance makes that round rougher, and the next then has to allow for a smaller sum, or keep every product exact. So a looser tolerance can take more precision.';
}

function goalText(tolerance: number, isMet: boolean): string {
  if (tolerance === 0) return 'For the correctly rounded result, ';
  const within = `within ${toleranceText(tolerance)}`;
  return isMet ? `To stay ${within}, ` : `No float64 is ${within}. For the nearest, `;
}
