import type { SchemaElement } from 'hyparquet';
import { integersAsFloats } from '../../common/integers.ts';
import { ELEMENT_TYPES, type ElementType } from '../binary/element-types.ts';
import { bufferOf } from '../context.ts';

const MAX_DECIMAL_BYTES = 32;

/** Undefined for what is not a number, such as a string or a date. A boolean is unpacked to a byte. */
export function elementTypeOf(element: SchemaElement): ElementType | undefined {
  const { type, type_length: length = 0, logical_type: logical, converted_type: converted } = element;
  const annotation = logical?.type ?? converted;
  // hyparquet gives no name to a logical type that it does not know.
  if (logical && !logical.type) return undefined;
  if (annotation === 'DECIMAL') {
    const size = type === 'INT32' ? 4 : type === 'INT64' ? 8 : type === 'FIXED_LEN_BYTE_ARRAY' ? length : 0;
    const scale = (logical?.type === 'DECIMAL' ? logical.scale : element.scale) ?? 0;
    const isValid =
      Number.isInteger(size) && size > 0 && size <= MAX_DECIMAL_BYTES && Number.isInteger(scale);
    return isValid ? decimal(size, scale, type !== 'FIXED_LEN_BYTE_ARRAY') : undefined;
  }
  if (annotation === 'FLOAT16')
    return type === 'FIXED_LEN_BYTE_ARRAY' && length === 2 ? ELEMENT_TYPES.float16 : undefined;
  if (type === 'FLOAT') return ELEMENT_TYPES.float32;
  if (type === 'DOUBLE') return ELEMENT_TYPES.float64;
  if (type === 'BOOLEAN') return ELEMENT_TYPES.bool;
  if (type !== 'INT32' && type !== 'INT64') return undefined;
  const integer =
    logical?.type === 'INTEGER' ? `${logical.isSigned ? '' : 'U'}INT_${logical.bitWidth}` : annotation;
  return INTEGERS.get(`${type} ${integer ?? 'signed'}`);
}

/** These are stored in 32 bits. */
function narrow(
  name: string,
  View: typeof Int8Array | typeof Uint8Array | typeof Int16Array | typeof Uint16Array,
): ElementType {
  return {
    name,
    size: 4,
    dtype: integersAsFloats(new View(0), 'x').dtype,
    convert: ({ buffer, byteOffset, length }, array) =>
      integersAsFloats(new View(new Int32Array(buffer, byteOffset, length / 4)), array).bytes,
  };
}

const INTEGERS = new Map<string, ElementType>([
  ['INT32 INT_8', narrow('int8', Int8Array)],
  ['INT32 UINT_8', narrow('uint8', Uint8Array)],
  ['INT32 INT_16', narrow('int16', Int16Array)],
  ['INT32 UINT_16', narrow('uint16', Uint16Array)],
  ['INT32 signed', ELEMENT_TYPES.int32],
  ['INT32 INT_32', ELEMENT_TYPES.int32],
  ['INT32 UINT_32', ELEMENT_TYPES.uint32],
  ['INT64 signed', ELEMENT_TYPES.int64],
  ['INT64 INT_64', ELEMENT_TYPES.int64],
  ['INT64 UINT_64', ELEMENT_TYPES.uint64],
]);

/** An integer over a power of ten. It becomes the nearest float64, as the same number in text does. */
function decimal(size: number, scale: number, isLittleEndian: boolean): ElementType {
  return {
    name: 'decimal',
    size,
    dtype: 'float64',
    convert(elements) {
      const bytes = bufferOf(elements);
      const floats = Float64Array.from({ length: bytes.length / size }, (_, at) => {
        const digits = bytes.subarray(at * size, (at + 1) * size);
        const hex = (isLittleEndian ? Buffer.from(digits).reverse() : digits).toString('hex');
        return Number(`${BigInt.asIntN(8 * size, BigInt(`0x${hex}`))}e${-scale}`);
      });
      return new Uint8Array(floats.buffer);
    },
  };
}
