// What the text of one cell is: a number in any of its spellings, a list, a word, or a missing value.

import { describe } from '../../common/describe.ts';
import type { QdotError } from '../../common/errors.ts';
import type { ArrayName, Remedy } from '../../common/problems.ts';
import { type Demand, refusal } from '../demand.ts';
import type { CellKind } from '../table/columns.ts';

export type DecimalMark = 'point' | 'comma';

/** This is longer than any float64 written out in full. */
export const LONGEST_NUMBER = 2000;

/** Matches the names under which NumPy, PyTorch, JAX and TensorFlow print a value, as in `np.float64(1.5)`. */
export const CONSTRUCTOR = String.raw`(?:(?:np|numpy|torch|tf)\.)?(?:array|tensor|matrix)|(?:np|numpy)\.(?:float|u?int)\d\d?`;
/** Matches what follows the # of a spreadsheet's error value, in any language: #N/A, #DIV/0!, #¿NOMBRE?, #ЗНАЧ!. */
export const ERROR_NAME = String.raw`[¡¿]?[\p{Lu}/0]{3,16}[!?]|\p{Lu}/\p{Lu}(?!\p{L})|NV\b`;

const INTEGER = /^[-+]?\d+$/;
const PLAIN = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?$/;
const CONSTRUCTED = new RegExp(String.raw`^(?:${CONSTRUCTOR})\(([^(),]+)\)$`, 'i');
/** Tells most words, lists and dates from numbers without the longer patterns. 2024Q1 is a quarter, not Fortran's 20240. */
const NO_NUMBER_START = /^(?:(?!nan|inf|(?:US|R)\p{Sc})[a-z[{]|\d+[-/:]\d+[-/:]|\d{4}Q[1-4]$)/iu;
const FULL_WIDTH = /[！-～]/g;
const NON_FINITE = /^(?:nan(?:\(\w*\))?|1\.#(?:ind|qnan)0*|(inf|infinity|∞|1\.#inf0*))$/i;
const CURRENCY = /^([-+(]?)(?:US|R)?\p{Sc}\s{0,16}|\s?\p{Sc}(?=\)?$)/u;
/** Without its exponent, 0x10 could as well be an id or a bit pattern. */
const HEXADECIMAL = /^0x(?=\.?[\da-f])([\da-f]{0,32})(?:\.([\da-f]{0,32}))?p([-+]?\d{1,5})$/i;
/** Fortran drops the letter to make room for an exponent's third digit. */
const EXPONENT = /(?:[edq]([-+]?\d{1,9})|(?<=[.,]\d{1,40})([-+]\d{3}))$/i;
const MANTISSAS: Record<DecimalMark, RegExp> = {
  point: /^(\d*|[1-9]\d{0,2}(?:[,\s'’]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d*))?$/,
  comma: /^(\d*|[1-9]\d{0,2}(?:[.\s'’]\d{3})+)(?:,(\d+))?$/,
};

const MISSING = new RegExp(
  String.raw`^(?:n/?a|<na>|\\N|null|none|nil|nat|missing|undefined|\[\]|\{\}|[-–—.?]+|#(?:${ERROR_NAME}|##+))?$`,
  'iu',
);
const DATE_OR_TIME =
  /^(?:\d{1,4}([-/.])\w{1,3}\1\d{2,4}|\d{4}(?:-\d\d|-?Q[1-4])$|(?:-?\d+ days \+?)?\d\d?:\d\d)/;
const MISTYPED =
  /^[-+−–(<>~≈=']{0,2}\p{Sc}?[.,]?\p{Nd}|^[-+]?\D?\d*[.,]\d+$|^\*+$|^(?:true|false)$|^[[{]+[-+.\d]+$|^\{\d+:/iu;

const LIST_ITEM = String.raw`(?:[\w.]+\()?['"]{0,2}(?:[-+]?\.?\d[\d.]*(?:e[-+]?\d+)?|[-+]?inf\w*|nan|none|null)['"]{0,2}\)?`;
/** A list shows itself by two items, or by one with a point: `[1]` is as likely to be a footnote. */
const LIST_START = new RegExp(
  String.raw`^(?:[\w.]+\(\s*(?=[[(]|-?\d+\.)|c\(|[[{(])[[{(\s]*(?:${LIST_ITEM}[\]}]*[\s,]+[[{]*${LIST_ITEM}(?:[\s,\]})]|$)|-?\d+\.[\de+-]*[\]}])`,
  'i',
);
const INTERVAL = /^(?:\([^,]*,[^,]*\]|\[[^,]*,[^,]*\))$/;

/** Gives the nearest float64, which may be NaN or infinite, or undefined where the cell is no number with this mark. */
export function parseNumber(cell: string, mark: DecimalMark): number | undefined {
  if (cell.length > LONGEST_NUMBER) return undefined;
  if (mark === 'point' && PLAIN.test(cell)) return Number(cell);
  if (NO_NUMBER_START.test(cell)) {
    const inner = mark === 'point' ? CONSTRUCTED.exec(cell)?.[1] : undefined;
    return inner === undefined ? undefined : parseNumber(inner, mark);
  }
  let rest = cell
    .replace(FULL_WIDTH, (wide) => wide.normalize('NFKC'))
    .replace(/[−–‒]/g, '-')
    .replace(CURRENCY, '$1');
  // Accountants put a negative amount in parentheses.
  if (rest.startsWith('(') && rest.endsWith(')')) rest = `-${rest.slice(1, -1)}`;
  const magnitude = parseMagnitude(rest.replace(/^[-+]/, ''), mark);
  return magnitude !== undefined && rest.startsWith('-') ? -magnitude : magnitude;
}

function parseMagnitude(text: string, mark: DecimalMark): number | undefined {
  const special = NON_FINITE.exec(text);
  if (special) return special[1] ? Number.POSITIVE_INFINITY : Number.NaN;
  const hexadecimal = mark === 'point' ? HEXADECIMAL.exec(text) : null;
  if (hexadecimal) return parseHexadecimal(hexadecimal);
  const isPercentage = text.endsWith('%');
  const rest = isPercentage ? text.slice(0, -1).trimEnd() : text;
  const exponent = EXPONENT.exec(rest);
  const [, whole = '', fraction = ''] = MANTISSAS[mark].exec(rest.slice(0, exponent?.index)) ?? [];
  if (!whole && !fraction) return undefined;
  // A percentage moves the exponent, since a division would round a second time.
  const power = Number(exponent?.[1] ?? exponent?.[2] ?? 0) - (isPercentage ? 2 : 0);
  return Number(`${whole.replace(/\D/g, '')}.${fraction}e${power}`);
}

function parseHexadecimal([, whole, fraction = '', exponent]: RegExpExecArray): number {
  const integer = BigInt(`0x${whole}${fraction}`);
  // Beyond these powers, any integer of 64 digits but 0 gives infinity or 0 all the same.
  const power = Math.max(-1400, Math.min(1100, Number(exponent) - 4 * fraction.length));
  if (power >= 0) return Number(integer << BigInt(power));
  if (power >= -1022) return Number(integer) / Number(1n << BigInt(-power));
  // Scaling to a subnormal would round a second time, so the number is written out exactly in decimal.
  return Number(`${integer * 5n ** BigInt(-power)}e${power}`);
}

export function isNumber(cell: string): boolean {
  return (parseNumber(cell, 'point') ?? parseNumber(cell, 'comma')) !== undefined;
}

/** A word is text that is neither a number, nor a failed attempt at one, nor a mark for a missing one. */
export function kindOf(cell: string): CellKind {
  const value = parseNumber(cell, 'point') ?? parseNumber(cell, 'comma');
  if (value !== undefined)
    return INTEGER.test(cell) ? 'integer' : Number.isInteger(value) ? 'whole' : 'fraction';
  if (cell.length <= LONGEST_NUMBER && MISSING.test(cell)) return 'missing';
  const start = cell.slice(0, 200);
  if (LIST_START.test(start) && !INTERVAL.test(start)) return 'list';
  return DATE_OR_TIME.test(start) || !MISTYPED.test(start.slice(0, 40)) ? 'word' : 'spoilt';
}

export function isWord(cell: string): boolean {
  return kindOf(cell) === 'word';
}

/** Says what to do about a cell that is no number, where its form shows the cause. */
export function adviceFor(cell: string): string {
  if (kindOf(cell) === 'missing') return '; fill in the missing value, or remove its row';
  if (/^\*+$/.test(cell))
    return '; Fortran writes asterisks where a number does not fit, so widen the format';
  if (/^\d+\*/.test(cell))
    return '; write each value in place of a repeat count, as the format (ES25.17E3) does';
  if (/^[^()]*\d[ij]\)?$/.test(cell.slice(-40).replace('(', '')))
    return '; complex numbers are not supported';
  if (/^(?:[-+]?\d{1,20}\.[\de+-]{0,40}(?:[\s,;|]{1,8}|$)){3}/i.test(cell))
    return '; put a vector that is one cell in brackets, as in "[0.5, -1.25]"';
  return '';
}

export interface ElementPlace {
  line: number;
  vector: ArrayName;
  index: number;
}

/** Refuses a cell that should have been a finite number. The remedies are given only if its form shows no cause. */
export function badElement(
  demand: Demand,
  cell: string,
  mark: DecimalMark,
  { line, ...place }: ElementPlace,
  remedies?: Remedy[],
): QdotError {
  const element = `${place.vector}[${place.index}]`;
  const value = parseNumber(cell, mark);
  if (value !== undefined) {
    const fault = `${element} is ${value}; expected a finite number, received ${describe(cell)}`;
    return refusal(demand, line, fault, place, 'non_finite_input');
  }
  const advice = isNumber(cell)
    ? `; the decimal mark is a ${mark}, so write every number with that`
    : adviceFor(cell);
  const fault = `expected a number for ${element}, received ${cell ? describe(cell) : 'an empty cell'}${advice}`;
  return refusal(demand, line, fault, advice ? place : { ...place, remedies });
}
