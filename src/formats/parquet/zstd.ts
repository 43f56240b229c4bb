// zstd's own decoder, as zstddec builds it for WebAssembly. Its wrapper either takes one long step, or goes round for
// ever on damaged data, and never gives memory back. So each request calls the C functions of an instance of its own.

import { ZSTDDecoder } from 'zstddec/stream';
import type { DecodeContext } from '../context.ts';

interface Zstd {
  memory: WebAssembly.Memory;
  malloc(bytes: number): number;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(state: number): void;
  /** Gives 0 at the end of a frame, and less for damage. */
  ZSTD_decompressStream(state: number, output: number, input: number): number;
}

/** The default limit of zstd itself. */
const MAX_WINDOW_BITS = 27;
/** In a frame's header, the window is 2^10 times a power of two that is in the top five bits of a byte. */
const MAX_WINDOW_BYTE = (MAX_WINDOW_BITS - 10) << 3;
const SLICE_BYTES = 2 ** 17;
/** C's two structs, for the input and the output: each a pointer, a size, and the count of bytes used. */
const STRUCTS_BYTES = 24;

const compiled = new Promise<WebAssembly.Module>((resolve, reject) => {
  const loader = new ZSTDDecoder();
  loader._init = ({ module }) => resolve(module);
  loader.init().catch(reject);
});
const instances = new WeakMap<DecodeContext, { zstd: Zstd; room: number }>();

/** What the decoder takes beside a page of this size. */
export function zstdWindowBytes(pageBytes: number): number {
  return Math.min(pageBytes, 2 ** MAX_WINDOW_BITS);
}

async function instanceFor(context: DecodeContext): Promise<{ zstd: Zstd; room: number }> {
  const imports = { env: { emscripten_notify_memory_growth: () => {} } };
  const zstd = (await WebAssembly.instantiate(await compiled, imports)).exports as unknown as Zstd;
  const instance = { zstd, room: zstd.malloc(STRUCTS_BYTES + 2 * SLICE_BYTES) };
  instances.set(context, instance);
  return instance;
}

/** Hands the content to `take` in pieces, each valid only during the call. */
export async function unzstd(
  compressed: Uint8Array,
  pageBytes: number,
  take: (piece: Uint8Array) => void,
  context: DecodeContext,
): Promise<void> {
  const { zstd, room } = instances.get(context) ?? (await instanceFor(context));
  const [input, output] = [room + STRUCTS_BYTES, room + STRUCTS_BYTES + SLICE_BYTES];
  // Any call may grow the memory, which voids the views of it.
  const structs = (): Uint32Array => new Uint32Array(zstd.memory.buffer, room, STRUCTS_BYTES / 4);
  const state = zstd.ZSTD_createDCtx();
  try {
    for (let at = 0, wanted = 1; at < compressed.length || wanted > 0; ) {
      const slice = new Uint8Array(zstd.memory.buffer, input, Math.min(SLICE_BYTES, compressed.length - at));
      slice.set(compressed.subarray(at, at + slice.length));
      // A writer may state a larger window than its page could use.
      const statesWindow = at === 0 && slice[0] === 0x28 && ((slice[4] ?? 32) & 32) === 0;
      if (statesWindow && pageBytes <= 2 ** MAX_WINDOW_BITS)
        slice[5] = Math.min(slice[5] ?? 0, MAX_WINDOW_BYTE);
      structs().set([input, slice.length, 0, output, SLICE_BYTES, 0]);
      wanted = zstd.ZSTD_decompressStream(state, room + STRUCTS_BYTES / 2, room);
      const [, , used = 0, , , made = 0] = structs();
      if (wanted < 0 || used + made === 0)
        throw new Error(`expected whole zstd frames, with a window of at most 2^${MAX_WINDOW_BITS} bytes`);
      take(new Uint8Array(zstd.memory.buffer, output, made));
      at += used;
      await context.pause();
    }
  } finally {
    zstd.ZSTD_freeDCtx(state);
  }
}
