import { QdotError } from '../../common/errors.ts';
import { DTYPES } from '../../common/names.ts';
import { isNpy } from '../../common/npy-start.ts';
import type { ArrayName, Remedy } from '../../common/problems.ts';
import type { Dtype } from '../../common/vector.ts';
import { isGzip } from '../archives/gzip.ts';
import { vecsFormatOf } from '../binary/vecs.ts';
import { isBinaryWord2vec } from '../binary/word2vec.ts';
import { bufferOf } from '../context.ts';
import { looksLikeText } from '../text/index.ts';
import type { ArrayRequest, InputFile } from '../wanted.ts';
import { refuseCountedArray, refuseForeign, refuseForeignLayout, refuseForeignStart } from './foreign.ts';

export type Format = NonNullable<ArrayRequest['format']> | 'gzip' | 'word2vec';

const FORMATS_BY_NAME: [RegExp, Format][] = [
  [/\.npy$/i, 'npy'],
  [/\.npz$/i, 'npz'],
  [/\.safetensors$/i, 'safetensors'],
  [/\.parquet$/i, 'parquet'],
  [/\.fvecs$/i, 'fvecs'],
  [/\.ivecs$/i, 'ivecs'],
  [/\.bvecs$/i, 'bvecs'],
  [/\.(csv|tsv|txt|json)$/i, 'text'],
  [/\.(bin|raw)$/i, 'raw'],
];
/** Text, unless a dtype says that the name is only by chance. */
const LIKELY_TEXT_NAME = /\.(jsonl|ndjson|mtx|vec)$/i;
const GZIP_NAME = /\.gz$/i;
const GZIP_TYPE = /^application\/(x-)?gzip$/;
const SAMPLE_BYTES = 512;
const SHORT_BYTES = 32;
const MAX_FLOAT_BYTES = 8;
/** This leaves out text/plain, which is also the type of a form part that states none. */
const TEXT_TYPE = /^text\/(csv|tab-separated-values)$|json$/;
const PRINTABLE = /^[\t\n\r -~]+$/;
const LONE_NUMBER = /(^|[\s,;|["])[-+]?\.?\d[\d.]{0,30}([ed][-+]?\d+)?($|[\s,;|\]"])/i;
const ONLY_NUMBERS = /^(.*[\r\n[])?[-+.,;|ed\d\s\]}]+$/is;

/** Trusts the stated format first, then the content's signature or layout, then the name and media type, then its look. */
export function detectFormat(file: InputFile, { name, dtype, format }: ArrayRequest): Format {
  const { bytes, mediaType = '' } = file;
  const content = bufferOf(bytes);
  const fileName = nameInsideGzip(file);
  const isNamedGzip = fileName !== (file.fileName ?? '') || GZIP_TYPE.test(mediaType);
  // A stated format is that of the content, but raw bytes may begin with anything.
  if (isGzip(content, isNamedGzip) && (format !== 'raw' || isNamedGzip)) return 'gzip';
  const named = FORMATS_BY_NAME.find(([pattern]) => pattern.test(fileName))?.[1];
  const marked = markedFormat(content);
  if (format && marked && marked === named && marked !== format) {
    throw badFormat(name, `option format is ${format}, but ${name} is a .${marked} file`, [
      { format: marked },
    ]);
  }
  if (format === 'raw' || marked) return format ?? (marked as Format);
  refuseForeignStart(bytes, name);
  const claimed = format ?? named;
  if (claimed?.endsWith('vecs')) return claimed;
  const laidOut = laidOutFormat(content, dtype, name);
  if (format || laidOut) return format ?? (laidOut as Format);
  const isLabelledText = TEXT_TYPE.test(mediaType) || (!dtype && LIKELY_TEXT_NAME.test(fileName));
  const labelled = named ?? (isLabelledText ? 'text' : undefined);
  if (labelled && labelled !== 'text') return labelled;
  const sample = bufferOf(bytes).toString('latin1', 0, SAMPLE_BYTES);
  const isText = PRINTABLE.test(sample) || looksLikeText(bytes);
  if (labelled) {
    if (isText || !sample.includes('\0')) return 'text';
    throw badFormat(name, `${name} is labelled as text, but looks like binary data`, textOrRaw(dtype));
  }
  if (dtype === undefined) {
    if (!isText) refuseForeign('extension', fileName, name);
    return isText ? 'text' : 'raw';
  }
  if (!isText || !readsAsText(sample)) return 'raw';
  throw badFormat(name, `${name} has a dtype, as raw bytes do, but looks like text`, textOrRaw(dtype));
}

/** What the file is called once it is inflated. A download often is, and keeps its name. */
export function nameInsideGzip({ fileName = '' }: InputFile): string {
  return fileName.replace(GZIP_NAME, '');
}

/** Finds a format with no signature by its lengths, or refuses it by name. */
function laidOutFormat(content: Buffer, dtype: Dtype | undefined, name: ArrayName): Format | undefined {
  if (isBinaryWord2vec(content)) return 'word2vec';
  refuseForeignLayout(content, dtype ?? 'float32', name);
  const vecs = vecsFormatOf(content, dtype, name);
  if (!vecs) refuseCountedArray(content, dtype, name);
  return vecs;
}

function textOrRaw(dtype: Dtype | undefined): Remedy[] {
  const raw = dtype ? [{ format: 'raw' }] : DTYPES.map((each) => ({ format: 'raw', dtype: each }));
  return [{ format: 'text' }, ...raw];
}

/** The format that a file's first bytes prove. */
export function markedFormat(content: Buffer): ArrayRequest['format'] {
  if (isNpy(content)) return 'npy';
  if (content.length < 10) return undefined;
  // A zip file begins with a member, or with the end record if it has none.
  if ([0x04034b50, 0x06054b50].includes(content.readUInt32LE(0))) return 'npz';
  // After Parquet's signature comes a Thrift structure whose first field is an integer.
  if (content[0] === 0x50 && content.toString('latin1', 0, 5) === 'PAR1\x15') return 'parquet';
  // A length in 64 bits, then a JSON object.
  const hasLength = content.readUInt32LE(0) > 1 && content.readUInt32LE(4) === 0;
  const isSafetensors =
    hasLength && (content[3] as number) < 0x10 && /^\{\s*["}]/.test(content.toString('latin1', 8, 24));
  return isSafetensors ? 'safetensors' : undefined;
}

/** Short or constant runs of floats are often printable, so that alone is no reason to doubt a dtype. */
function readsAsText(sample: string): boolean {
  // Zero bytes may be UTF-16, but 0.5 and 0.25 in float16 are "8" and "4" in that.
  if (sample.includes('\0') && !/^(\xff\xfe|\xfe\xff)|[\n,;\t]/.test(sample)) return false;
  const text = sample.replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)|\0/g, '');
  if (text.length <= SHORT_BYTES) return LONE_NUMBER.test(text) && ONLY_NUMBERS.test(text);
  // A title or a header may fill the whole sample.
  return LONE_NUMBER.test(text) || (sample.length === SAMPLE_BYTES && new Set(text).size > MAX_FLOAT_BYTES);
}

function badFormat(vector: ArrayName, message: string, remedies: Remedy[]): QdotError {
  return new QdotError('invalid_option', message, { vector, option: 'format', remedies });
}
