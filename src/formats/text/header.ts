// Tells titles and the header from the first row of data.

import { describe } from '../../common/describe.ts';
import { ambiguity, isPicked, isRequested, refusal } from '../demand.ts';
import { isIdName, isLabelName, isNumberKind } from '../table/columns.ts';
import { adviceFor } from './cell.ts';
import { COMMENT, cellAt, type SampleCell, type SampleRow, type Syntax, sampleRow } from './scanner.ts';
import { SAMPLE_ROWS, type Source, sourceOf } from './source.ts';

export interface Head {
  /** The index of the first row of data. Those above it are titles and the header. */
  firstRow: number;
  width: number;
  /** One for each column, and empty for an unnamed one. Undefined without a header. */
  names: string[] | undefined;
}

/** This is a spreadsheet's limit. */
const MAX_NAMES = 2 ** 14;

export const isData = ({ kind }: SampleCell): boolean => isNumberKind(kind) || kind === 'list';
const isWordCell = ({ kind }: SampleCell): boolean => kind === 'word';
const textsOf = ({ cells }: SampleRow): string[] => cells.map(({ text }) => text);

export async function findHead(source: Source, syntax: Syntax, rows: readonly SampleRow[]): Promise<Head> {
  const model = typicalRow(rows);
  if (!model) throw noNumbers(source, rows);
  const { width } = model;
  const { header } = source.options;
  let firstRow = countTitles(source, rows, model);
  const widthAbove = rows[firstRow - 1]?.width ?? 0;
  // R leaves the first column unnamed, so a line that is one name short may be the stated header already.
  const isHeaderAbove = widthAbove >= width || (widthAbove > 0 && widthAbove === width - 1 && width > 2);
  if (header ? !isHeaderAbove : header === undefined && hasNumericHeader(source, syntax, rows, firstRow))
    firstRow++;
  if (firstRow === rows.length && rows.length < SAMPLE_ROWS) throw noNumbers(source, rows);
  const names = header === false ? undefined : await findNames(source, syntax, rows, firstRow, model);
  return { firstRow, width: names?.length ?? width, names };
}

/** Gives the first row of the commonest form among those that hold data. */
function typicalRow(rows: readonly SampleRow[]): SampleRow | undefined {
  const forms = rows.map(
    ({ width, cells }) => `${width}:${cells.map((cell) => (isData(cell) ? 'n' : 'w')).join('')}`,
  );
  const scores = forms.map((form, at) => {
    if (!form.includes('n')) return 0;
    // Between forms that are as common, one of numbers alone wins, and otherwise the later.
    return 2 * forms.filter((other) => other === form).length + (form.includes('w') ? at / SAMPLE_ROWS : 1);
  });
  const best = Math.max(0, ...scores);
  return best === 0 ? undefined : rows[forms.indexOf(forms[scores.indexOf(best)] as string)];
}

/** A row above the model is passed over only if it is, or stands above, a line of words. */
function countTitles(source: Source, rows: readonly SampleRow[], model: SampleRow): number {
  const above = rows.slice(0, rows.indexOf(model));
  const hasLabels = isWordCell(cellAt(model, 0));
  const isNames = ({ cells }: SampleRow): boolean =>
    cells.some(isWordCell) &&
    !cells.some((cell, column) => isData(cellAt(model, column)) && cell.text !== '' && !isWordCell(cell));
  const isLabelledData = ({ cells }: SampleRow): boolean =>
    hasLabels && cells.length > 1 && !cells.slice(1).some(isWordCell);
  const isDataWithNote = (row: SampleRow): boolean =>
    row.width > model.width &&
    model.cells.every((cell, column) => !isData(cell) || isData(cellAt(row, column)));
  const isTitle = ({ width, cells }: SampleRow): boolean =>
    width !== model.width &&
    !hasLabels &&
    isWordCell(cells[0] as SampleCell) &&
    2 * cells.filter(isWordCell).length >= cells.length;

  const firstNumbers = above.findIndex(({ cells }) => cells.length > 1 && cells.every(isData));
  const named = above.findLastIndex(
    (row) =>
      row.width >= model.width - 1 &&
      !isLabelledData(row) &&
      !isDataWithNote(row) &&
      textsOf(row).some((text) => isRequested(source, text)),
  );
  if (named >= 0 && (firstNumbers < 0 || named < firstNumbers)) return named + 1;
  let count = (firstNumbers < 0 ? above : above.slice(0, firstNumbers)).findLastIndex(isNames) + 1;
  while (count < above.length && isTitle(above[count] as SampleRow)) count++;
  const isLastInDoubt =
    count > 0 && !source.options.header && model.width === 1 && mayBeSpoiltNumber(rows, count - 1);
  return isLastInDoubt ? count - 1 : count;
}

