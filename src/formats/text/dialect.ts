// Step one of reading a table: every choice is made here, or the file is refused. table.ts then reads by the result.

import { describe } from '../../common/describe.ts';
import { ambiguity } from '../demand.ts';
import { type DecimalMark, parseNumber } from './cell.ts';
import { findHead } from './header.ts';
import { COMMENT, Scanner, sampleRows } from './scanner.ts';
import { type Block, hasColumn, selectBlock } from './select.ts';
import { findSeparator } from './separator.ts';
import { EITHER_MARK, type Source } from './source.ts';
import { type Outline, surveyTable, type TextTable } from './survey.ts';
import { findWordVectors } from './word-vectors.ts';

export interface Dialect extends TextTable {
  /** The cells that answer each request, in their order. */
  blocks: Block[];
  decimal: DecimalMark;
}

const SEPARATOR_NAMES: Record<string, string> = {
  ',': 'commas',
  ';': 'semicolons',
  '\t': 'tabs',
  '|': 'bars',
  ' ': 'blanks',
};
const COMMA = 0x2c;
const POINT = 0x2e;

export async function findDialect(source: Source, statedSeparator: string | undefined): Promise<Dialect> {
  const wordVectors = statedSeparator === undefined ? await findWordVectors(source) : undefined;
  const outline = wordVectors ?? (await findOutline(source, statedSeparator));
  const table = { ...outline, ...(await surveyTable(source, outline)) };
  const blocks: Block[] = [];
  for (const request of source.requests) blocks.push(await selectBlock(source, table, request));
  return {
    ...table,
    blocks,
    decimal: source.options.decimal ?? (await findDecimalMark(source, table, blocks)),
  };
}

async function findOutline(source: Source, stated: string | undefined): Promise<Outline> {
  const { separator, commaInNumbers } = stated
    ? { separator: stated, commaInNumbers: true }
    : findSeparator(source);
  const syntax = { separator, comment: COMMENT };
  const sample = await sampleRows(source, syntax);
  return { syntax, commaInNumbers, sample, ...(await findHead(source, syntax, sample)) };
}

/** The first cell that reads with only one mark settles it for the file. 1,234 reads with both. */
async function findDecimalMark(
  source: Source,
  table: TextTable,
  blocks: readonly Block[],
): Promise<DecimalMark> {
  // Semicolons are the habit of places where a point parts thousands.
  const doubtfulMarks = table.syntax.separator === ';' ? /[.,]/ : /,/;
  const plainBlocks = blocks.filter(({ isList }) => !isList);
  const scanner = new Scanner(source, table.syntax, table.firstRow);
  let mark: DecimalMark | undefined;
  let doubt: Error | undefined;
  const isWanted = (column: number, row: number): boolean =>
    plainBlocks.some(
      (block) => hasColumn(block, column) && row >= block.firstRow && row < block.firstRow + block.rows,
    );
  if (plainBlocks.length === 0) return 'point';
  await scanner.scan({
    cell(column) {
      if (
        mark ||
        !(scanner.has(POINT) || scanner.has(COMMA)) ||
        !isWanted(column, scanner.row - table.firstRow)
      )
        return;
      const cell = scanner.text();
      // This only saves time, in a long file of numbers like 1.234.
      if (/^-?[1-9]\d{0,2}\.\d{3}$/.test(cell) && (doubt || !doubtfulMarks.test(cell))) return;
      const [withPoint, withComma] = [parseNumber(cell, 'point'), parseNumber(cell, 'comma')];
      if ((withPoint === undefined) !== (withComma === undefined))
        mark = withPoint === undefined ? 'comma' : 'point';
      if (mark || doubt || withPoint === undefined || !doubtfulMarks.test(cell)) return;
      const fault = `${describe(cell)} is ${withPoint} with a decimal point and ${withComma} with a decimal comma`;
      doubt = ambiguity(source, scanner.line, fault, EITHER_MARK);
    },
    row: () => mark !== undefined,
  });
  if (!mark && doubt) throw doubt;
  return mark ?? 'point';
}

/** Says in a few words how a block was read, as in `a table with commas and a header, column "score"`. */
export function describeDialect(dialect: Dialect, block: Block): string {
  const { syntax, names, width, height, firstRow, decimal, words, sample } = dialect;
  const nameOf = (column: number): string => (names?.[column] ? describe(names[column]) : String(column + 1));
  const traits = [
    width > 1 &&
      !words &&
      (SEPARATOR_NAMES[syntax.separator] ?? `the separator ${describe(syntax.separator)}`),
    decimal === 'comma' && 'decimal commas',
    names && 'a header',
  ].filter(Boolean);
  const { firstColumn, lastColumn, gaps, columns, isList, labels } = block;
  const range = `columns ${nameOf(firstColumn)} to ${nameOf(lastColumn)}${gaps.size > 0 ? ` but ${[...gaps].slice(0, 20).map(nameOf).join(', ')}` : ''}`;
  return [
    `${words ? 'word vectors' : 'a table'}${traits.length > 0 ? ` with ${traits.join(', ').replace(/, (?!.*, )/, ' and ')}` : ''}`,
    firstRow > (names ? 1 : 0) && `from line ${sample[firstRow]?.line ?? firstRow + 1}`,
    block.rows < height && `row ${block.firstRow + 1}`,
    isList && `the lists in column ${nameOf(firstColumn)}`,
    !isList && columns < width - (words ? 1 : 0) && (columns === 1 ? `column ${nameOf(firstColumn)}` : range),
    labels && !words && (isList || columns > 1) && `labels in column ${nameOf(labels.at)}`,
  ]
    .filter(Boolean)
    .join(', ');
}
