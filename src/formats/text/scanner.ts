// Cuts text into rows and cells by RFC 4180, with comments, padding and any line end. It keeps nothing but its
// place, so a file of any size is gone through in constant memory, as many times as its reader needs.

import { refusal } from '../demand.ts';
import type { CellKind } from '../table/columns.ts';
import { type DecimalMark, ERROR_NAME, isNumber, kindOf, LONGEST_NUMBER, parseNumber } from './cell.ts';
import { scanDecimal } from './decimal.ts';
import { SAMPLE_ROWS, type Source, STEP_BYTES } from './source.ts';

/** How a line is cut into cells. */
export interface Syntax {
  /** A space stands for any run of blanks. */
  separator: string;
  /** If set, each line begins with a word that ends at this character and may be anything, even `"` or `#`. */
  wordEnd?: ' ' | '\t' | undefined;
  /** If set, an integer after a word is part of it where this many numbers follow, as in `route 66 0.5 1.5`. */
  vectorLength?: number | undefined;
  /** Matches the start of a comment, if there may be any. */
  comment: RegExp | undefined;
}

/** Each call is about the scanner's present cell, row or line. */
export interface Visitor {
  /** Is called for each cell that is not empty. */
  cell(column: number): void;
  /** Is called at the end of a row, whose width leaves out trailing empty cells. Gives true to stop the scan. */
  row(width: number): boolean | undefined;
  comment?(): void;
  blankLine?(): void;
}

export interface SampleCell {
  text: string;
  kind: CellKind;
  isQuoted: boolean;
}

export interface SampleRow {
  /** Only the first cells of a wide row are kept. */
  cells: SampleCell[];
  width: number;
  /** The width with any trailing empty cells. */
  paddedWidth: number;
  line: number;
  /** The last comment between this row and the one before, where NumPy puts a header. */
  comment: string | undefined;
}

/** A spreadsheet's error values are cells, and so are the hashes of a column too narrow for its number. */
export const COMMENT = new RegExp(`^(?:#(?!${ERROR_NAME}|#{2,32}[,;\t])|%(?![,;\t])|!|\`{3}|//)`, 'u');
export const SAMPLE_COLUMNS = 32;
/** There is no pause inside a cell or a comment. */
export const LONGEST_CELL_BYTES = 2 ** 21;
/** A few of GloVe's words, such as `. . .`, have spaces in them. */
const MAX_SPACES_IN_WORD = 8;

const TAB = 0x09;
const LINE_FEED = 0x0a;
const RETURN = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
const HASH = 0x23;
const APOSTROPHE = 0x27;
const COMMA = 0x2c;
const POINT = 0x2e;

export function byteSet(characters: string): Uint8Array {
  const set = new Uint8Array(256);
  for (const byte of Buffer.from(characters, 'latin1')) set[byte] = 1;
  return set;
}

/** These bytes begin the blanks beyond ASCII in UTF-8. */
export const WIDE_BLANK_STARTS = '\xc2\xe1\xe2\xe3\xef';
const MAY_BE_WIDE_BLANK = byteSet(WIDE_BLANK_STARTS);
const MAY_END_CELL = byteSet(`\r\n \t#${WIDE_BLANK_STARTS}`);
const COMMENT_STARTS = byteSet('#%!`/');
const NUMBER_STARTS = byteSet('-+.0123456789');
const INTEGER_BYTES = byteSet('-+0123456789');
const OPENING_BRACKETS = byteSet('[{');
const CLOSING_BRACKETS = byteSet(']}');
const LINE_ENDS = byteSet('\r\n');
const BLANKS_AND_LINE_ENDS = byteSet(' \t\r\n');
const TABS_AND_LINE_ENDS = byteSet('\t\r\n');
const MAY_BE_UNIT = byteSet('%$\xc2\xd8\xe0\xe2\xef');
const THOUSANDS_BEFORE = /(?:^|[^\d.,])\d{1,3}$/;
const THOUSANDS_AFTER = /^[\u00a0\u2009\u202f]\d{3}(?!\d)/;
const UNIT_AT_LINE_END = /^[ \u00a0\u202f][%\p{Sc}](?:[\r\n]|$)/u;

