import { QdotError } from '../errors.ts';
import { type ArrayName, formatShape, type ShapedArray } from './array.ts';
import type { DecodeContext } from './context.ts';
import { describe } from './describe.ts';
import { ELEMENT_TYPES, type ElementType } from './element-types.ts';
import { type Layout, readElements, storedBytes } from './elements.ts';
import { LongDouble } from './long-double.ts';
import { invalidNpy, type NpyHeader, readNpyHeader } from './npy-header.ts';

const TYPES_BY_CODE = new Map<string, ElementType>([
  ['f8', ELEMENT_TYPES.float64],
  ['f4', ELEMENT_TYPES.float32],
  ['f2', ELEMENT_TYPES.float16],
  ['b1', ELEMENT_TYPES.bool],
  ['i1', ELEMENT_TYPES.int8],
  ['u1', ELEMENT_TYPES.uint8],
  ['i2', ELEMENT_TYPES.int16],
  ['u2', ELEMENT_TYPES.uint16],
  ['i4', ELEMENT_TYPES.int32],
  ['u4', ELEMENT_TYPES.uint32],
  ['i8', ELEMENT_TYPES.int64],
  ['u8', ELEMENT_TYPES.uint64],
]);

const KIND_NAMES: Record<string, string> = {
  c: 'complex',
  S: 'string',
  U: 'string',
  O: 'pickled',
  V: 'opaque',
  M: 'date',
  m: 'duration',
};

export async function readNpy(
  file: Uint8Array,
  name: ArrayName,
  context: DecodeContext,
): Promise<ShapedArray> {
  const { dataOffset, ...layout } = readNpyLayout(file, file.length, name);
  const array = await readElements(file.subarray(dataOffset), layout, name, context);
  if (layout.type instanceof LongDouble) layout.type.requireCertainLayout(name);
  return array;
}

/** Checks the header against the length of the file, of which `start` need hold only the header. */
export function readNpyLayout(
  start: Uint8Array,
  fileBytes: number,
  name: ArrayName,
): Layout & { dataOffset: number } {
  const { descr, fortranOrder, shape, dataOffset } = readNpyHeader(start, name);
  const layout = { ...readDescr(descr, name), fortranOrder, shape, dataOffset };
  const expected = storedBytes(layout);
  if (expected === BigInt(fileBytes - dataOffset)) return layout;
  throw invalidNpy(
    name,
    `expected ${expected} bytes of data for ${layout.type.name} of shape ${formatShape(shape)}, received ${fileBytes - dataOffset}`,
  );
}

function readDescr(descr: NpyHeader['descr'], name: ArrayName): { type: ElementType; bigEndian: boolean } {
  if (typeof descr !== 'string') throw unsupported(name, 'a structured type');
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

function unsupported(name: ArrayName, received: string): QdotError {
  return new QdotError(
    'unsupported_format',
    `expected floats, integers or booleans in the .npy data of ${name}, received ${received}`,
    { vector: name },
  );
}
