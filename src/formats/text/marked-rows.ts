// A row whose label begins with # or % looks like a comment, and must not be passed over as one.

import { describe } from '../describe.ts';
import { COMMENT } from './delimiter.ts';
import { isNumber } from './number.ts';
import { PAUSE_EVERY, refusal, type Source } from './source.ts';
import type { Table } from './table.ts';

const MARKED_LINE = /^[ \t]{0,64}([#%!].{1,4096})$/gm;
const MARK = /^[#%!]+\s*/;
const JUDGED_COLUMNS = 32;

export async function refuseMarkedRows(source: Source, table: Table): Promise<void> {
  const { cells, firstRow, names, width, delimiter } = table;
  if (width === 1) return;
  const model = cells.row(firstRow, JUDGED_COLUMNS).map(isNumber);
  const hasLabels = !model[0];
  if (!model.includes(true, 1) || (delimiter === ' ' && !hasLabels)) return;
  // Comments above the header are notes, and so are those above a table of bare numbers.
  const top = names && firstRow > 0 ? firstRow - 1 : firstRow;
  const start = top === firstRow && hasLabels ? 0 : cells.start(top);

  const looksLikeRow = (line: string): boolean => {
    const row = line.split(delimiter === ' ' ? /\s+/ : delimiter).map((cell) => cell.trim());
    if (row.length !== width || (delimiter === ' ' && row[0]?.length === 1)) return false;
    const isCommentedOut = !hasLabels && isNumber((row[0] as string).replace(MARK, ''));
    return (
      !isCommentedOut && model.every((isNumeric, at) => at === 0 || !isNumeric || isNumber(row[at] as string))
    );
  };

  let steps = 0;
  for (const { 1: line = '', index } of source.text.matchAll(MARKED_LINE)) {
    if (++steps % PAUSE_EVERY === 0) await source.context.pause();
    COMMENT.lastIndex = 0;
    if (index < start || !COMMENT.test(line) || !looksLikeRow(line.trimEnd())) continue;
    const fault = `${describe(line)} may be a comment or a row; quote its first cell to keep it, or delete the line`;
    throw refusal(source, lineAt(source.text, index, table), fault);
  }
}

/** Counted from the nearest row, since the text may begin inside a file. */
function lineAt(text: string, index: number, { cells }: Table): number {
  const breaks = (from: number, to: number): number => text.slice(from, to).split(/\r\n?|\n/).length - 1;
  let row = 0;
  while (row < cells.rows - 1 && cells.start(row) < index) row++;
  return cells.line(row) + breaks(cells.start(row), index) - breaks(index, cells.start(row));
}
