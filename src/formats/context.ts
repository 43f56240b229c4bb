import { setImmediate } from 'node:timers/promises';

/** What a reader may ask of the request that it works for. */
export interface DecodeContext {
  /** The most bytes that may be read as text or JSON. */
  readonly maxTextBytes: number;
  /** The most bytes that an archive may expand to, where there is a limit beside that of `allocate`. */
  readonly maxBodyBytes?: number;
  /** The most that `allocate` gives in all, where that is known. */
  readonly maxInflightBytes?: number;
  /** Where this is given, it gets a line on how each array was read, under the array's name. */
  readonly readings?: Map<string, string> | undefined;
  /** Whether `readings` also gets each array's first numbers, under `NAME.first`. */
  readonly showsNumbers?: boolean;
  /**
   * Room for decompressed or converted data: 8-byte aligned, and valid as long as the input is.
   * It may hold another request's bytes, so show only what you have written. Await each call before the next.
   */
  allocate(bytes: number): Promise<Uint8Array>;
  /** Counts memory that the reader is about to take by itself, on the JavaScript heap. */
  reserveHeap(bytes: number): Promise<void>;
  /** Call every few milliseconds of work. Lets other requests run, and throws once the caller has gone. */
  pause(): Promise<void>;
}

const SLICE_MILLISECONDS = 10;

/** Cuts long work into slices, with a turn of the event loop between them. */
export class Pacer {
  #sliceStart: number = performance.now();

  async pause(): Promise<void> {
    if (performance.now() - this.#sliceStart < SLICE_MILLISECONDS) return;
    await setImmediate();
    this.#sliceStart = performance.now();
  }
}

/** The same memory, with Buffer's methods. */
export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
