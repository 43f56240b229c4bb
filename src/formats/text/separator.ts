// Finds what separates a table's cells, from its first lines.

import { describe } from '../../common/describe.ts';
import type { Remedy } from '../../common/problems.ts';
import { ambiguity, isRequested, refusal } from '../demand.ts';
import { isNumber, isWord, parseNumber } from './cell.ts';
import { COMMENT } from './scanner.ts';
import { EITHER_MARK, SAMPLE_ROWS, type Source } from './source.ts';

export interface Separation {
  /** A space stands for any run of blanks. */
  separator: string;
  /** Whether a comma outside quotes is known to belong to a number. */
  commaInNumbers: boolean;
}

interface Line {
  number: number;
  /** The start of the line, with a letter in place of each quoted cell and each list. */
  text: string;
  isComment: boolean;
}

const COMMA_COLUMNS: Separation = { separator: ',', commaInNumbers: true };
/** No line has a semicolon, so each is one cell. */
const ONE_COLUMN: Separation = { separator: ';', commaInNumbers: true };

const SAMPLE_LINES = 2 ** 14;
const LINE_CHARACTERS = 512;
const REST_OF_LINE = /[^\r\n]*/y;
/** A row goes on past any line end inside a quoted cell. */
const REST_OF_ROW = /(?:(?<=^|[\s,;|])(?:"[^"]*")+(?![^\s,;|])|"|[^\r\n"]+)*/y;
const QUOTED_CELL_OR_LIST = /"[^"]*(?:"|$)|[[{][-+.\d [][^\]})"]*(?:[\]})]+|$|(?="))/g;

export function findSeparator(source: Source): Separation {
  const all = sampleLines(source.opening);
  const lines = all.filter(({ isComment }) => !isComment);
  // Titles come first, so the later lines decide.
  const later = lines.slice(lines.length >> 1);
  const isUsual = (test: (text: string) => boolean): boolean =>
    2 * later.filter(({ text }) => test(text)).length >= Math.max(1, later.length);
  if (isUsual(hasTabs)) return { separator: '\t', commaInNumbers: true };
  const separator = [';', '|'].find((mark) => isUsual((text) => text.includes(mark)));
  if (separator && !isUsual((text) => isInsideCommaCell(text, separator)))
    return { separator, commaInNumbers: true };
  if (isUsual((text) => text.includes(','))) return roleOfCommas(source, all);
  refuseSpacedThousands(source, lines);
  const isOneColumn = lines.some(({ text }) => isRequested(source, text.trim()));
  return { separator: ' ', commaInNumbers: isOneColumn || source.options.decimal === 'comma' };
}

/** A comma in a few lines only cannot part columns, so by default just the decimal comma is offered. */
export function commaAmbiguity(
  source: Source,
  line: number,
  text: string,
  remedies: Remedy[] = [{ decimal: 'comma' }],
): Error {
  const fault = `the comma in ${describe(text)} may be inside a number or between two (remove any thousands separators)`;
  return ambiguity(source, line, fault, remedies);
}

/** A column that holds 12 000 and 7 500 would pass for a grid, but no program writes a zero as 000. */
function refuseSpacedThousands(source: Source, lines: readonly Line[]): void {
  const numbers = lines.filter(({ text }) => /^\s*[-+]?\d/.test(text));
  const doubtful = numbers.find(({ text }) => /\d 0\d\d/.test(text));
  if (!doubtful || !numbers.every(({ text }) => isNumber(text.trim()))) return;
  const fault = `the space in ${describe(doubtful.text.trim())} may be inside a number or between two; remove any thousands separators, or part the columns with semicolons`;
  throw refusal(source, doubtful.number, fault);
}

/** A tab only aligns if it stands beside another separator, or at the edge of a line that has others. */
function hasTabs(line: string): boolean {
  const text = line.trim();
  return text.includes('\t') ? !/[,;] *\t|\t *[,;]/.test(text) : line.includes('\t') && !/[ ,;|]/.test(text);
}

/** Whether the mark is only text in a row of commas, as in `1,2,red;green`. */
function isInsideCommaCell(text: string, mark: string): boolean {
  const numbers = (separator: string): number =>
    text.split(separator).filter((cell) => isNumber(cell.trim())).length;
  return text.includes(',') && numbers(mark) === 0 && numbers(',') > 0 && /\p{L}/u.test(text);
}

/** Commas may part the columns, or stand inside the numbers. */
function roleOfCommas(source: Source, all: readonly Line[]): Separation {
  const { decimal } = source.options;
  const start = all.findIndex(
    ({ text, isComment }) =>
      !isComment && !isWord(text.trim().split(/[ ,]/)[0] as string) && !/^\s*,/.test(text),
  );
  if (start < 0 || decimal === 'point') return COMMA_COLUMNS;
  const lines = all.slice(start).filter(({ isComment }) => !isComment);
  const doubtful = lines.find(({ text }) => /\d,\d/.test(text));
  if (!doubtful) return COMMA_COLUMNS;
  const texts = lines.map(({ text }) => text.trim());
  const header = all[start - 1]?.text.replace(/^#/, '').trim() ?? '';

  // 100,200,300 is a row, but no column of numbers has leading zeros as 1,000,000 would.
  const hasZeroGroups = texts.some((text) => /,0\d\d/.test(text));
  const isOneNumber = (text: string): boolean =>
    isNumber(text) && (hasZeroGroups || text.split(',').length <= 2);
  const fields = texts.flatMap((text) => text.split(/ +/));
  let found: Separation | undefined = COMMA_COLUMNS;
  if (texts.every(isOneNumber)) found = oneColumnOrTwo(source, texts, header);
  else if (
    fields.length > texts.length &&
    fields.every((field) => parseNumber(field, 'comma') !== undefined)
  ) {
    found = blanksOrCommas(source, texts, header);
  } else if (texts.every((text) => text.includes(', ') && text.split(/, +/).every(isOneNumber))) {
    const fault = `only some commas in ${describe(doubtful.text)} have a space after them; part the numbers with semicolons, unless every comma parts two`;
    throw ambiguity(source, doubtful.number, fault, [{ decimal: 'point' }]);
  }
  if (found) return found;
  throw commaAmbiguity(source, doubtful.number, doubtful.text.trim(), EITHER_MARK);
}

/** Decides for lines like `1,5`, if the header or the options tell. */
function oneColumnOrTwo(source: Source, texts: readonly string[], header: string): Separation | undefined {
  const { options, requests } = source;
  if (options.decimal === 'comma' || isRequested(source, header)) return ONE_COLUMN;
  const hasTwoNames =
    /^[^,]*,[^,]+$/.test(header) && (!header.includes(', ') || header.split(' ').length === 2);
  const hasNames = hasTwoNames || header.split(',').some((name) => isRequested(source, name.trim()));
  const isPickedByNumber = requests.some(({ member }) => /^\d+$/.test(member));
  const isLonePair = texts.length === 1 && /^-?\d+,(?:0|[1-9]\d?|[1-9]\d{3,})$/.test(texts[0] as string);
  return hasNames || isPickedByNumber || isLonePair || (options.header && !header)
    ? COMMA_COLUMNS
    : undefined;
}

/** Decides for lines like `1,5 2,5`. Under the header `x,y`, the line `1,2 000` is two cells that a comma parts. */
function blanksOrCommas(source: Source, texts: readonly string[], header: string): Separation | undefined {
  const fitsHeader = (mark: string | RegExp): boolean =>
    texts.every((text) => text.split(mark).length === header.split(mark).length);
  if (source.options.decimal === 'comma' || !fitsHeader(',')) return { separator: ' ', commaInNumbers: true };
  return fitsHeader(/ +/) ? undefined : COMMA_COLUMNS;
}

function sampleLines(opening: string): Line[] {
  const lines: Line[] = [];
  let rows = 0;
  for (let at = 0, number = 1; at < opening.length && number <= SAMPLE_LINES && rows < SAMPLE_ROWS; ) {
    const take = (pattern: RegExp): string => {
      pattern.lastIndex = at;
      return pattern.exec(opening)?.[0] ?? '';
    };
    const isComment = COMMENT.test(take(REST_OF_LINE).trimStart());
    const whole = take(isComment ? REST_OF_LINE : REST_OF_ROW);
    const masked = whole.replace(QUOTED_CELL_OR_LIST, 'q');
    const start = masked.slice(0, LINE_CHARACTERS);
    if (/[^\s,;]/.test(start)) {
      // Neither the cut nor a trailing comment may leave half a cell.
      const end = start === masked ? start.search(/\S\s#\s/) + 1 : start.lastIndexOf(' ');
      lines.push({ number, text: end > 0 ? start.slice(0, end) : start, isComment });
      if (!isComment) rows++;
    }
    at += whole.length;
    at += opening.startsWith('\r\n', at) ? 2 : 1;
    number += whole.split('\n').length;
  }
  return lines;
}
