import { isNpy } from './npy-header.ts';

/** Bytes, with whatever their sender said of them. */
export interface InputFile {
  bytes: Uint8Array;
  fileName?: string | undefined;
  mediaType?: string | undefined;
}

export type Format = 'npy' | 'npz' | 'safetensors' | 'text' | 'raw';

const FORMATS_BY_NAME: [RegExp, Format][] = [
  [/\.npy$/i, 'npy'],
  [/\.npz$/i, 'npz'],
  [/\.safetensors$/i, 'safetensors'],
  [/\.(csv|tsv|txt|json)$/i, 'text'],
];
const SAMPLE_BYTES = 512;
const ZIP_END_RECORD_BYTES = 22;

/** Content first, then the name. Any bytes could be raw numbers, so each test is one that they fail by chance. */
export function detectFormat({ bytes, fileName = '', mediaType = '' }: InputFile): Format {
  const content = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (isNpy(content)) return 'npy';
  if (isZip(content)) return 'npz';
  if (isSafetensors(content)) return 'safetensors';
  const named = FORMATS_BY_NAME.find(([pattern]) => pattern.test(fileName));
  if (named) return named[1];
  return isText(content.toString('latin1', 0, SAMPLE_BYTES), mediaType) ? 'text' : 'raw';
}

function isZip(content: Buffer): boolean {
  return (
    content.length > ZIP_END_RECORD_BYTES &&
    content.readUInt32LE(0) === 0x04034b50 &&
    content.readUInt32LE(content.length - ZIP_END_RECORD_BYTES) === 0x06054b50
  );
}

/** A 64-bit length that fits the file, then a JSON object. */
function isSafetensors(content: Buffer): boolean {
  if (content.length < 10 || content.toString('latin1', 8, 10) !== '{"') return false;
  const headerBytes = content.readBigUInt64LE(0);
  return headerBytes > 2 && headerBytes <= content.length - 8;
}

function isText(sample: string, mediaType: string): boolean {
  // A form part with no type counts as text/plain, so the label alone does not settle it.
  if (/^text\/|json$/.test(mediaType)) return /^(\xef\xbb\xbf)?[\t\n\r -~]+$/.test(sample);
  // A short or constant run of 16-bit floats can be all digits.
  return /^[-+.,;eE\d\t\n\r []{32}[-+.,;eE\d\t\n\r [\]]*$/.test(sample) && new Set(sample).size > 5;
}
