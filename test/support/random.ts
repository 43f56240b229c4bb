import { times } from './vectors.ts';

/** A seeded stream for bulk data, which fast-check would be slow to make one element at a time. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = seed | 0;
  }

  /** Uniform in [0, 1), with all 53 bits random. */
  unit(): number {
    return ((this.#word() >>> 11) * 0x1_0000_0000 + this.#word()) / (Number.MAX_SAFE_INTEGER + 1);
  }

  /** From `first` to `last`, both included. */
  integer(first: number, last: number): number {
    return first + (this.#word() % (last - first + 1));
  }

  sign(): number {
    return this.pick([1, -1]);
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.integer(0, choices.length - 1)] as T;
  }

  gaussian(): number {
    return Math.sqrt(-2 * Math.log(1 - this.unit())) * Math.cos(2 * Math.PI * this.unit());
  }

  permutation(length: number): number[] {
    const keys = times(length, () => this.unit());
    return times(length, (index) => index).sort((a, b) => (keys[a] as number) - (keys[b] as number));
  }

  /** A Weyl sequence through MurmurHash3's finaliser. */
  #word(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    let word = Math.imul(this.#state ^ (this.#state >>> 16), 0x85ebca6b);
    word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
    return (word ^ (word >>> 16)) >>> 0;
  }
}
