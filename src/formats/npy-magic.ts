// Apart from the header's reader, since the client uses it too, and so no Node.

export const NPY_MAGIC = Uint8Array.from('\x93NUMPY', (letter) => letter.charCodeAt(0));

export function isNpy(bytes: Uint8Array): boolean {
  return NPY_MAGIC.every((byte, at) => bytes[at] === byte);
}
