// One pass over all rows before any number is read. It holds every row to the outline that the first ones showed,
// counts them, and finds what each column holds.

import { describe } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import { ambiguity, isRequested, refusal } from '../demand.ts';
import { type Column, ColumnSurvey, isLabelName, isNumberKind } from '../table/columns.ts';
import { adviceFor, isNumber } from './cell.ts';
import { type Head, isData } from './header.ts';
import { cellAt, cutLine, type SampleRow, Scanner, type Span, type Syntax, type Visitor } from './scanner.ts';
import { commaAmbiguity } from './separator.ts';
import type { Source } from './source.ts';

/** What the first rows show. */
export interface Outline extends Head {
  syntax: Syntax;
  /** Whether a comma outside quotes is known to belong to a number. */
  commaInNumbers: boolean;
  sample: SampleRow[];
  /** Set for word vectors, whose first column is labels whatever it holds. */
  words?: {
    /** Whether the words are a language's, so that "x" is a word like any other and not the name of a vector. */
    isVocabulary: boolean;
    statedCount: number | undefined;
  };
}

/** The outline, with what a pass over all rows adds. */
export interface TextTable extends Outline, Survey {}

export interface Survey {
  height: number;
  /** With no names, only the columns near either side and those that are picked. */
  columns: Column[];
  /** The rows whose first cell is a name that the caller asked for. */
  namedRows: { name: string; row: number }[];
  /** The count of numbers, where the rows are only one long line that was wrapped. */
  wrappedLength: number | undefined;
  /** Set if a blank line may stand for a missing value. */
  doubt: Error | undefined;
  /** Set if the last word of word vectors is one like "Total". It holds if the numbers bear it out. */
  summaryFault: Error | undefined;
}

const EDGE_COLUMNS = 32;
const MAX_NAMED_ROWS = 64;
const SHOWN_BYTES = 4096;
const SUMMARY = /^(?:(?:grand |sub)?totals?|sum|summe|gesamt|mean|average):?$/i;
/** Matches a quoted cell that may be the rows from one whose label is a quote to the next such row. */
const SWALLOWED_ROWS = /^"[ \t,;]-?\d[^\r\n]*[\r\n]/;
const SPACE = 0x20;

export async function surveyTable(source: Source, outline: Outline): Promise<Survey> {
  const surveyor = new Surveyor(source, outline);
  await surveyor.scanner.scan(surveyor);
  const survey = surveyor.finish();
  if (outline.words) checkStatedCount(source, outline.words.statedCount, survey.height);
  else await refuseFirstLineOfSizes(source, outline, survey);
  return survey;
}

class Surveyor implements Visitor {
  readonly scanner: Scanner;
  readonly #source: Source;
  readonly #outline: Outline;
  readonly #model: SampleRow | undefined;
  readonly #hasLists: boolean;
  /** The count of the columns on each side that are surveyed. */
  readonly #edge: number;
  readonly #columns: ColumnSurvey[];
  /** Those in the middle of a wide table are data once they show a number, which saves a look at every integer. */
  readonly #isSettled: Uint8Array;
  readonly #namedRows: Survey['namedRows'] = [];
  #height: number = 0;
  #isIndented: boolean = false;
  /** A short row is no fault if it is the last of a wrapped line. */
  #shortRow: { fault: Error; width: number } | undefined;
  #summary: { fault: Error; row: number } | undefined;
  #pendingBlankLine: number | undefined;
  #doubtfulBlankLine: number | undefined;
  #rowsUnderBlanks: number = 0;

