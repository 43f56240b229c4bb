export type Cell = string | number;

/** What the runner gives to each experiment. */
export interface Context {
  /** Whether to use the paper's sizes. */
  readonly full: boolean;
  /** The files of real matrices. */
  readonly matrices: readonly string[];
  progress(step: string): void;
  /** Saves the output of `figure`. It is published as docs/images/NAME.svg. */
  savePlot(name: string, svg: string): void;
  /** Prints and saves a table. It is published at `<!-- NAME -->` in docs/experiments.md, with its note below it. */
  saveTable(name: string, head: readonly string[], rows: readonly (readonly Cell[])[], note?: string): void;
}

export interface Experiment {
  run(context: Context): void | Promise<void>;
}
