import { isJsonList } from './long-array.ts';

const LONGEST_QUOTE = 60;

/** From 2^53 up JavaScript pads with zeros, which other languages would read as an exact integer. */
export function formatNumber(value: number): string {
  return Math.abs(value) >= 2 ** 53 ? value.toExponential() : String(value);
}

/** A caller's value as an error message shows it: short, whatever its size. */
export function describe(value: unknown): string {
  if (typeof value === 'string') {
    return JSON.stringify(value.length > LONGEST_QUOTE ? `${value.slice(0, LONGEST_QUOTE)}…` : value);
  }
  if (typeof value === 'number') return formatNumber(value);
  if (isJsonList(value)) return `an array of ${value.length}`;
  if (value === undefined) return 'nothing';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function describeNames(names: readonly string[]): string {
  const shown = names.slice(0, 20).map(describe).join(', ') || 'none';
  return names.length > 20 ? `${shown} and ${names.length - 20} more` : shown;
}
