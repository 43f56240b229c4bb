const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** npx passes on a Ctrl-C that the terminal has sent to both, so one press may come twice. */
const ECHO_MILLISECONDS = 500;

/** Lets work finish in good order after Ctrl-C or SIGTERM. A second one ends the process. */
export class Interruption {
  #first: number | undefined;
  #notice: string | undefined;

  get hasCome(): boolean {
    return this.#first !== undefined;
  }

  listen(notice?: string): void {
    this.#notice = notice;
    for (const signal of SIGNALS) process.on(signal, this.#hear);
  }

  end(): void {
    for (const signal of SIGNALS) process.off(signal, this.#hear);
  }

  readonly #hear = (signal: NodeJS.Signals): void => {
    if (this.#first === undefined && this.#notice) process.stderr.write(`\nqdot: ${this.#notice}\n`);
    this.#first ??= performance.now();
    if (performance.now() - this.#first < ECHO_MILLISECONDS) return;
    this.end();
    process.kill(process.pid, signal);
  };
}
