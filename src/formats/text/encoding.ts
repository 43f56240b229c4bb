import { isAscii, isUtf8 } from 'node:buffer';
import { bufferOf, type DecodeContext } from '../context.ts';

export type Encoding = 'UTF-8' | 'UTF-16LE' | 'UTF-16BE' | 'Windows-1252';

const DOS_END_MARK = 0x1a;
const SAMPLE_BYTES = 4096;
const GLANCE_BYTES = 256;
const SLICE_BYTES = 2 ** 18;
/** Matches every control character but tab, line ends, form feed and the end mark of DOS. */
const CONTROL = /[^\t\n\f\r\cZ -~\u0080-\uffff]/;

/** Whether the bytes begin as text with numbers. A few raw numbers can pass by chance. */
export function looksLikeText(bytes: Uint8Array): boolean {
  const start = bytes.subarray(0, SAMPLE_BYTES);
  const order = utf16Order(start);
  // Raw numbers soon show a control byte, and decoding them would take longer than their dot product.
  if (!order && CONTROL.test(bufferOf(start).toString('latin1', 0, GLANCE_BYTES))) return false;
  const sample = new TextDecoder(order ?? 'utf-8').decode(start, { stream: true });
  if (CONTROL.test(sample) || !/\d/.test(sample)) return false;
  return (sample.split('\ufffd').length - 1) * 4 <= sample.length;
}

/**
 * Gives the text in UTF-8 with no byte-order mark: a view of `file` if it is that already, and otherwise a copy.
 * Code pages agree on digits and separators, so taking any other for Windows-1252 changes only names.
 */
export async function asUtf8(
  file: Uint8Array,
  context: DecodeContext,
): Promise<{ bytes: Buffer; encoding: Encoding }> {
  const hasMark = file[0] === 0xef && file[1] === 0xbb && file[2] === 0xbf;
  let bytes = bufferOf(file).subarray(hasMark ? 3 : 0);
  const encoding = utf16Order(file) ?? ((await isMostlyUtf8(bytes, context)) ? 'UTF-8' : 'Windows-1252');
  if (encoding !== 'UTF-8') bytes = await transcode(bytes, encoding, context);
  return { bytes: bytes.at(-1) === DOS_END_MARK ? bytes.subarray(0, -1) : bytes, encoding };
}

/** word2vec cuts a long word in the middle of a character, so a few bad bytes among good ones do not rule UTF-8 out. */
async function isMostlyUtf8(bytes: Buffer, context: DecodeContext): Promise<boolean> {
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = start + SLICE_BYTES;
    // A slice must not end inside a character, which has up to three bytes of the form 10xxxxxx.
    for (let extra = 0; extra < 3 && (bytes[end] ?? 0) >> 6 === 2; extra++) end++;
    const slice = bytes.subarray(start, end);
    if (!isAscii(slice) && !isUtf8(slice)) {
      const beyondAscii = slice.toString().replace(/[^\u0080-\uffff]+/g, '');
      if (2 * beyondAscii.replaceAll('\ufffd', '').length <= beyondAscii.length) return false;
    }
    await context.pause();
  }
  return true;
}

/** Decodes twice, first to measure, so that the text never lies on the JavaScript heap. */
async function transcode(bytes: Buffer, encoding: Encoding, context: DecodeContext): Promise<Buffer> {
  const decodeInSlices = async (take: (text: string, at: number) => number): Promise<number> => {
    const decoder = new TextDecoder(encoding);
    let length = 0;
    for (let at = 0; at < bytes.length; at += SLICE_BYTES) {
      length += take(decoder.decode(bytes.subarray(at, at + SLICE_BYTES), { stream: true }), length);
      await context.pause();
    }
    return length + take(decoder.decode(), length);
  };
  const copy = bufferOf(await context.allocate(await decodeInSlices((text) => Buffer.byteLength(text))));
  return copy.subarray(0, await decodeInSlices((text, at) => copy.write(text, at)));
}

/** With no byte-order mark, UTF-16 shows in the zero byte of each digit. */
export function utf16Order(bytes: Uint8Array): 'UTF-16LE' | 'UTF-16BE' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'UTF-16LE';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'UTF-16BE';
  const length = Math.min(bytes.length, SAMPLE_BYTES);
  let evenZeros = 0;
  let oddZeros = 0;
  for (let at = 0; at < length; at += 2) {
    if (bytes[at] === 0) evenZeros++;
    if (bytes[at + 1] === 0) oddZeros++;
  }
  if (oddZeros * 4 > length) return 'UTF-16LE';
  return evenZeros * 4 > length ? 'UTF-16BE' : undefined;
}
