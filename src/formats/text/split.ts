import { Cells } from './cells.ts';
import { COMMENT, SEPARATOR_LINE } from './delimiter.ts';
import { PAUSE_EVERY, refusal, SAMPLE_ROWS, type Source } from './source.ts';

export interface Split {
  cells: Cells;
  /** For each of the first rows, the comment just above it, where NumPy puts a header. */
  comments: Map<number, string>;
  /** The first blank line above each row that has one, until there are enough to judge by. */
  blanks: Map<number, number>;
  /** How many rows have a blank line above them. */
  blankCount: number;
}

const LONGEST_CELL = 2 ** 17;
const LINE_FEED = 0x0a;
const RETURN = 0x0d;
const QUOTE = 0x22;
const HASH = 0x23;
const SPACE = 0x20;
const TAB = 0x09;
const LINE_END = /[\r\n]|$/g;
const WIDE_BLANK = /[\s\u200b]/;
// Between thousands if it is a non-breaking one, or before a unit that ends the line.
const SPACE_IN_NUMBER =
  /(?<=(?:^|[^\d.,])\d{1,3})[\u00a0\u2009\u202f]\d{3}(?!\d)|(?<=\d)[ \u00a0\u202f][%\p{Sc}]$/muy;

/** Cuts text into rows and cells by RFC 4180, with comments, padding and any line end. */
export async function splitText(source: Source, delimiter: string, firstLine: number = 1): Promise<Split> {
  const { text, context } = source;
  const split: Split = { cells: new Cells(text), comments: new Map(), blanks: new Map(), blankCount: 0 };
  const { cells } = split;
  const scanner = new Scanner(source, delimiter, firstLine);
  let blankLine = 0;
  let steps = 0;
  if (SEPARATOR_LINE.test(text)) scanner.takeLine();
  while (scanner.at < text.length) {
    const { line } = scanner;
    if (++steps % PAUSE_EVERY === 0) await cells.pause(context);
    if (scanner.isAtComment()) {
      const comment = scanner.takeLine();
      if (cells.rows < SAMPLE_ROWS) split.comments.set(cells.rows, comment);
      continue;
    }
    while (scanner.takeCell(cells)) if (++steps % PAUSE_EVERY === 0) await cells.pause(context);
    scanner.takeLine();
    if (!cells.endRow(line)) blankLine ||= line;
    else if (blankLine) {
      if (split.blankCount++ <= SAMPLE_ROWS) split.blanks.set(cells.rows - 1, blankLine);
      blankLine = 0;
    }
  }
  return split;
}

class Scanner {
  at: number = 0;
  line: number;
  readonly #source: Source;
  readonly #text: string;
  readonly #delimiter: number;

  constructor(source: Source, delimiter: string, line: number) {
    this.#source = source;
    this.#text = source.text;
    this.#delimiter = delimiter.charCodeAt(0);
    this.line = line;
  }

  isAtComment(): boolean {
    this.#passPadding();
    COMMENT.lastIndex = this.at;
    return COMMENT.test(this.#text);
  }

  /** Gives the rest of the line, and moves to the next. */
  takeLine(): string {
    const start = this.at;
    if (!this.#isLineEnd(start)) {
      LINE_END.lastIndex = start;
      this.at = (LINE_END.exec(this.#text) as RegExpExecArray).index;
    }
    const rest = this.#text.slice(start, this.at);
    this.at += this.#text.startsWith('\r\n', this.at) ? 2 : 1;
    this.line++;
    return rest;
  }

  /** Gives whether the line may have another. */
  takeCell(cells: Cells): boolean {
    const text = this.#text;
    this.#passPadding();
    const start = this.at;
    if (text.charCodeAt(start) === QUOTE) this.#passQuotes();
    let end = this.at;
    for (; !this.#isLineEnd(this.at); this.at++) {
      const code = text.charCodeAt(this.at);
      this.#limitRun(start);
      if (code === HASH && this.#isTrailingComment(start)) break;
      const isPadding = this.#isPadding(this.at);
      if (this.#delimiter === SPACE ? isPadding && !this.#isInNumber() : code === this.#delimiter) {
        cells.add(start, end);
        this.at++;
        return true;
      }
      if (!isPadding) end = this.at + 1;
    }
    cells.add(start, end);
    return false;
  }

  #passPadding(): void {
    for (const start = this.at; this.#isPadding(this.at); this.at++) this.#limitRun(start);
  }

  /** There is no pause inside a cell. */
  #limitRun(start: number): void {
    if (this.at - start <= LONGEST_CELL) return;
    throw refusal(
      this.#source,
      this.line,
      `expected a cell of at most ${LONGEST_CELL} characters, received a longer one`,
    );
  }

  #passQuotes(): void {
    const { line } = this;
    const text = this.#text;
    for (this.at++; this.at < text.length; this.at++) {
      const code = text.charCodeAt(this.at);
      if (code === QUOTE && text.charCodeAt(++this.at) !== QUOTE) return;
      if (code === LINE_FEED) this.line++;
    }
    throw refusal(this.#source, line, 'expected a closing quote, received the end of the text');
  }

  /** Among delimited cells, only after a number: a name may well hold a #. */
  #isTrailingComment(cellStart: number): boolean {
    COMMENT.lastIndex = this.at;
    if (!this.#isPadding(this.at - 1) || !COMMENT.test(this.#text)) return false;
    return this.#delimiter === SPACE || (this.at > cellStart && /[-+.\d]/.test(this.#text.charAt(cellStart)));
  }

  #isInNumber(): boolean {
    SPACE_IN_NUMBER.lastIndex = this.at;
    return SPACE_IN_NUMBER.test(this.#text);
  }

  #isLineEnd(at: number): boolean {
    const code = this.#text.charCodeAt(at);
    return code === LINE_FEED || code === RETURN || at >= this.#text.length;
  }

  #isPadding(at: number): boolean {
    const code = this.#text.charCodeAt(at);
    if (code === TAB) return this.#delimiter !== TAB;
    return code === SPACE || (code >= 0xa0 && WIDE_BLANK.test(this.#text.charAt(at)));
  }
}