  constructor(source: Source, outline: Outline) {
    const { syntax, firstRow, sample, width, names } = outline;
    this.scanner = new Scanner(source, syntax, firstRow);
    this.#source = source;
    this.#outline = outline;
    this.#model = sample[firstRow];
    this.#hasLists = this.#model?.cells.some(({ kind }) => kind === 'list') ?? false;
    this.#edge = names ? width : EDGE_COLUMNS;
    this.#columns = Array.from(
      { length: Math.min(width, 2 * this.#edge) },
      (_, slot) => new ColumnSurvey(names?.[slot] ?? ''),
    );
    this.#isSettled = new Uint8Array(this.#columns.length);
  }

  cell(column: number): void {
    if (column === 0) this.#lookAtFirstCell();
    const { width } = this.#outline;
    const slot = column < this.#edge ? column : column - width + this.#columns.length;
    if ((slot < this.#edge && slot !== column) || this.#isSettled[slot] !== 0) return;
    const survey = this.#columns[slot] as ColumnSurvey;
    const kind = this.scanner.kind();
    survey.add(kind);
    const isMiddle = column >= EDGE_COLUMNS && column < width - EDGE_COLUMNS && !this.#hasLists;
    if (survey.isSettled || (isMiddle && isNumberKind(kind) && !isLabelName(survey.name)))
      this.#isSettled[slot] = 1;
  }

  row(width: number): undefined {
    const { names, syntax } = this.#outline;
    if (this.#shortRow) throw this.#shortRow.fault;
    if (this.#pendingBlankLine !== undefined) this.#noteBlankLineAbove();
    if (this.#height++ === 0) this.#isIndented = this.#isRowIndented();
    const isShort = width < this.#outline.width;
    // Under a header a short row is only a fault if it lacks a cell that is wanted.
    if (width === this.#outline.width || (isShort && names && syntax.separator !== ' ')) return;
    const fault = this.#widthFault(width);
    if (!isShort || !this.#mayBeWrapped()) throw fault;
    this.#shortRow = { fault, width };
  }

  blankLine(): void {
    if (this.scanner.row >= this.#outline.firstRow) this.#pendingBlankLine ??= this.scanner.line;
  }

  /** A row whose label begins with # or % looks like a comment, and must not be passed over as one. */
  comment(): void {
    const { scanner } = this;
    const { firstRow, names, syntax, width, words } = this.#outline;
    const model = this.#model;
    if (!model || words || !model.cells.slice(1).some(isData)) return;
    const hasLabels = !isData(cellAt(model, 0));
    if (syntax.separator === ' ' && !hasLabels && !this.#source.options.index) return;
    // Comments above the header are notes, and so are those above a table of bare numbers.
    const isNote = names && firstRow > 0 ? scanner.row < firstRow : !hasLabels && scanner.row <= firstRow;
    const mayBeRow = !isNote && (syntax.separator === ' ' || scanner.has(syntax.separator.charCodeAt(0)));
    const row = mayBeRow ? this.#cut(scanner.start, scanner.end) : undefined;
    if (!row || (row.width !== width && row.paddedWidth !== width)) return;
    const isCommentedOut = !hasLabels && isNumber(cellAt(row, 0).text.replace(/^[#%!/]+\s*/, ''));
    const fitsModel = model.cells.every((cell, at) => at === 0 || !isData(cell) || isData(cellAt(row, at)));
    if (isCommentedOut || !fitsModel) return;
    const fault = `${describe(scanner.text())} may be a comment or a row; quote its first cell to keep it, or delete the line`;
    throw refusal(this.#source, scanner.line, fault);
  }

  finish(): Survey {
    const height = this.#height;
    const isDoubleSpaced = height > 2 && this.#rowsUnderBlanks === height - 1;
    const isLoneColumn = this.#columns.every(({ kind }, slot) => slot === 0 || kind === 'empty');
    const blankLine = isLoneColumn && !isDoubleSpaced ? this.#doubtfulBlankLine : undefined;
    const blankFault = 'a blank line inside a column may be a missing value; fill it in, or delete the line';
    return {
      height,
      columns: this.#described(),
      namedRows: this.#namedRows,
      wrappedLength: this.#shortRow && (height - 1) * this.#outline.width + this.#shortRow.width,
      doubt: blankLine === undefined ? undefined : refusal(this.#source, blankLine, blankFault),
      summaryFault: this.#summary?.row === height - 1 ? this.#summary.fault : undefined,
    };
  }

  #described(): Column[] {
    const { width, words } = this.#outline;
    const unseen = width - this.#columns.length;
    const columns = this.#columns.map(
      ({ name, kind }, slot): Column => ({ name, kind, at: slot < this.#edge ? slot : slot + unseen }),
    );
    if (words) columns[0] = { name: '', kind: 'word', at: 0, isIndex: words.isVocabulary };
    for (const { member } of this.#source.requests) {
      const at = Number(member) - 1;
      if (Number.isInteger(at) && at >= this.#edge && at < this.#edge + unseen)
        columns.push({ name: '', kind: 'fraction', at });
    }
    return columns.sort((one, other) => one.at - other.at);
  }

  #lookAtFirstCell(): void {
    const { scanner } = this;
    const { width, names, words } = this.#outline;
    const first = scanner.bytes[scanner.start] as number;
    const beginsAsNumber = first >= 0x2b && first <= 0x39;
    if (width === 1 || (beginsAsNumber && !words)) return;
    const label = scanner.text();
    if (
      scanner.isQuoted &&
      SWALLOWED_ROWS.test(scanner.bytes.toString('latin1', scanner.start, scanner.end))
    ) {
      const fault = 'the quote that begins this line may be a label, or open one that runs over several rows';
      throw refusal(this.#source, scanner.line, `${fault}; write a label that is a quote as """"`);
    }
    const name = label.length > 1 ? label.replace(/[:=]$/, '') : label;
    if (!names && this.#namedRows.length < MAX_NAMED_ROWS && isRequested(this.#source, name)) {
      this.#namedRows.push({ name, row: this.#height });
    }
    if (this.#height === 0 || this.#hasLists || words?.statedCount !== undefined || !SUMMARY.test(label))
      return;
    const fault = refusal(
      this.#source,
      scanner.line,
      `${describe(label)} looks like a summary of the rows above; remove or rename it`,
    );
    if (!words) throw fault;
    this.#summary = { fault, row: this.#height };
  }

  /** In a lone column a spreadsheet writes an empty cell as a blank line. */
  #noteBlankLineAbove(): void {
    const { firstRow, names } = this.#outline;
    const isUnderName = firstRow > 0 && isRequested(this.#source, names?.[0] ?? '');
    if (this.#height > 0) this.#rowsUnderBlanks++;
    if (this.#height > 0 || isUnderName) this.#doubtfulBlankLine ??= this.#pendingBlankLine;
    this.#pendingBlankLine = undefined;
  }

  #isRowIndented(): boolean {
    return this.scanner.bytes[this.scanner.lineStart] === SPACE;
  }

  /** Fortran's list-directed output wraps one long line, and begins each part with a blank. */
  #mayBeWrapped(): boolean {
    const { syntax, names, words } = this.#outline;
    const wantsRows = this.#source.requests.some(({ kind }) => kind === 'rows');
    return (
      syntax.separator === ' ' && !names && !words && !wantsRows && this.#isIndented && this.#isRowIndented()
    );
  }

  #widthFault(received: number): Error {
    const { line, lineStart } = this.scanner;
    const { width, syntax } = this.#outline;
    const cells = this.#cut(lineStart, lineStart + SHOWN_BYTES)?.cells ?? [];
    const text = cells.map((cell) => cell.text).join(syntax.separator);
    if (syntax.separator === ' ' && width === 1 && /\d,\d/.test(text))
      return commaAmbiguity(this.#source, line, text);
    const odd = cells.find(({ kind }) => kind === 'missing' || kind === 'spoilt');
    const advice = (odd?.text && adviceFor(odd.text)) || (this.#height === 1 ? '; begin a title with #' : '');
    const expected = `${width} ${width === 1 ? 'cell' : 'cells'}, as in the other rows`;
    const fault = `expected ${expected}, received ${received}: ${describe(text)}${advice}`;
    return refusal(this.#source, line, fault);
  }

  /** Gives undefined for a line that cannot be cut, as where it opens a quote and never closes it. */
  #cut(start: number, end: number): SampleRow | undefined {
    try {
      const syntax = { ...this.#outline.syntax, comment: undefined };
      return cutLine(this.#source, syntax, this.scanner.bytes.subarray(start, end));
    } catch (error) {
      if (error instanceof QdotError) return undefined;
      throw error;
    }
  }
}

function checkStatedCount(source: Source, stated: number | undefined, height: number): void {
  if (stated === undefined || stated === height || source.options.header) return;
  const fault = `expected ${stated} words, as this line says, received ${height}; the file may be incomplete, unless it was cut on purpose`;
  throw ambiguity(source, source.firstLine, fault, [{ header: true }]);
}

/** Many programs write the sizes of an array above it, in a line that has the width of the rows by chance. */
async function refuseFirstLineOfSizes(source: Source, outline: Outline, { height }: Survey): Promise<void> {
  const { sample, firstRow, width, syntax, names } = outline;
  if (names && (firstRow > 0 || names.some((name) => isRequested(source, name)))) return;
  const [first, ...rest] = sample.slice(firstRow);
  if (source.options.header !== undefined || !first || rest.length === 0) return;
  if (first.width !== width || !first.cells.every(({ kind }) => kind === 'integer')) return;
  const [a, b, c] = first.cells.map(({ text }) => Number(text)) as [number, number, number];
  const text = describe(first.cells.map((cell) => cell.text).join(syntax.separator));
  const count = height - 1;
  const hasNoIntegers = (from: number): Promise<boolean> =>
    isEveryCellBelow(source, outline, (cell, column) => column < from || cell.kind() !== 'integer');
  const isRange =
    width === 2 && b - a + 1 === count && rest.every((row, at) => cellAt(row, 0).text === String(a + at));
  if (isRange && (await hasNoIntegers(1))) {
    const fault = `${text} may be the range of the indexes below it, as hypre writes it, or numbers`;
    throw ambiguity(source, first.line, fault, [{ header: true, index: true }, { header: false }]);
  }
  const hasIndexes = rest.every(({ cells }) => cells.slice(0, 2).every(({ kind }) => kind === 'integer'));
  const isWithinSizes = (cell: Span, column: number): boolean =>
    column === 2 || (cell.plainNumber() >= 0 && cell.plainNumber() <= (column === 0 ? a : b));
  const mayBeSparse = width === 3 && c === count && hasIndexes;
  if (mayBeSparse && ((await isEveryCellBelow(source, outline, isWithinSizes)) || (await hasNoIntegers(2)))) {
    const fault = `${text} may be the sizes of a sparse matrix, or numbers; put the %%MatrixMarket line above it, unless it is numbers`;
    throw ambiguity(source, first.line, fault, [{ header: false }]);
  }
  if (a !== count || !(width === 1 || (width === 2 && b === 2)) || !(await hasNoIntegers(0))) return;
  const fault = `${text} may be the count of the rows below it, or data`;
  throw ambiguity(source, first.line, fault, [{ header: true }, { header: false }]);
}

async function isEveryCellBelow(
  source: Source,
  { syntax, firstRow }: Outline,
  test: (cell: Span, column: number) => boolean,
): Promise<boolean> {
  const scanner = new Scanner(source, syntax, firstRow + 1);
  let holds = true;
  await scanner.scan({
    cell(column) {
      holds &&= test(scanner, column);
    },
    row: () => !holds,
  });
  return holds;
}
