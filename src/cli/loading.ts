// Reads files into this process's memory, with no limit but that memory.

import { constants } from 'node:buffer';
import { totalmem } from 'node:os';
import type { FileOptions } from '../api/options.ts';
import { QdotError } from '../common/errors.ts';
import type { ArrayName } from '../common/problems.ts';
import { allocate } from '../engine/memory.ts';
import type { DecodeContext } from '../formats/context.ts';
import type { InputFile } from '../formats/wanted.ts';
import { heapLimit } from '../heap.ts';
import { type Contents, requestOf } from '../requests/contents.ts';
import { readInto, type Source } from './source.ts';
import { withOnlyTensors } from './tensors.ts';

export async function load(source: Source, context: DecodeContext): Promise<InputFile> {
  return { bytes: await readInto(source, await context.allocate(source.size)), fileName: source.fileName };
}

/** Reads the files as the service reads the parts of a form with these names. */
export async function loadParts<Options extends FileOptions & Partial<Record<ArrayName, string>>, Arrays>(
  contents: Contents<Options, Arrays>,
  sources: Record<string, Source>,
  options: Options,
): Promise<Arrays> {
  const context = new MemoryContext();
  const parts = new Map<string, InputFile>();
  for (const [name, source] of Object.entries(sources) as [ArrayName, Source][]) {
    const request = requestOf(name, options[name] ?? name, options);
    parts.set(name, await load(await withOnlyTensors(source, [request]), context));
  }
  return contents.decode({ form: 'parts', parts }, options, context);
}

export function memoryLimit(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
}

/** Refuses what cannot fit, such as a small archive that claims terabytes, before the system ends the process. */
export class MemoryContext implements DecodeContext {
  readonly maxTextBytes: number = Number.POSITIVE_INFINITY;
  readonly readings: Map<string, string> = new Map();
  readonly #limit: number = memoryLimit();
  readonly #heapLimit: number = heapLimit() - process.memoryUsage().heapUsed;
  #taken: number = 0;
  #onHeap: number = 0;

  async allocate(bytes: number): Promise<Uint8Array> {
    requireAtMost(constants.MAX_LENGTH, bytes, `in one array, the most for Node ${process.versions.node}`);
    this.#taken += bytes;
    requireAtMost(this.#limit, this.#taken, 'of data, the memory of this machine');
    return bytes === 0 ? new Uint8Array() : new Uint8Array(allocate(bytes), 0, bytes);
  }

  async reserveHeap(bytes: number): Promise<void> {
    this.#onHeap += bytes;
    const what = "on Node's heap (NODE_OPTIONS=--max-old-space-size=MEBIBYTES raises that)";
    requireAtMost(this.#heapLimit, this.#onHeap, what);
  }

  /** No other request waits for a turn. */
  async pause(): Promise<void> {}
}

function requireAtMost(limit: number, bytes: number, what: string): void {
  if (bytes <= limit) return;
  throw new QdotError('body_too_large', `expected at most ${limit} bytes ${what}, received ${bytes}`);
}
