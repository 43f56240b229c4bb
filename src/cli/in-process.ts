// The steps of POST /v1/dot, on the same input that an upload would give it, with no limit but memory.

import { constants } from 'node:buffer';
import { totalmem } from 'node:os';
import { getHeapStatistics } from 'node:v8';
import { allocate } from '../engine/memory.ts';
import { QdotError } from '../errors.ts';
import type { DecodeContext } from '../formats/context.ts';
import type { Input } from '../formats/decode.ts';
import type { InputFile } from '../formats/detect.ts';
import { parseJsonObject } from '../formats/json-parse.ts';
import { optionsBeside } from '../http/body/beside.ts';
import { decodePair, PAIR_NAMES } from '../http/body/pair.ts';
import { sharedEngine } from '../library/engine.ts';
import { dot } from '../qdot/dot.ts';
import type { DotResult } from '../qdot/result.ts';
import { dotReader } from './flags.ts';
import type { Job } from './job.ts';
import { mediaTypeOf, readInto, type Source } from './source.ts';

export async function computeInProcess(job: Job): Promise<DotResult> {
  const { options: given } = job;
  const engine = sharedEngine();
  const context = new MemoryContext();
  const input = await inputOf(job, context);
  const options = dotReader.read(given, optionsBeside(input, PAIR_NAMES, given, dotReader));
  const { x, y } = await decodePair(input, options, context);
  return (await dot(engine, x, y, options)).result;
}

async function inputOf({ sources: [x, y], options }: Job, context: DecodeContext): Promise<Input> {
  const load = async (source: Source): Promise<InputFile> => ({
    bytes: await readInto(source, await context.allocate(source.size)),
    fileName: source.fileName,
  });
  if (y) {
    const xFile = await load(x);
    return {
      form: 'parts',
      parts: new Map(Object.entries({ x: xFile, y: y === x ? xFile : await load(y) })),
    };
  }
  const mediaType = await mediaTypeOf(x, options);
  if (mediaType !== 'application/json')
    return { form: 'file', file: { bytes: (await load(x)).bytes, mediaType } };
  return { form: 'json', members: await parseJsonObject((await load(x)).bytes, context) };
}

/** Refuses what cannot fit, such as a small archive that claims terabytes, before the system ends the process. */
class MemoryContext implements DecodeContext {
  readonly maxTextBytes: number = Number.POSITIVE_INFINITY;
  readonly #limit: number = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  readonly #heapLimit: number = getHeapStatistics().total_available_size;
  #taken: number = 0;
  #onHeap: number = 0;

  async allocate(bytes: number): Promise<Uint8Array> {
    requireAtMost(constants.MAX_LENGTH, bytes, `in one array, the most for Node ${process.versions.node}`);
    this.#taken += bytes;
    requireAtMost(this.#limit, this.#taken, 'of data, the memory of this machine');
    return bytes === 0 ? new Uint8Array() : new Uint8Array(allocate(bytes), 0, bytes);
  }

  async charge(bytes: number): Promise<void> {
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
