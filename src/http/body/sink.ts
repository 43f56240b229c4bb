/** Fills a lease from its start, and shows only what was written: the rest is another caller's data. */
export class Sink {
  #bytes: Uint8Array;
  #length: number = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  get length(): number {
    return this.#length;
  }

  moveTo(larger: Uint8Array): void {
    larger.set(this.view());
    this.#bytes = larger;
  }

  append(chunk: Uint8Array): void {
    this.#bytes.set(chunk, this.#length);
    this.#length += chunk.length;
  }

  view(start = 0, end: number = this.#length): Uint8Array {
    return this.#bytes.subarray(start, Math.min(end, this.#length));
  }
}