/** In a lone column, a first cell such as "about 1.5", or a word under the header, looks like a header too. */
function mayBeSpoiltNumber(rows: readonly SampleRow[], at: number): boolean {
  const [previous, row, next] = [rows[at - 1], rows[at] as SampleRow, rows[at + 1] as SampleRow];
  if (row.line + 1 < next.line) return false;
  const text = textsOf(row).join(' ');
  if (/ [-+]?\d*[.,]\d+$/.test(text)) return true;
  const above = previous?.line === row.line - 1 ? textsOf(previous).join(' ') : '';
  return above !== '' && (/ [-+]?\d+$/.test(text) || !`${above}${text}`.includes(' '));
}

export function isRowOfYears({ cells: [label, ...rest] }: SampleRow): boolean {
  return label?.kind === 'word' && rest.every(({ text }) => /^(?:19|20)\d\d$/.test(text));
}

/** pandas calls its columns 0, 1, 2 unless told otherwise. That is certain only beside an unnamed index. */
function hasNumericHeader(
  source: Source,
  { separator }: Syntax,
  rows: readonly SampleRow[],
  at: number,
): boolean {
  const [first, ...rest] = rows.slice(at);
  if (!first || rest.length === 0 || (rows[at - 1]?.width ?? 0) >= first.width) return false;
  const texts = textsOf(first);
  const corners = rest.map((row) => cellAt(row, 0));
  if (texts[0] === '' && corners[0]?.text !== '') {
    const isLabelled = corners.every((cell, row) => isWordCell(cell) || cell.text === String(row));
    return isLabelled || countsFrom(0, texts.slice(1)) || (texts.length > 2 && countsFrom(1, texts.slice(1)));
  }
  const isCounting = countsFrom(0, isWordCell(cellAt(first, 0)) && texts.length > 2 ? texts.slice(1) : texts);
  if (isCounting && rest.every(({ cells }) => cells.some(({ kind }) => kind === 'list'))) return true;
  // A writer of 2.0 would have written 0.0.
  const isUnlikeRest =
    corners.every(({ text }) => /[.e]/.test(text)) && corners.some(({ text }) => text.endsWith('.0'));
  const mayBeHeader =
    texts.length === 1
      ? isCounting && isUnlikeRest
      : isRowOfYears(first) ||
        numbersColumns(first, rest, separator) ||
        (isCounting && separator !== ' ' && corners[0]?.text !== String(texts.length));
  if (!mayBeHeader) return false;
  const fault = `${describe(texts.join(separator))} may be a header, as pandas writes one, or numbers`;
  throw ambiguity(source, first.line, fault, [{ header: true }, { header: false }]);
}

function countsFrom(start: number, cells: readonly string[]): boolean {
  return cells.every((text, column) => text === String(start + column));
}

/** Whether the row is like 0,1,label or 0 1 2. Such rows are often data too, but hardly above no other integer. */
function numbersColumns(first: SampleRow, rest: readonly SampleRow[], separator: string): boolean {
  const numbers = first.cells.filter((cell) => !isWordCell(cell)).map(({ text }) => text);
  const isAlone = rest.every(({ cells }) =>
    cells.every(({ kind }, column) => kind !== 'integer' || isWordCell(cellAt(first, column))),
  );
  const hasAddedColumns = numbers.length < first.cells.length && separator !== ' ';
  if (hasAddedColumns && countsFrom(0, numbers)) return numbers.length > (isAlone ? 1 : 3);
  // A row 1,2,3 is data, unless a name such as id stands beside it.
  const mayStartAtOne = first.cells.some((cell) => isWordCell(cell) && isLabelName(cell.text));
  const isCounting = countsFrom(0, numbers) || (mayStartAtOne && countsFrom(1, numbers));
  return isAlone && numbers.length > 2 && rest.length > 2 && isCounting;
}

