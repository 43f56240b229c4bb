import { type Count, memoized } from './series.ts';

type Family = (labels: Record<string, string>) => Count;

/** Counts the solves that are running, and those that ended with an x. */
export class SolveMetrics {
  running: number = 0;
  readonly #ended: (method: string) => (stop: string) => Count;
  readonly #iterations: (method: string) => Count;

  constructor(ended: Family, iterations: Family) {
    this.#ended = memoized((method) => memoized((stop) => ended({ method, stop })));
    this.#iterations = memoized((method) => iterations({ method }));
  }

  async watch<Result extends { stop: string; iterations: number }>(
    method: string,
    solve: () => Promise<Result>,
  ): Promise<Result> {
    this.running++;
    try {
      const result = await solve();
      this.#ended(method)(result.stop).value++;
      this.#iterations(method).value += result.iterations;
      return result;
    } finally {
      this.running--;
    }
  }
}
