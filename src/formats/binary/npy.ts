import { formatShape, type ShapedArray } from '../../common/array.ts';
import { describe, describeNames } from '../../common/describe.ts';
import { QdotError } from '../../common/errors.ts';
import { isNpy, NPY_MAGIC } from '../../common/npy-start.ts';
import type { ArrayName } from '../../common/problems.ts';
import { bufferOf, type DecodeContext } from '../context.ts';
import { invalidFile } from '../damage.ts';
import type { ArrayRequest } from '../wanted.ts';
import { ELEMENT_TYPES, type ElementType, LongDouble } from './element-types.ts';
import { type Layout, readElements, storedBytes } from './elements.ts';

/** A code is the first letter of NumPy's name, and the size: f8, u2, b1. */
const TYPES_BY_CODE = new Map<string, ElementType>(
  Object.entries(ELEMENT_TYPES)
    .filter(([name]) => /^(?:float|u?int|bool)/.test(name))
    .map(([name, type]) => [`${name[0]}${type.size}`, type]),
);

const KIND_NAMES: Record<string, string> = {
  c: 'complex',
  S: 'string',
  U: 'string',
  O: 'pickled',
  V: 'opaque',
  M: 'date',
  m: 'duration',
};

/** The array that the file is for, and what the caller stated of its type. */
export type NpyRequest = Pick<ArrayRequest, 'name' | 'dtypeOption'> & Partial<Pick<ArrayRequest, 'dtype'>>;

export async function readNpy(
  file: Uint8Array,
  request: NpyRequest,
  context: DecodeContext,
): Promise<ShapedArray> {
  const { name } = request;
  const { dataOffset, ...layout } = readNpyLayout(file, file.length, request);
  const array = await readElements(file.subarray(dataOffset), layout, name, context);
  if (layout.type instanceof LongDouble) layout.type.requireCertainLayout(name);
  return array;
}

/** Checks the header against the length of the file, of which `start` need hold only the header. */
export function readNpyLayout(
  start: Uint8Array,
  fileBytes: number,
  request: NpyRequest,
): Layout & { dataOffset: number } {
  const { name } = request;
  const { descr, fortranOrder, shape, dataOffset } = readNpyHeader(start, name);
  const layout = { ...readDescr(descr, request), fortranOrder, shape, dataOffset };
  const expected = storedBytes(layout);
  if (expected === BigInt(fileBytes - dataOffset)) return layout;
  throw invalidNpy(
    name,
    `expected ${expected} bytes of data for ${layout.type.name} of shape ${formatShape(shape)}, received ${fileBytes - dataOffset}`,
  );
}

function readDescr(
  descr: NpyHeader['descr'],
  request: NpyRequest,
): { type: ElementType; bigEndian: boolean } {
  const { name } = request;
  if (typeof descr !== 'string') throw unsupported(name, 'a structured type');
  if (descr === '<V2' || descr === '|V2') return { type: statedBfloat16(request), bigEndian: false };
  const order = /^[<>|=]?/.exec(descr)?.[0] ?? '';
  const code = descr.slice(order.length);
  const type = /^f1[26]$/.test(code) ? new LongDouble(Number(code.slice(1))) : TYPES_BY_CODE.get(code);
  if (!type) {
    const kind = KIND_NAMES[code.charAt(0)];
    throw unsupported(name, `the ${kind ? `${kind} ` : ''}type ${describe(descr)}`);
  }
  if (type instanceof LongDouble && order !== '<')
    throw unsupported(name, 'a long double that is not from x86');
  if (type.size > 1 && order !== '<' && order !== '>') {
    throw invalidNpy(name, `expected a type with the byte order < or >, received ${describe(descr)}`);
  }
  return { type, bigEndian: order === '>' };
}

/** NumPy has no bfloat16, so the arrays of JAX and ml_dtypes are saved as two opaque bytes. */
function statedBfloat16({ name, dtype, dtypeOption = 'dtype' }: NpyRequest): ElementType {
  if (dtype === 'bfloat16') return ELEMENT_TYPES.bfloat16;
  const message = `the .npy data of ${name} has an opaque type of two bytes, as bfloat16 from JAX has, and is read only if stated to be that`;
  throw new QdotError('unsupported_format', message, {
    vector: name,
    remedies: [{ [dtypeOption]: 'bfloat16' }],
  });
}

/** The one string of a file such as the member `format` of a sparse matrix. */
export function readNpyWord(file: Uint8Array, name: ArrayName): string {
  const { descr, dataOffset } = readNpyHeader(file, name);
  if (!/^(\|S|[<>]U)\d{1,2}$/.test(String(descr))) throw invalidNpy(name, 'expected a short string');
  // Letters of ASCII differ between the encodings only by zero bytes.
  return bufferOf(file)
    .toString('latin1', dataOffset, dataOffset + 400)
    .replaceAll('\0', '');
}

function unsupported(name: ArrayName, received: string): QdotError {
  const message = `expected floats, integers or booleans in the .npy data of ${name}, received ${received}`;
  return new QdotError('unsupported_format', message, { vector: name });
}

export interface NpyHeader {
  /** NumPy's type string, such as `<f8`; a list for a structured type. */
  descr: string | unknown[];
  fortranOrder: boolean;
  shape: number[];
  dataOffset: number;
}

const LENGTH_OFFSET = NPY_MAGIC.length + 2;
/** Version 1's limit. Only structured types need more. */
const MAX_HEADER_BYTES = 0xffff;
export const MAX_DATA_OFFSET = LENGTH_OFFSET + 4 + MAX_HEADER_BYTES;
const MAX_AXES = 64;
/** Python 2 wrote long integers as 3L and text as u'…'. The last choice takes all that follows a fault. */
const TOKEN = /u?'(?:[^'\\]|\\.)*'|u?"(?:[^"\\]|\\.)*"|\d+L?|True|False|[{}()[\]:,]|\S[\s\S]*/g;
const JSON_TOKENS = new Map(Object.entries({ '(': '[', ')': ']', True: 'true', False: 'false' }));

function invalidNpy(name: ArrayName, fault: string): QdotError {
  return invalidFile(name, 'a valid .npy file', fault);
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

function isSize(size: unknown): size is number {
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

/** The header is a Python literal, which is turned into JSON token by token. Nothing is evaluated. */
function parseFields(text: string, name: ArrayName): Map<string, unknown> {
  const tokens = text.match(TOKEN) ?? [];
  const asJson = (token: string, at: number): string => {
    if (/^u?(['"]).*\1$/s.test(token)) return JSON.stringify(token.replace(/^u/, '').slice(1, -1));
    if (/^\d/.test(token)) return String(Number.parseInt(token, 10));
    return token === ',' && /^[)\]}]/.test(tokens[at + 1] ?? '')
      ? ''
      : (JSON_TOKENS.get(token) ?? (/^[{}[\]:,]$/.test(token) ? token : '?'));
  };
  let fields: Map<string, unknown>;
  try {
    fields = new Map(Object.entries(JSON.parse(tokens.map(asJson).join(' '))));
  } catch {
    throw invalidNpy(name, 'expected a Python literal for its header');
  }
  if (tokens[0] !== '{') throw invalidNpy(name, 'expected a dictionary for its header');
  if (tokens.filter((token) => token === ':').length === fields.size) return fields;
  throw invalidNpy(name, 'expected each key once in its header');
}
