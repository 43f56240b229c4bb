const QUIET_MILLISECONDS = 500;
const REDRAW_MILLISECONDS = 100;
const LOG_MILLISECONDS = 5000;
const ERASE_LINE = '\r\x1b[K';

type Output = Pick<NodeJS.WriteStream, 'isTTY' | 'write'>;

/** Shows an upload, a pass or a solve once it has proved long: as one line that is redrawn on a terminal, else as a line now and then. */
export class Progress {
  readonly #total: number;
  readonly #output: Output;
  readonly #redraws: boolean;
  #due: number = performance.now() + QUIET_MILLISECONDS;
  #isShown: boolean = false;

  constructor(total: number, output: Output) {
    this.#total = total;
    this.#output = output;
    this.#redraws = output.isTTY && process.env.TERM !== 'dumb';
  }

  show(sent: number, activity: string = 'uploading'): void {
    const share = Math.floor((100 * sent) / this.#total);
    if (this.#isShown && sent === this.#total) this.#due = 0;
    this.tell(`${activity} ${share}% (${mebibytes(sent)} of ${mebibytes(this.#total)} MiB)`);
  }

  tell(line: string): void {
    const now = performance.now();
    if (now < this.#due) return;
    this.#due = now + (this.#redraws ? REDRAW_MILLISECONDS : LOG_MILLISECONDS);
    this.#isShown = true;
    this.#output.write(this.#redraws ? ERASE_LINE + line : `${line}\n`);
  }

  clear(): void {
    if (this.#isShown && this.#redraws) this.#output.write(ERASE_LINE);
  }
}

function mebibytes(bytes: number): string {
  return (bytes / 2 ** 20).toFixed(1);
}
