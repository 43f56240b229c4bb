import { QdotError } from '../../errors.ts';
import { requireStatedDtype, type ShapedArray, type Wanted } from '../array.ts';
import type { DecodeContext } from '../context.ts';
import { describe } from '../describe.ts';
import type { InputFile } from '../detect.ts';
import { decodeText } from './encoding.ts';

export { looksLikeText } from './encoding.ts';

/** Everything that is wanted from one file of text, in the order of `list`. */
export async function readText(
  file: InputFile,
  list: readonly Wanted[],
  context: DecodeContext,
): Promise<ShapedArray[]> {
  if (file.bytes.length > context.maxTextBytes) {
    throw new QdotError(
      'body_too_large',
      `expected at most ${context.maxTextBytes} bytes of text (QDOT_MAX_TEXT_BYTES), received ${file.bytes.length}`,
    );
  }
  const lines = (await decodeText(file.bytes, context)).trim().split(/\r\n?|\n/);
  const rows = lines.map((line) => line.trim().split(/, *|[ \t]+/));
  const names = rows[0]?.every((cell) => /^[a-z]/i.test(cell)) ? (rows.shift() as string[]) : [];
  return list.map((wanted) => {
    const column = names.indexOf(wanted.member);
    const isOneVector = list.length === 1 && (rows.length === 1 || rows.every((row) => row.length === 1));
    if (column < 0 && !isOneVector) {
      throw new QdotError(
        'invalid_input',
        `expected a row, a column with no commas, or a column named ${describe(wanted.member)}`,
      );
    }
    const elements = Float64Array.from(column < 0 ? rows.flat() : rows.map((row) => row[column]), (cell) => {
      if (cell && Number.isFinite(Number(cell))) return Number(cell);
      throw new QdotError('invalid_input', `expected a number in ${wanted.name}, received ${describe(cell)}`);
    });
    const bytes = new Uint8Array(elements.buffer);
    return requireStatedDtype({ bytes, dtype: 'float64', shape: [elements.length] }, wanted, 'text');
  });
}
