// Text, from its bytes to the reader of its layout. Every reader works on the bytes where they lie, and makes
// strings only of the cells that need one.

import type { ShapedArray } from '../../common/array.ts';
import type { DecodeContext } from '../context.ts';
import { refusal } from '../demand.ts';
import { readJsonDocument } from '../json/document.ts';
import { parseJson } from '../json/parse.ts';
import { type ArrayRequest, type InputFile, requireStatedDtype } from '../wanted.ts';
import { beginsWithBrackets, readBrackets } from './brackets.ts';
import { asUtf8, type Encoding } from './encoding.ts';
import { isMatrixMarket, readMatrixMarket } from './matrix-market.ts';
import { isOctave, readOctave } from './octave.ts';
import { type Source, sourceOf } from './source.ts';
import { readTable } from './table.ts';
import { findWordVectors } from './word-vectors.ts';

export { looksLikeText } from './encoding.ts';

const SLICE_BYTES = 2 ** 22;
/** Postgres writes a list of numbers in braces too. */
const JSON_WITH_NAMES = /^\s*(?:\[\s*)?\{(?![\s{]*[-+.\d])/;
const PYTHON_DICT = /^\s*(?:\[\s*)?\{\s*'[^'\r\n]*':/;
const NOTES = /^(?:\s*(?:# |% |\/\/|```)[^\r\n]*[\r\n]){1,64}/;
/** Most orients of pandas spend a key on each number. */
const MAX_FILE_KEYS = 2 ** 16;

/** The numbers in these are not the array's: most stand in for a file. */
const STAND_INS: [RegExp, string][] = [
  [
    /^\s*version https:\/\/(?:git-lfs|hawser)\.github\.com\/spec\//,
    'a Git LFS pointer; fetch the file with git lfs pull',
  ],
  [/^\s*(?:[./]*\.git)?\/annex\/objects\//, 'a git-annex pointer; fetch the file with git annex get'],
  [/^\s*outs:\s+- (?:md5|hash|etag|path):/, 'a DVC pointer; fetch the file with dvc pull'],
  [
    /^(?:[^\r\n]*(?:\r\n?|\n)){1,2}[rcpiq][suhzr][ae](?: +\d+){3,4} *[\r\n]+ *\(\d*i\d/i,
    'a Harwell-Boeing or Rutherford-Boeing file; convert it with scipy.io.hb_read and scipy.io.mmwrite, or download its Matrix Market form',
  ],
  [/^\s*<(?:!doctype |html|\?xml )/i, 'HTML or XML; if it is a download, fetch the raw file'],
];

/** Reads the arrays from one file of text, in the order of `requests`. */
export async function readText(
  file: InputFile,
  requests: readonly ArrayRequest[],
  context: DecodeContext,
): Promise<ShapedArray[]> {
  const { source, encoding } = await openText(file, requests, context);
  return (await readLayout(source)).map((array, at) => {
    const readAs = encoding === 'UTF-8' ? array.readAs : `${array.readAs}, in ${encoding}`;
    return requireStatedDtype({ ...array, readAs: readAs ?? 'text' }, requests[at] as ArrayRequest, 'text');
  });
}

export async function openText(
  file: InputFile,
  requests: readonly ArrayRequest[],
  context: DecodeContext,
): Promise<{ source: Source; encoding: Encoding }> {
  const demand = { requests, options: requests[0]?.text ?? {}, context, isWholeBody: file.isWholeBody };
  if (file.bytes.length > context.maxTextBytes) {
    const fault = `expected at most ${context.maxTextBytes} bytes (QDOT_MAX_TEXT_BYTES), received ${file.bytes.length}; a .npy file may be larger`;
    throw refusal(demand, undefined, fault, {}, 'body_too_large');
  }
  const { bytes, encoding } = await asUtf8(file.bytes, context);
  const unsupported = (fault: string): Error => refusal(demand, undefined, fault, {}, 'unsupported_format');
  for (let at = 0; at < bytes.length; at += SLICE_BYTES) {
    if (bytes.subarray(at, at + SLICE_BYTES).includes(0)) {
      throw unsupported('expected UTF-8, UTF-16 or Windows-1252, received zero bytes');
    }
    await context.pause();
  }
  const source = sourceOf(demand, bytes);
  const standIn = STAND_INS.find(([pattern]) => pattern.test(source.opening));
  if (standIn) throw unsupported(`expected numbers, received ${standIn[1]}`);
  return { source, encoding };
}

async function readLayout(source: Source): Promise<ShapedArray[]> {
  const forEachRequest = (array: ShapedArray): ShapedArray[] => source.requests.map(() => array);
  if (isMatrixMarket(source)) return forEachRequest(await readMatrixMarket(source));
  if (isOctave(source)) return readOctave(source);
  const inner = withoutNotes(source);
  if (PYTHON_DICT.test(inner.opening)) {
    const fault = 'expected JSON, received a printed Python dict; write it with json.dump';
    throw refusal(inner, inner.firstLine, fault, {}, 'malformed_body');
  }
  if (JSON_WITH_NAMES.test(inner.opening)) {
    return readJsonDocument(inner, await parseJson(inner.bytes, inner.context, undefined, MAX_FILE_KEYS));
  }
  // The first word of word vectors may be a bracket, but no comma follows it on its line.
  const mayBeWord = /^\s*[[{][^\s\]]{0,64}[ \t][^,\r\n]*[\r\n]/.test(inner.opening);
  const isBrackets = beginsWithBrackets(inner) && !(mayBeWord && (await findWordVectors(source)));
  return isBrackets ? forEachRequest(await readBrackets(inner)) : readTable(source);
}

/** Leaves out the comments above JSON or brackets, and a Markdown fence round them. A table has its own rules. */
function withoutNotes(source: Source): Source {
  const { opening, bytes } = source;
  const notes = NOTES.exec(opening)?.[0];
  if (!notes) return source;
  const fence = /[\r\n]```\s*$/.exec(bytes.toString('latin1', Math.max(0, bytes.length - 64)))?.[0] ?? '';
  const inner = bytes.subarray(Buffer.byteLength(notes), bytes.length - fence.length);
  return sourceOf(source, inner, notes.split('\n').length);
}
