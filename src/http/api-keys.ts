import { hash, timingSafeEqual } from 'node:crypto';

/** Compares digests, and all of them, so the time taken shows neither a key's length nor which one matched. */
export class ApiKeys {
  readonly #digests: readonly Buffer[];

  constructor(keys: readonly string[] = []) {
    this.#digests = keys.map(digestOf);
  }

  get areRequired(): boolean {
    return this.#digests.length > 0;
  }

  has(candidate: string): boolean {
    if (!this.areRequired) return false;
    const digest = digestOf(candidate);
    let matches = 0;
    for (const known of this.#digests) matches += Number(timingSafeEqual(known, digest));
    return matches > 0;
  }
}

function digestOf(key: string): Buffer {
  return hash('sha256', key, 'buffer');
}
