/** Milliseconds over all rounds. `compute` is the sum passes; `select` is everything else. */
export interface Timings {
  select: number;
  compute: number;
}

export class PhaseClock {
  readonly timings: Timings = { select: 0, compute: 0 };
  #last: number = performance.now();

  /** Charges the time since the last call to `phase`. */
  charge(phase: keyof Timings): void {
    const now = performance.now();
    this.timings[phase] += now - this.#last;
    this.#last = now;
  }
}
