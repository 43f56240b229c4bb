import type { DotResult } from '../api/dot.ts';
import type { SolverStep } from '../api/solvers.ts';

type Precisions = DotResult['precisions'];

const MOST_STEPS = 10_000;
/** What a full history takes, with its text. */
export const HISTORY_BYTES = MOST_STEPS * 600;

/** The pairs by precision over a whole run, and each step where that is asked for. */
export class History {
  #totals: Precisions | undefined;
  #steps: SolverStep[] | undefined;
  #stride: number = 1;

  constructor(keepsSteps: boolean, countsPairs: boolean) {
    this.#steps = keepsSteps ? [] : undefined;
    this.#totals = countsPairs ? noPairs() : undefined;
  }

  get record(): { precisions?: Precisions; history?: SolverStep[] } {
    return {
      ...(this.#totals && { precisions: this.#totals }),
      ...(this.#steps && { history: this.#steps }),
    };
  }

  /** Gives a function that takes back all that is added from now on. */
  mark(): () => void {
    const [totals, steps, stride] = [this.#totals && { ...this.#totals }, this.#steps?.slice(), this.#stride];
    return () => {
      [this.#totals, this.#steps, this.#stride] = [totals, steps, stride];
    };
  }

  add(iteration: number, residual: number, dots: readonly DotResult[]): void {
    if (this.#totals) addPairs(this.#totals, dots);
    if (!this.#steps || iteration % this.#stride !== 0) return;
    this.#steps.push({ iteration, residual, ...(this.#totals && { precisions: addPairs(noPairs(), dots) }) });
    if (this.#steps.length <= MOST_STEPS) return;
    this.#stride *= 2;
    this.#steps = this.#steps.filter((step) => step.iteration % this.#stride === 0);
  }
}

function noPairs(): Precisions {
  return { zero: 0, perforated: 0, half: 0, single: 0, double: 0, quad: 0 };
}

function addPairs(totals: Precisions, dots: readonly DotResult[]): Precisions {
  for (const { precisions } of dots)
    for (const name of Object.keys(totals) as (keyof Precisions)[]) totals[name] += precisions[name];
  return totals;
}
