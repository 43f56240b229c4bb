import { vectorOf } from './vectors.ts';

const DESCRS = { float64: '<f8', float32: '<f4', float16: '<f2' };

/** A .npy file with any header text, padded as NumPy pads it. */
export function npyFile(header: string, data: Uint8Array = new Uint8Array(), version = 1): Buffer {
  const prefix = Buffer.alloc(version === 1 ? 10 : 12);
  const length = Math.ceil((prefix.length + header.length + 1) / 64) * 64 - prefix.length;
  prefix.write('\x93NUMPY', 'latin1');
  prefix[6] = version;
  prefix.writeUIntLE(length, 8, prefix.length - 8);
  return Buffer.concat([prefix, Buffer.from(`${header.padEnd(length - 1)}\n`, 'latin1'), data]);
}

export function npyHeader(descr: string, shape: readonly number[], fortranOrder = false): string {
  const tuple = `(${shape.join(', ')}${shape.length === 1 ? ',' : ''})`;
  return `{'descr': '${descr}', 'fortran_order': ${fortranOrder ? 'True' : 'False'}, 'shape': ${tuple}, }`;
}

export function npyOf(
  values: readonly number[],
  dtype: keyof typeof DESCRS = 'float64',
  shape: readonly number[] = [values.length],
): Buffer {
  return npyFile(npyHeader(DESCRS[dtype], shape), vectorOf(values, dtype).bytes);
}
