import { totalmem } from 'node:os';

/** What the process needs beside QDOT_MAX_INFLIGHT_BYTES. */
export const PROCESS_BYTES = 512 * 2 ** 20;

/** Where no limit is set, Node reports 0, nothing or a vast number, by its version and the kernel's. */
export function defaultInflightBytes(
  containerBytes: number | undefined = process.constrainedMemory(),
  machineBytes: number = totalmem(),
): number {
  return Math.floor(Math.min(containerBytes || machineBytes, machineBytes) / 2);
}

/** A quarter of the memory, beside the half that requests share. */
export function defaultMatrixMemoryBytes(): number {
  return Math.floor(defaultInflightBytes() / 2);
}
