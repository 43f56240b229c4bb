import type { DotResult } from '../api/dot.ts';
import type { DotOptions } from '../api/options.ts';
import type { IterationOptions, SolverProgress, SolverStep } from '../api/solvers.ts';
import { QdotError } from '../common/errors.ts';
import { Iteration, type IterationSetup, type Targets } from '../engine/iteration.ts';
import type { WorkScope } from '../products/scope.ts';
import { allRounds, dot } from '../qdot/dot.ts';
import { History } from './history.ts';

/** What a solver may ask of its caller. */
export interface SolverScope extends WorkScope {
  /** Once this is true, the solver returns the x that it has. */
  isTimeUp(): boolean;
  /** It may be called a hundred times a second. */
  onProgress?: ((progress: SolverProgress) => void) | undefined;
}

export type RunEnd = 'look' | 'iterations' | 'time' | 'breakdown' | 'overflow';

interface Goal extends Targets {
  maxIterations: number;
  /** Turns a residual's norm into the caller's units. */
  unscaled?(norm: number): number;
}

const DEFAULT_DOT_TOLERANCE = 1e-6;

/** Drives an iteration in short turns. It computes the dot products that are not exact, and keeps the record. */
export class Run {
  iterations: number;
  readonly #scope: SolverScope;
  readonly #dotOptions: DotOptions | undefined;
  readonly #history: History;
  #lastReported: number = -1;

  /** `iterations` is −1 for a method whose first step updates nothing. */
  constructor(
    { selection, dotTolerance, history }: IterationOptions,
    scope: SolverScope,
    iterations: number = 0,
  ) {
    const chosen = selection ?? (dotTolerance === undefined ? 'exact' : 'budget');
    const tolerance = dotTolerance ?? DEFAULT_DOT_TOLERANCE;
    this.iterations = iterations;
    this.#scope = scope;
    this.#history = new History(history, chosen !== 'exact');
    this.#dotOptions =
      chosen === 'exact'
        ? undefined
        : { selection: chosen, tolerance, absTolerance: 0, bins: false, verify: false, backend: 'cpu' };
  }

  get isExact(): boolean {
    return this.#dotOptions === undefined;
  }

  get record(): { precisions?: DotResult['precisions']; history?: SolverStep[] } {
    return this.#history.record;
  }

  /**
   * Runs work on a new iteration. Where a device fails it and the CPU takes over, the record is taken back and the
   * work runs again, to the same bits. So it must make its own start.
   */
  attempt<Result>(setup: IterationSetup, work: (iteration: Iteration) => Promise<Result>): Promise<Result> {
    const [iterations, takeBack] = [this.iterations, this.#history.mark()];
    return setup.placement.run(async () => {
      const iteration = new Iteration(setup, this.isExact);
      try {
        return await work(iteration);
      } catch (error) {
        this.iterations = iterations;
        takeBack();
        throw error;
      } finally {
        iteration.close();
      }
    });
  }

  /** Stops only between whole steps, or where one fails. */
  async advance(iteration: Iteration, goal: Goal): Promise<RunEnd> {
    let dots: DotResult[] = [];
    for (;;) {
      if (this.iterations >= goal.maxIterations) return 'iterations';
      if (dots.length === 0 && this.iterations >= 0 && this.#scope.isTimeUp()) return 'time';
      await this.#scope.pause();
      if (this.#dotOptions) {
        const result = await this.#nextDot(iteration, this.#dotOptions);
        if (!result) return 'overflow';
        dots.push(result);
      }
      const { pause, norms } = await this.#scope.inTurn(iteration.turnPairs, () =>
        iteration.advance(goal, goal.maxIterations - this.iterations, dots.at(-1)?.value),
      );
      if (norms.length > 0) {
        this.#note(norms, dots, goal, iteration.value);
        dots = [];
      }
      if (pause !== 'turnOver') return pause;
    }
  }

  async #nextDot(iteration: Iteration, options: DotOptions): Promise<DotResult | undefined> {
    try {
      if (iteration.backend === 'cpu')
        return (await dot(iteration.engine, ...iteration.nextPair, options)).result;
      const { bins } = await iteration.profile();
      const rounds = allRounds({ n: iteration.rows, top: 'quad', bins }, options, iteration);
      let step = rounds.next();
      while (!step.done) step = rounds.next(await iteration.sum(step.value));
      return step.value;
    } catch (error) {
      if (error instanceof QdotError && error.code === 'overflow') return undefined;
      throw error;
    }
  }

  #note(norms: Float64Array, dots: readonly DotResult[], goal: Goal, value: number): void {
    const { absoluteTarget, relativeTarget, unscaled = (norm) => norm } = goal;
    // JSON has no infinity.
    const shown = (norm: number): number => Math.min(unscaled(norm), Number.MAX_VALUE);
    for (const norm of norms)
      if (++this.iterations > 0) this.#history.add(this.iterations, shown(norm), dots);
    // Steps that are made again have been reported.
    if (this.iterations <= this.#lastReported) return;
    this.#lastReported = this.iterations;
    const target = shown(Math.max(absoluteTarget, relativeTarget * Math.abs(value)));
    this.#scope.onProgress?.({ iteration: this.iterations, residual: shown(norms.at(-1) as number), target });
  }
}