/** The names are in the row above the data, or else in the comment there. */
async function findNames(
  source: Source,
  syntax: Syntax,
  rows: readonly SampleRow[],
  firstRow: number,
  { width, line }: SampleRow,
): Promise<string[] | undefined> {
  const isBlankSeparated = syntax.separator === ' ';
  const candidates = firstRow > 0 ? [await sampleRow(source, syntax, firstRow - 1, MAX_NAMES + 1)] : [];
  const comment = rows[firstRow]?.comment?.replace(/^[#%!/]+|"/g, '');
  for (const separator of comment ? new Set([syntax.separator, ',', ' ']) : []) {
    const text = sourceOf(source, Buffer.from(comment as string));
    const row = await sampleRow(text, { separator, comment: COMMENT }, 0, MAX_NAMES + 1);
    if (row?.cells.length === width) candidates.push(row);
  }
  for (const candidate of candidates) {
    const names = textsOf(candidate as SampleRow);
    if (names.length > MAX_NAMES) {
      const fault = `expected at most ${MAX_NAMES} column names, received more; leave out the header`;
      throw refusal(source, undefined, fault);
    }
    if (width === 1 && isBlankSeparated) return [names.join(' ')];
    const isWanted = names.some((name) => isRequested(source, name));
    if (names.length === width) return names;
    // Under a header with more names, the last columns are empty, or nearly. A title with commas in it looks the same,
    // but no row has as many cells, and its words are not those of labels.
    const isWider =
      names.length > width &&
      (isWanted ||
        names.some((name, at) => isLabelName(name) && (name !== '' || at === 0)) ||
        rows.slice(firstRow).some((row) => row.paddedWidth >= names.length));
    if (isWider && !isBlankSeparated) return names;
    // Between blanks a name may be two words, so only the first is sure.
    if (isWider && !isWanted && isIdName(names[0] ?? '')) return names.slice(0, width);
    // R gives no name to the column of row names, and neither does pandas when it prints.
    const corner = cellAt(rows[firstRow], 0);
    const hasRowNames =
      corner.isQuoted || isWordCell(corner) || (isBlankSeparated && isWanted && /^[01]$/.test(corner.text));
    if (names.length === width - 1 && hasRowNames) return ['', ...names];
    // The index of a filtered table has gaps, so only its integers under a line of names show it.
    const mayHaveIndex =
      names.length === width - 1 &&
      names.length > (isBlankSeparated ? 2 : 1) &&
      candidate?.line === line - 1 &&
      rows.slice(firstRow).every((row) => cellAt(row, 0).kind === 'integer');
    if (mayHaveIndex && source.options.index) return ['', ...names];
    const isPicking = isWanted || source.requests.some((request) => isPicked(source, request));
    if (mayHaveIndex && source.options.index === undefined && !isPicking) {
      const fault = 'the line above has a name for each column but the first, so that may be an index';
      throw ambiguity(source, line, fault, [{ index: true }, { index: false }]);
    }
    if (isWanted) {
      const fault = `expected ${names.length} cells, as in the header, received ${width}; name each column, and quote any cell that holds the separator`;
      throw refusal(source, line, fault);
    }
  }
  return undefined;
}

function noNumbers(source: Source, rows: readonly SampleRow[]): Error {
  const row = rows[1] ?? rows[0];
  if (!row) return refusal(source, undefined, 'expected numbers, received none');
  const { text } = cellAt(row, 0);
  return refusal(source, row.line, `expected numbers, received ${describe(text)}${adviceFor(text)}`);
}
