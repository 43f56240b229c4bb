import { QdotError } from '../errors.ts';
import type { ArrayName } from './array.ts';
import { bufferOf } from './bytes.ts';
import { describeNames } from './describe.ts';
import { isNpy, NPY_MAGIC } from './npy-magic.ts';
import { type Literal, parsePythonLiteral } from './python-literal.ts';

export interface NpyHeader {
  /** NumPy's type string, such as `<f8`; a list for a structured type. */
  descr: string | Literal[];
  fortranOrder: boolean;
  shape: number[];
  dataOffset: number;
}

const LENGTH_OFFSET = NPY_MAGIC.length + 2;
/** Version 1's limit. Only structured types need more. */
const MAX_HEADER_BYTES = 0xffff;
export const MAX_DATA_OFFSET = LENGTH_OFFSET + 4 + MAX_HEADER_BYTES;
const MAX_AXES = 64;

export function invalidNpy(name: ArrayName, fault: string): QdotError {
  return new QdotError('invalid_input', `${name} is not a valid .npy file: ${fault}`, { vector: name });
}

export function readNpyHeader(bytes: Uint8Array, name: ArrayName): NpyHeader {
  const { text, dataOffset } = headerText(bufferOf(bytes), name);
  const fields = parseFields(text, name);
  const descr = fields.get('descr');
  const fortranOrder = fields.get('fortran_order');
  const shape = fields.get('shape');
  if (fields.size !== 3 || descr === undefined || fortranOrder === undefined || shape === undefined) {
    const received = describeNames([...fields.keys()]);
    throw invalidNpy(name, `expected the header keys descr, fortran_order and shape, received ${received}`);
  }
  if (typeof descr !== 'string' && !Array.isArray(descr)) throw invalidNpy(name, 'expected a type for descr');
  if (typeof fortranOrder !== 'boolean') throw invalidNpy(name, 'expected True or False for fortran_order');
  if (!Array.isArray(shape) || shape.length > MAX_AXES || !shape.every(isSize)) {
    throw invalidNpy(name, `expected up to ${MAX_AXES} integers below 2^53 for shape`);
  }
  return { descr, fortranOrder, shape, dataOffset };
}

function isSize(size: Literal): size is number {
  return Number.isSafeInteger(size);
}

function headerText(file: Buffer, name: ArrayName): { text: string; dataOffset: number } {
  const requireBytes = (count: number): void => {
    if (file.length < count)
      throw invalidNpy(name, `expected at least ${count} bytes for its header, received ${file.length}`);
  };
  if (!isNpy(file)) throw invalidNpy(name, 'expected it to begin with \\x93NUMPY');
  requireBytes(LENGTH_OFFSET + 4);
  const version = file.subarray(NPY_MAGIC.length, LENGTH_OFFSET).join('.');
  if (!['1.0', '2.0', '3.0'].includes(version))
    throw invalidNpy(name, `expected version 1.0, 2.0 or 3.0, received ${version}`);
  const lengthBytes = version === '1.0' ? 2 : 4;
  const length = file.readUIntLE(LENGTH_OFFSET, lengthBytes);
  if (length > MAX_HEADER_BYTES)
    throw invalidNpy(name, `expected a header of at most ${MAX_HEADER_BYTES} bytes, received ${length}`);
  const dataOffset = LENGTH_OFFSET + lengthBytes + length;
  requireBytes(dataOffset);
  return {
    text: file.toString(version === '3.0' ? 'utf8' : 'latin1', dataOffset - length, dataOffset),
    dataOffset,
  };
}

function parseFields(text: string, name: ArrayName): Map<string, Literal> {
  let literal: Literal;
  try {
    literal = parsePythonLiteral(text);
  } catch (error) {
    throw error instanceof SyntaxError ? invalidNpy(name, `${error.message} of its header`) : error;
  }
  if (literal instanceof Map) return literal;
  throw invalidNpy(name, 'expected a dictionary for its header');
}
