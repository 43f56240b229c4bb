import { DTYPE_BYTES, type Dtype } from '../engine/vector.ts';
import { QdotError } from '../errors.ts';
import { type ArrayName, formatShape, type ShapedArray } from './array.ts';
import { describe } from './describe.ts';
import { invalidNpy, type NpyHeader, readNpyHeader } from './npy-header.ts';

const DTYPES_BY_DESCR = new Map<string, Dtype>([
  ['<f8', 'float64'],
  ['<f4', 'float32'],
  ['<f2', 'float16'],
]);

const KIND_NAMES: Record<string, string> = {
  b: 'boolean',
  i: 'integer',
  u: 'unsigned integer',
  c: 'complex',
  S: 'string',
  U: 'string',
  O: 'pickled',
  V: 'opaque',
  M: 'date',
  m: 'duration',
};

/** A view of the file's elements, with no copy. */
export function readNpy(file: Uint8Array, name: ArrayName): ShapedArray {
  const { descr, fortranOrder, shape, dataOffset } = readNpyHeader(file, name);
  const dtype = typeof descr === 'string' ? DTYPES_BY_DESCR.get(descr) : undefined;
  if (!dtype) {
    throw unsupported(name, `little-endian float64, float32 or float16, received ${describeType(descr)}`);
  }
  // With one long axis the two orders are the same bytes.
  if (fortranOrder && shape.filter((size) => size > 1).length > 1) {
    throw unsupported(name, 'C order, received Fortran order; save numpy.ascontiguousarray of it');
  }
  const bytes = file.subarray(dataOffset);
  const expected = shape.reduce((product, size) => product * BigInt(size), BigInt(DTYPE_BYTES[dtype]));
  if (expected !== BigInt(bytes.length)) {
    throw invalidNpy(
      name,
      `expected ${expected} bytes of data for ${dtype} of shape ${formatShape(shape)}, received ${bytes.length}`,
    );
  }
  return { bytes, dtype, shape };
}

function describeType(descr: NpyHeader['descr']): string {
  if (typeof descr !== 'string') return 'a structured type';
  const kind = descr.startsWith('>f') ? 'big-endian' : KIND_NAMES[descr.charAt(1)];
  return `the ${kind ? `${kind} ` : ''}type ${describe(descr)}`;
}

function unsupported(name: ArrayName, expectation: string): QdotError {
  return new QdotError(
    'unsupported_format',
    `${name} is a .npy file that cannot be read: expected ${expectation}`,
    {
      vector: name,
    },
  );
}
