// Labels that come beside a matrix: a JSON list, or a file with one on each line.

import { describe } from '../common/describe.ts';
import { QdotError } from '../common/errors.ts';
import { batchesOf, isJsonList, RecordList } from '../common/long-array.ts';
import type { DecodeContext } from '../formats/context.ts';
import { parseJson } from '../formats/json/parse.ts';
import { labelReader } from '../formats/table/labels.ts';
import { asUtf8 } from '../formats/text/encoding.ts';

const SLICE_BYTES = 2 ** 16;

/** An integer, such as an id, stands for its digits. */
export async function labelsInJson(list: unknown, context: DecodeContext): Promise<string[]> {
  if (!isJsonList(list)) throw invalid(`expected a list of strings for labels, received ${describe(list)}`);
  const batches = batchesOf(list);
  let index = 0;
  const labelOf = (item: unknown): string => {
    if (typeof item !== 'string' && !Number.isSafeInteger(item))
      throw invalid(`expected a string for labels[${index}], received ${describe(item)}`);
    index++;
    return String(item);
  };
  return labelReader(async function* () {
    for await (const batch of batches.read()) yield batch.map(labelOf);
  }, context)();
}

/** Blank lines past the last row's are no labels. */
export async function labelsInFile(
  file: Uint8Array,
  rows: number,
  context: DecodeContext,
): Promise<string[]> {
  if (file.length > context.maxTextBytes) {
    const detail = `expected at most ${context.maxTextBytes} bytes of labels (QDOT_MAX_TEXT_BYTES), received ${file.length}`;
    throw new QdotError('body_too_large', detail, { vector: 'labels' });
  }
  const { bytes } = await asUtf8(file, context);
  const opening = bytes.toString('latin1', 0, SLICE_BYTES);
  const mayBeList = /^\s*\[/.test(opening);
  if (mayBeList) {
    const list = await parseJson(bytes, context).catch((error: unknown) => {
      if (!(error instanceof QdotError && error.code === 'malformed_body')) throw error;
    });
    // JSON Lines come as such a list too.
    const isOneList = !(list instanceof RecordList) || /^\s*\[\s*\{/.test(opening);
    if (list && isOneList) return labelsInJson(list, context);
  }
  const lines = await labelReader(() => linesOf(bytes), context)();
  while (lines.length > rows && lines.at(-1)?.trim() === '') lines.pop();
  if (lines.length === rows) return lines;
  const cause = mayBeList ? '; the file is not one valid JSON list, so each of its lines is a label' : '';
  const detail = `expected a label for each of the ${rows} rows, received ${lines.length}${cause}`;
  throw new QdotError('length_mismatch', detail, { vector: 'labels' });
}

function* linesOf(bytes: Buffer): Generator<string[]> {
  const decoder = new TextDecoder();
  let unfinished = '';
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = start + SLICE_BYTES;
    if (bytes[end - 1] === 0x0d && bytes[end] === 0x0a) end++;
    const text = unfinished + decoder.decode(bytes.subarray(start, end), { stream: end < bytes.length });
    if (text.includes('\0'))
      throw invalid('expected a JSON list or lines of text for labels, received binary data');
    const lines = text.split(/\r\n?|\n/);
    unfinished = lines.pop() as string;
    if (unfinished.length > SLICE_BYTES)
      throw invalid(`expected a label on each line, received a line of over ${SLICE_BYTES} characters`);
    yield lines;
  }
  if (unfinished) yield [unfinished];
}

function invalid(message: string): QdotError {
  return new QdotError('invalid_input', message, { vector: 'labels' });
}
