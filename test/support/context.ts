import type { DecodeContext } from '../../src/formats/context.ts';

/** Has no limit on memory. Its bytes start as NaNs, as a reused buffer's may. */
export const looseContext: DecodeContext = {
  maxTextBytes: 2 ** 23,
  allocate: async (bytes) => new Uint8Array(bytes).fill(0xff),
  reserveHeap: async () => {},
  pause: async () => {},
};
