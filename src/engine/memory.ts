import { loadAddon } from './addon.ts';

/** Zeroed, page-aligned memory. A page costs nothing until it is written. */
export function allocate(bytes: number): ArrayBuffer {
  return loadAddon().allocate(bytes);
}

/** Returns whole pages of an `allocate` buffer to the system now, with no wait for the garbage collector. */
export function discard(buffer: ArrayBuffer, start = 0, end: number = buffer.byteLength): void {
  loadAddon().discard(buffer, start, end);
}

/** Frees a buffer's memory with no wait for the garbage collector. Every view of it becomes empty. */
export function freeNow(buffer: ArrayBuffer): void {
  loadAddon().detach(buffer);
}

/** Where `wanted` first occurs in `bytes`, or -1. */
export function findBytes(bytes: Uint8Array, wanted: Uint8Array): number {
  return loadAddon().find(bytes, wanted);
}
