export type DecimalMark = 'point' | 'comma';

/** Longer than any float64 written out in full. */
export const LONGEST_NUMBER = 2000;

const PLAIN = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?$/;
const FULL_WIDTH = /[！-～]/g;
const NON_FINITE = /^(?:nan(?:\(\w*\))?|1\.#(?:ind|qnan)0*|(inf|infinity|∞|1\.#inf0*))$/i;
const CURRENCY = /^([-+(]?)(?:US|R)?\p{Sc}\s{0,16}|\s?\p{Sc}(?=\)?$)/u;
// Fortran drops the letter to make room for an exponent's third digit.
const EXPONENT = /(?:[edq]([-+]?\d{1,9})|(?<=[.,]\d{1,40})([-+]\d{3}))$/i;
const MANTISSAS: Record<DecimalMark, RegExp> = {
  point: /^(\d*|[1-9]\d{0,2}(?:[,\s'’]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d*))?$/,
  comma: /^(\d*|[1-9]\d{0,2}(?:[.\s'’]\d{3})+)(?:,(\d+))?$/,
};
/** What follows the # of a spreadsheet's error value, in any language: #N/A, #DIV/0!, #¿NOMBRE?, #ЗНАЧ!. */
export const ERROR_NAME = String.raw`[¡¿]?[\p{Lu}/0]{3,16}[!?]|\p{Lu}/\p{Lu}(?!\p{L})|NV\b`;
const MISSING = new RegExp(
  `^(?:n/?a|<na>|null|none|nil|nat|missing|undefined|[-–—.?]+|#(?:${ERROR_NAME}|##+))?$`,
  'iu',
);
const DATE_OR_TIME = /^(?:\d{1,4}([-/.])\w{1,3}\1\d{2,4}|\d{4}-\d\d$|\d\d?:\d\d)/;
const MISTYPED = /^[-+−–(<>~≈=']{0,2}\p{Sc}?[.,]?\p{Nd}|^[-+]?\D?\d*[.,]\d+$|^\*+$|^(?:true|false)$/iu;

/** The nearest float64, which may be NaN or infinite; undefined where the cell is no number with this mark. */
export function parseNumber(cell: string, mark: DecimalMark): number | undefined {
  if (cell.length > LONGEST_NUMBER) return undefined;
  if (mark === 'point' && PLAIN.test(cell)) return Number(cell);
  let rest = cell
    .replace(FULL_WIDTH, (wide) => wide.normalize('NFKC'))
    .replace(/[−–‒]/g, '-')
    .replace(CURRENCY, '$1');
  // Accountants put a negative amount in parentheses.
  if (rest.startsWith('(') && rest.endsWith(')')) rest = `-${rest.slice(1, -1)}`;
  const sign = rest.startsWith('-') ? -1 : 1;
  rest = rest.replace(/^[-+]/, '');
  const special = NON_FINITE.exec(rest);
  if (special) return special[1] ? sign * Number.POSITIVE_INFINITY : Number.NaN;
  const shift = rest.endsWith('%') ? -2 : 0;
  if (shift) rest = rest.slice(0, -1).trimEnd();
  const exponent = EXPONENT.exec(rest);
  const [, whole = '', fraction = ''] = MANTISSAS[mark].exec(rest.slice(0, exponent?.index)) ?? [];
  if (!whole && !fraction) return undefined;
  // A percentage moves the exponent, since a division would round a second time.
  const power = Number(exponent?.[1] ?? exponent?.[2] ?? 0) + shift;
  return sign * Number(`${whole.replace(/\D/g, '')}.${fraction}e${power}`);
}

export function isNumber(cell: string): boolean {
  return (parseNumber(cell, 'point') ?? parseNumber(cell, 'comma')) !== undefined;
}

export function isMissing(cell: string): boolean {
  return cell.length <= LONGEST_NUMBER && MISSING.test(cell);
}

/** Text that is neither a number, nor a failed attempt at one, nor a mark for a missing one. */
export function isWord(cell: string): boolean {
  const start = cell.slice(0, 40);
  if (isNumber(cell) || isMissing(cell)) return false;
  return DATE_OR_TIME.test(start) || !MISTYPED.test(start);
}

/** What to do about a cell that is no number, where its form shows the cause. */
export function adviceFor(cell: string): string {
  if (isMissing(cell)) return '; fill in the missing value, or remove its row';
  if (/^\*+$/.test(cell))
    return '; Fortran writes asterisks where a number does not fit, so widen the format';
  if (/^\d+\*/.test(cell))
    return '; write each value in place of a repeat count, as the format (ES25.17E3) does';
  if (/^[^()]*\d[ij]\)?$/.test(cell.slice(-40).replace('(', '')))
    return '; complex numbers are not supported';
  return '';
}