/** Gives the length in bytes of a blank beyond ASCII at this place, such as a no-break space, or else 0. */
export function wideBlankLength(bytes: Buffer, at: number): number {
  const first = bytes[at] as number;
  if (!MAY_BE_WIDE_BLANK[first]) return 0;
  if (first === 0xc2) return bytes[at + 1] === 0xa0 ? 2 : 0;
  const [second, third] = [(bytes[at + 1] ?? 0) ^ 0x80, (bytes[at + 2] ?? 0) ^ 0x80];
  const character = String.fromCharCode(((first & 0x0f) << 12) | (second << 6) | third);
  return (second | third) < 0x40 && /[\s\u200b]/.test(character) ? 3 : 0;
}

/** A stretch of the text that holds one cell or comment, and the ways to read it. */
export class Span {
  start: number = 0;
  end: number = 0;
  readonly bytes: Buffer;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  get isQuoted(): boolean {
    const first = this.bytes[this.start];
    return (
      (first === QUOTE || first === APOSTROPHE) &&
      this.end - this.start > 1 &&
      this.bytes[this.end - 1] === first
    );
  }

  /** Gives the cell without its quotes. A cell longer than `mostBytes` is cut short. */
  text(mostBytes: number = 4 * LONGEST_NUMBER): string {
    const { bytes, start, end } = this;
    if (!this.isQuoted) return bytes.toString('utf8', start, Math.min(end, start + mostBytes));
    return bytes.toString('utf8', start + 1, Math.min(end - 1, start + 1 + mostBytes)).trim();
  }

  /** Gives the value of a number that is plainly written, and NaN for anything else. */
  plainNumber(mark: DecimalMark = 'point'): number {
    const inset = this.isQuoted ? 1 : 0;
    return scanDecimal(this.bytes, this.start + inset, this.end - inset, mark === 'point' ? POINT : COMMA);
  }

  /** Gives the value of a number in any spelling, and NaN for anything else. */
  number(mark: DecimalMark = 'point'): number {
    const value = this.plainNumber(mark);
    return Number.isNaN(value) ? (parseNumber(this.text(), mark) ?? Number.NaN) : value;
  }

  kind(): CellKind {
    const value = this.plainNumber();
    if (Number.isNaN(value) || this.isQuoted) return kindOf(this.text());
    if (!Number.isInteger(value)) return 'fraction';
    for (let at = this.start; at < this.end; at++)
      if (!INTEGER_BYTES[this.bytes[at] as number]) return 'whole';
    return 'integer';
  }

  has(byte: number): boolean {
    for (let at = this.start; at < this.end; at++) if (this.bytes[at] === byte) return true;
    return false;
  }
}

export class Scanner extends Span {
  /** The index of the present row, among those that are neither blank nor comments. */
  row: number = 0;
  /** The line on which the present row or comment begins. */
  line: number = 0;
  /** The place of that line's first byte. */
  lineStart: number = 0;
  /** The count of the cells in the row that has just ended, with the empty ones at its end. */
  paddedWidth: number = 0;
  readonly #source: Source;
  readonly #separator: number;
  readonly #wordEnds: Uint8Array | undefined;
  readonly #vectorLength: number;
  readonly #comment: RegExp | undefined;
  readonly #mayEndCell: Uint8Array = MAY_END_CELL.slice();
  readonly #firstRow: number;
  #at: number = 0;
  #nextLine: number;
  /** The index of the next cell, or -1 between lines. */
  #column: number = -1;
  #width: number = 0;
  /** A search for a closing bracket failed here, so no search that begins earlier is made again. */
  #unclosedUntil: number = 0;

