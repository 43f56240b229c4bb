// Recognises the text of GloVe, word2vec and fastText: on each line a word, then its vector. The word may be
// anything, such as `#`, `"` or `1999`, so it is the form of the lines that tells, and not their first characters.

import { isNumberKind } from '../table/columns.ts';
import { isRowOfYears } from './header.ts';
import { COMMENT, cellAt, type SampleRow, type Syntax, sampleRows } from './scanner.ts';
import type { Source } from './source.ts';
import type { Outline } from './survey.ts';

/** word2vec and fastText begin with the number of words and the length of a vector. */
const SIZES = /^\s*([1-9]\d{0,14})[ \t]+([1-9]\d{0,14})[ \t]*[\r\n]+/;
const FIRST_LINE = /^\s*(\S[^\r\n]*)(?:[\r\n]|$)/;

export async function findWordVectors(source: Source): Promise<Outline | undefined> {
  const { opening, options } = source;
  if (options.index === false) return undefined;
  const sizes = options.header === false ? null : SIZES.exec(opening);
  const line = FIRST_LINE.exec(opening.slice(sizes?.[0].length))?.[1]?.trimEnd() ?? '';
  const syntax = syntaxOf(line, sizes ? undefined : COMMENT);
  if (!syntax || (!sizes && (options.header || !/[\r\n]/.test(opening)))) return undefined;
  const firstRow = sizes ? 1 : 0;
  let sample = await sampleRows(source, syntax);
  const widths = sample.map((row) => row.width).sort((one, other) => one - other);
  const width = sizes ? Number(sizes[2]) + 1 : (widths[(widths.length - 1) >> 1] ?? 0);
  // Only among vectors that are not written as integers does the end of a word such as `route 66` stand out.
  if (sample.slice(firstRow).every(({ cells }) => cells.at(-1)?.kind !== 'integer')) {
    syntax.vectorLength = width - 1;
    sample = await sampleRows(source, syntax);
  }
  const rows = sample.slice(firstRow);
  const commaInNumbers = options.decimal === 'comma';
  const isWordAndVector = (row: SampleRow): boolean =>
    row.width === width &&
    row.cells
      .slice(1)
      .every(({ kind, text }) => isNumberKind(kind) && (commaInNumbers || !text.includes(',')));
  const isFound = sizes
    ? 2 * rows.filter(isWordAndVector).length > rows.length && !mayBeIndexes(rows, width)
    : width > 2 && rows.length > 1 && rows.every(isWordAndVector) && beginsWithWords(source, rows);
  if (!isFound) return undefined;
  const isVocabulary = sizes !== null || rows.some((row) => !/[\p{L}\p{N}]/u.test(cellAt(row, 0).text));
  const words = { isVocabulary, statedCount: sizes ? Number(sizes[1]) : undefined };
  return { syntax, commaInNumbers, sample, firstRow, width, names: undefined, words };
}

function syntaxOf(line: string, comment: RegExp | undefined): Syntax | undefined {
  const tab = line.indexOf('\t');
  if (tab < 0) return / [-+.\d]/.test(line) ? { separator: ' ', wordEnd: ' ', comment } : undefined;
  const values = line.slice(tab + 1);
  if (values.includes('\t')) return { separator: '\t', wordEnd: '\t', comment };
  // After a tab, 2 500 is one number.
  return /^[-+]?\d{1,3}(?: \d{3})+\b/.test(values) ? undefined : { separator: ' ', wordEnd: '\t', comment };
}

/** Under two integers, short rows that begin with integers may be an ordinary table, or a sparse matrix. */
function mayBeIndexes(rows: readonly SampleRow[], width: number): boolean {
  if (width === 3)
    return rows.every((row) => [0, 1].every((column) => cellAt(row, column).kind === 'integer'));
  return width < 3 && 2 * rows.filter((row) => cellAt(row, 0).kind === 'word').length <= rows.length;
}

/** With no sizes to go by, words must outnumber the first cells that could be data or several cells. */
function beginsWithWords({ options }: Source, rows: readonly SampleRow[]): boolean {
  const [first, second] = rows as [SampleRow, SampleRow];
  const hasIntegers = ({ cells }: SampleRow): boolean =>
    cells.slice(1).every(({ kind }) => kind === 'integer');
  const isCommentedHeader = COMMENT.test(cellAt(first, 0).text) && hasIntegers(first) && !hasIntegers(second);
  const countsColumns = first.cells.slice(1).every(({ text }, at) => text === String(at));
  const mayBeHeader = options.header === undefined && (countsColumns || isRowOfYears(first));
  if (cellAt(first, 0).text === '' && !cellAt(first, 0).isQuoted) return false;
  if (first.comment !== undefined || isCommentedHeader || mayBeHeader) return false;
  const labels = rows.map((row) => cellAt(row, 0)).filter(({ text }) => !COMMENT.test(text));
  const words = labels.filter(
    ({ kind, text }) => (kind === 'word' || /^\d+\s\d+\/\d+$/.test(text)) && !/[,;|].*\d/.test(text),
  );
  const others = labels.filter((label) => !words.includes(label) && /\d/.test(label.text));
  return words.length > (options.index ? 0 : others.length);
}
