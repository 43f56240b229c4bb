// Numbers and results in words. Rounding for display never claims more than the reply does.

import { PRECISIONS } from '../engine/passes.ts';
import type { DotResult } from '../qdot/result.ts';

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
  const nearest = error.toExponential(2);
  if (Number(nearest) >= error) return nearest;
  const [digits, exponent] = nearest.split('e');
  return Number(`${(Number(digits) + 0.01).toFixed(2)}e${exponent}`).toExponential(2);
}

/** 0% and 100% are kept for none and all. */
export function shareText(count: number, n: number): string {
  const percent = (100 * count) / n;
  if (count > 0 && percent < 0.1) return '<0.1%';
  if (count < n && percent > 99.9) return '>99.9%';
  return `${Number(percent.toFixed(1))}%`;
}

export function countText(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

export function bytesText(bytes: number): string {
  if (bytes < 1000) return countText(bytes, 'byte');
  const power = Math.min(3, Math.floor(Math.log10(bytes) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${' kMG'[power]}B`;
}

/** The answer to the page's question. Every second piece is stressed. */
export function headline({ precisions, n, toleranceMet }: DotResult, tolerance: number): string[] {
  const goal =
    tolerance === 0 ? 'For the correctly rounded result, ' : `To stay within ${toleranceText(tolerance)}, `;
  const start =
    toleranceMet || tolerance === 0
      ? goal
      : `No float64 is within ${toleranceText(tolerance)}. For the nearest, `;
  const skipped = precisions.zero + precisions.perforated;
  const used = PRECISIONS.filter((precision) => precision !== 'perforated' && precisions[precision] > 0);
  const highest = used.at(-1);
  if (!highest) return [start, 'no product', ' needs computing.'];
  const [most, name] = [shareText(precisions[highest], n), `${highest} precision`];
  if (precisions[highest] === n) return [`${start}every product takes `, name, '.'];
  if (skipped === 0) return [start, most, ' of the products take ', name, ', and the rest take less.'];
  const rest = used.length === 1 ? ', and the rest take ' : ', and none takes more than ';
  return [start, shareText(skipped, n), ' of the products can be ', 'skipped', rest, name, '.'];
}
