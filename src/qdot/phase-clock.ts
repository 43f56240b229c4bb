/** Milliseconds over all rounds. `compute` is the time spent summing, in any pass; `select` is everything else. */
export interface Timings {
  select: number;
  compute: number;
}

export class PhaseClock {
  readonly timings: Timings = { select: 0, compute: 0 };
  #last: number = performance.now();

  /** Adds the time since the last call to `phase`. */
  addTo(phase: keyof Timings): void {
    const now = performance.now();
    this.timings[phase] += now - this.#last;
    this.#last = now;
  }

  /** Adds a pass that did both, in the shares that it measured. */
  addToBoth(computeShare: number): void {
    const before = this.timings.select;
    this.addTo('select');
    const compute = (this.timings.select - before) * computeShare;
    this.timings.select -= compute;
    this.timings.compute += compute;
  }
}