  /** The cells and rows above `firstRow` are passed over. */
  constructor(
    source: Source,
    { separator, wordEnd, vectorLength = 0, comment }: Syntax,
    firstRow: number = 0,
  ) {
    super(source.bytes);
    this.#source = source;
    this.#separator = separator.charCodeAt(0);
    this.#wordEnds = wordEnd && (wordEnd === ' ' ? BLANKS_AND_LINE_ENDS : TABS_AND_LINE_ENDS);
    this.#vectorLength = vectorLength;
    this.#comment = comment;
    this.#mayEndCell[this.#separator] = 1;
    this.#firstRow = firstRow;
    this.#nextLine = source.firstLine;
  }

  async scan(visitor: Visitor): Promise<void> {
    while (this.advance(visitor, STEP_BYTES)) await this.#source.context.pause();
  }

  /** Visits about `length` bytes more. Gives false once the text has ended or the visitor has stopped it. */
  advance(visitor: Visitor, length: number): boolean {
    for (const pauseAt = this.#at + length; this.#at < pauseAt; ) {
      if (this.#column < 0) {
        if (this.#at >= this.bytes.length) return false;
        if (!this.#beginLine(visitor)) continue;
      }
      const column = this.#column++;
      const hasMore = column === 0 && this.#wordEnds ? this.#cutWord(this.#wordEnds) : this.#cutCell();
      if (this.end > this.start) {
        this.#width = column + 1;
        if (this.row >= this.#firstRow) visitor.cell(column);
      }
      if (hasMore) continue;
      this.paddedWidth = this.#separator === SPACE ? this.#width : column + 1;
      this.#endLine();
      if (this.#width === 0) visitor.blankLine?.();
      else if (this.row >= this.#firstRow && visitor.row(this.#width)) return false;
      else this.row++;
    }
    return true;
  }

  /** Gives whether the line has cells, as a comment has not. */
  #beginLine(visitor: Visitor): boolean {
    this.line = this.#nextLine;
    this.lineStart = this.#at;
    this.#width = 0;
    this.#passPadding();
    if (!this.#isCommentLine()) {
      this.#column = 0;
      return true;
    }
    this.start = this.#at;
    this.end = this.#find(LINE_ENDS, this.#at);
    this.#at = this.end;
    visitor.comment?.();
    this.#endLine();
    return false;
  }

  #isCommentLine(): boolean {
    if (!this.#isAtCommentMark()) return false;
    // A mark with a number after it is a word with its vector.
    return !this.#wordEnds || !this.#isNumberAfter(this.#find(this.#wordEnds, this.#at));
  }

  #isAtCommentMark(): boolean {
    const { bytes } = this;
    const at = this.#at;
    return (
      COMMENT_STARTS[bytes[at] ?? 0] === 1 &&
      this.#comment?.test(bytes.toString('utf8', at, at + 64)) === true
    );
  }

  #endLine(): void {
    const end = this.#find(LINE_ENDS, this.#at);
    this.#at = end + (this.bytes[end] === RETURN && this.bytes[end + 1] === LINE_FEED ? 2 : 1);
    this.#nextLine++;
    this.#column = -1;
  }

  /** Sets the span to the next cell, and gives whether the line may have another. */
  #cutCell(): boolean {
    const { bytes } = this;
    const separator = this.#separator;
    this.#passPadding();
    this.start = this.#at;
    const first = bytes[this.#at] ?? 0;
    if (first === QUOTE) this.#passQuotes();
    else if (OPENING_BRACKETS[first]) this.#passList();
    this.end = this.#at;
    for (;;) {
      const stop = this.#find(this.#mayEndCell, this.#at, this.start);
      if (stop > this.#at) this.end = stop;
      this.#at = stop;
      const byte = bytes[stop] ?? LINE_FEED;
      if (byte === LINE_FEED || byte === RETURN || (byte === HASH && this.#isTrailingComment())) return false;
      const padding = this.#paddingLength(stop);
      const isSeparator =
        separator === SPACE ? padding > 0 && !this.#isInsideNumber(padding) : byte === separator;
      this.#at += padding || 1;
      if (isSeparator) return true;
      if (padding === 0) this.end = this.#at;
    }
  }

  #cutWord(wordEnds: Uint8Array): boolean {
    this.start = this.#at;
    let end = this.#find(wordEnds, this.#at);
    for (let spaces = 0; spaces < MAX_SPACES_IN_WORD; spaces++) {
      if (this.bytes[end] !== SPACE || (this.#isNumberAfter(end) && !this.#isSpareIntegerAfter(end))) break;
      end = this.#find(wordEnds, end + 1);
    }
    this.end = end;
    const hasMore = this.bytes[end] === SPACE || this.bytes[end] === TAB;
    this.#at = hasMore ? end + 1 : end;
    return hasMore;
  }

  #isSpareIntegerAfter(wordEnd: number): boolean {
    const textUntil = (end: number): string => this.bytes.toString('latin1', wordEnd + 1, end).trim();
    if (!this.#vectorLength || !/^\d+$/.test(textUntil(this.#find(BLANKS_AND_LINE_ENDS, wordEnd + 1))))
      return false;
    return textUntil(this.#find(LINE_ENDS, wordEnd)).split(/[ \t]+/).length > this.#vectorLength;
  }

  #isNumberAfter(wordEnd: number): boolean {
    const { bytes } = this;
    let start = wordEnd;
    while ((bytes[start] === SPACE || bytes[start] === TAB) && start - wordEnd < LONGEST_NUMBER) start++;
    const end = this.#find(BLANKS_AND_LINE_ENDS, start);
    return !Number.isNaN(scanDecimal(bytes, start, end)) || isNumber(bytes.toString('utf8', start, end));
  }

  /** Gives the place of the next byte in `set`, or the end of the text. */
  #find(set: Uint8Array, from: number, cellStart: number = from): number {
    const { bytes } = this;
    const limit = Math.min(bytes.length, cellStart + LONGEST_CELL_BYTES + 1);
    let at = from;
    while (at < limit && set[bytes[at] as number] === 0) at++;
    this.#limitLength(at - cellStart);
    return at;
  }

  #limitLength(length: number): void {
    if (length <= LONGEST_CELL_BYTES) return;
    const fault = `expected a cell of at most ${LONGEST_CELL_BYTES} bytes, received a longer one`;
    throw refusal(this.#source, this.line, fault);
  }

  #paddingLength(at: number): number {
    const byte = this.bytes[at] ?? 0;
    if (byte === SPACE) return 1;
    if (byte === TAB) return this.#separator === TAB ? 0 : 1;
    // A no-break space may be a word of its own.
    return byte < 0x80 || (this.#wordEnds && this.#column <= 0) ? 0 : wideBlankLength(this.bytes, at);
  }

  #passPadding(): void {
    const start = this.#at;
    for (let length = this.#paddingLength(start); length > 0; length = this.#paddingLength(this.#at)) {
      this.#at += length;
      this.#limitLength(this.#at - start);
    }
  }

  #passQuotes(): void {
    const { bytes } = this;
    const limit = Math.min(bytes.length, this.start + LONGEST_CELL_BYTES);
    for (let at = this.start + 1; at < limit; at++) {
      const byte = bytes[at];
      if (byte === LINE_FEED) this.#nextLine++;
      if (byte !== QUOTE || bytes[++at] === QUOTE) continue;
      this.#at = at;
      return;
    }
    const received = limit === bytes.length ? 'the end of the text' : `none in ${LONGEST_CELL_BYTES} bytes`;
    throw refusal(this.#source, this.line, `expected a closing quote, received ${received}`);
  }

  /** A list of numbers that closes on its line is one cell, even with separators in it and no quotes round it. */
  #passList(): void {
    const { bytes, start } = this;
    const second = bytes[start + 1] ?? 0;
    if (
      start < this.#unclosedUntil ||
      !(NUMBER_STARTS[second] || OPENING_BRACKETS[second] || second === SPACE)
    )
      return;
    const limit = Math.min(bytes.length, start + LONGEST_CELL_BYTES);
    let at = start;
    let depth = 0;
    do {
      const byte = bytes[at++] as number;
      depth += (OPENING_BRACKETS[byte] as number) - (CLOSING_BRACKETS[byte] as number);
    } while (depth > 0 && at < limit && !LINE_ENDS[bytes[at] as number]);
    if (depth === 0) this.#at = at;
    else this.#unclosedUntil = at;
  }

  /** Between separators other than blanks a comment may follow only a number, since a name may well hold a #. */
  #isTrailingComment(): boolean {
    const followsPadding = this.#at > this.end;
    const mayBeginHere =
      this.#separator === SPACE
        ? this.#at === this.start && this.#column > 1
        : followsPadding && NUMBER_STARTS[this.bytes[this.start] as number] === 1;
    return mayBeginHere && this.#isAtCommentMark();
  }

  /** A blank is part of a number if it is a no-break one between thousands, or comes before a unit that ends the line. */
  #isInsideNumber(blankLength: number): boolean {
    const { bytes } = this;
    const at = this.#at;
    if (blankLength === 1 && !MAY_BE_UNIT[bytes[at + 1] ?? 0]) return false;
    const before = bytes.toString('latin1', Math.max(0, at - 4), at);
    const after = bytes.toString('utf8', at, at + 12);
    return (
      (THOUSANDS_BEFORE.test(before) && THOUSANDS_AFTER.test(after)) ||
      (/\d$/.test(before) && UNIT_AT_LINE_END.test(after))
    );
  }
}

const EMPTY_CELL: SampleCell = { text: '', kind: 'missing', isQuoted: false };

export function cellAt(row: SampleRow | undefined, column: number): SampleCell {
  return row?.cells[column] ?? EMPTY_CELL;
}

/** Gives a visitor that adds up to `mostRows` rows to `rows`, with up to `mostColumns` cells of each. */
function collector(scanner: Scanner, rows: SampleRow[], mostRows: number, mostColumns: number): Visitor {
  let cells: SampleCell[] = [];
  let comment: string | undefined;
  return {
    cell(column) {
      while (cells.length < Math.min(column, mostColumns)) cells.push(EMPTY_CELL);
      if (column < mostColumns)
        cells.push({ text: scanner.text(), kind: scanner.kind(), isQuoted: scanner.isQuoted });
    },
    row(width) {
      rows.push({ cells, width, paddedWidth: scanner.paddedWidth, line: scanner.line, comment });
      [cells, comment] = [[], undefined];
      return rows.length === mostRows;
    },
    comment() {
      comment = scanner.text(LONGEST_CELL_BYTES);
    },
  };
}

/** Gives the first rows, from which the dialect is worked out. */
export async function sampleRows(source: Source, syntax: Syntax): Promise<SampleRow[]> {
  const rows: SampleRow[] = [];
  const scanner = new Scanner(source, syntax);
  await scanner.scan(collector(scanner, rows, SAMPLE_ROWS, SAMPLE_COLUMNS));
  return rows;
}

/** Gives one row with up to `mostColumns` of its cells. */
export async function sampleRow(
  source: Source,
  syntax: Syntax,
  row: number,
  mostColumns: number,
): Promise<SampleRow | undefined> {
  const rows: SampleRow[] = [];
  const scanner = new Scanner(source, syntax, row);
  await scanner.scan(collector(scanner, rows, 1, mostColumns));
  return rows[0];
}

/** Cuts a line that is already at hand, such as a comment that may be a row. */
export function cutLine(source: Source, syntax: Syntax, line: Buffer): SampleRow | undefined {
  const rows: SampleRow[] = [];
  const scanner = new Scanner({ ...source, bytes: line }, syntax);
  scanner.advance(collector(scanner, rows, 1, SAMPLE_COLUMNS), Number.POSITIVE_INFINITY);
  return rows[0];
}
