// How a .npy file begins.

const MAGIC = '\x93NUMPY';
/** The magic string, the version, and the length of the rest of the header. */
const PREAMBLE_BYTES = 10;

export const NPY_MAGIC = bytesOf(MAGIC);

export function isNpy(bytes: Uint8Array): boolean {
  return NPY_MAGIC.every((byte, at) => bytes[at] === byte);
}

/** The header of version 1.0 that numpy.save writes. A stored matrix's id is a hash over it, so it may never change. */
export function npyHeader(descr: string, shape: readonly number[]): Uint8Array<ArrayBuffer> {
  const axes = shape.join(', ') + (shape.length === 1 ? ',' : '');
  const fields = `{'descr': '${descr}', 'fortran_order': False, 'shape': (${axes}), }`;
  const length = 64 * Math.ceil((PREAMBLE_BYTES + fields.length + 1) / 64) - PREAMBLE_BYTES;
  return bytesOf(
    `${MAGIC}\x01\0${String.fromCharCode(length & 255, length >> 8)}${fields.padEnd(length - 1)}\n`,
  );
}

function bytesOf(text: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}
