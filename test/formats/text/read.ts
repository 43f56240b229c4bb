import { readText } from '../../../src/formats/text/index.ts';
import { describeReading, settleDoubts } from '../../../src/formats/wanted.ts';
import { recordingContext } from '../../support/decode.ts';
import { times } from '../../support/vectors.ts';

export const PAIR = { names: ['x', 'y'] };
export const MATRIX = { names: ['matrix'] };

/** Decodes the arrays called `names` from one file. The other options are those of a query. */
export async function decode(content, { names = ['x'], context = recordingContext(), ...query } = {}) {
  const requests = names.map((name) => ({
    name,
    kind: name === 'matrix' ? 'rows' : 'vector',
    member: query[name] ?? name,
    dtype: query.dtype,
    text: query,
  }));
  return settleDoubts(await readText({ bytes: Buffer.from(content) }, requests, context));
}

const valuesOf = ({ bytes }) => [...new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8)];

export async function read(content, options = {}) {
  return (await decode(content, options)).map((array) => ({ shape: array.shape, values: valuesOf(array) }));
}

/** Reads one matrix, with its labels if it has any. */
export async function readRows(content, options = {}) {
  const [array] = await decode(content, { ...MATRIX, ...options });
  const [height, width] = array.shape;
  const values = valuesOf(array);
  return {
    rows: times(height, (row) => values.slice(row * width, (row + 1) * width)),
    labels: await array.readLabels?.(),
  };
}

export async function accountOf(content, options = {}) {
  return describeReading((await decode(content, options))[0]);
}

/** Gives the text in each encoding and with each line end, which must all read the same. */
export function savedAs(text) {
  const utf16 = (content) => Buffer.from(content, 'utf16le');
  const windows = text.replaceAll('\n', '\r\n');
  return [
    text,
    `\ufeff${windows}\r\n`,
    `\n${text.replaceAll('\n', '\r')}`,
    utf16(`\ufeff${windows}`),
    utf16(text).swap16(),
  ];
}
