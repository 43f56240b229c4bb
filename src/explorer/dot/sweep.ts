import type { DotResult } from '../../api/dot.ts';
import { type Call, uploadBytes, withOptions } from '../call.ts';
import { Chart } from '../chart.ts';
import { find } from '../dom.ts';
import { colourKey } from '../figures.ts';
import { ask } from '../service.ts';
import { TOLERANCES } from '../tolerance-field.ts';
import { bytesText, cancellationNote } from '../words.ts';
import { type SweepPoint, sweepChart } from './charts.ts';

/** Each tolerance uploads the vectors again, so for larger ones the user is asked first. */
const UNASKED_BYTES = 1_000_000;

/** The shares at every stop of the slider. They depend on the data alone, so moving it costs no new sweep. */
export class Sweep {
  readonly #chart = new Chart(find('#sweep'));
  readonly #button = find<HTMLButtonElement>('#run-sweep');
  readonly #error = find('#sweep-error');
  #controller = new AbortController();
  #start: (() => Promise<void>) | undefined;
  #points: SweepPoint[] | undefined;
  #tolerance = 0;

  constructor(onPick: (tolerance: number) => void) {
    this.#button.addEventListener('click', () => this.#start?.());
    find('#sweep').addEventListener('click', () => {
      const pointed = this.#chart.pointed as { tolerance: number } | null | undefined;
      if (pointed) onPick(pointed.tolerance);
    });
  }

  /** For when the data changes. */
  reset(): void {
    this.#controller.abort();
    this.#controller = new AbortController();
    this.#start = undefined;
    this.#button.hidden = true;
    this.#points = undefined;
    this.#error.textContent = '';
    this.#draw();
  }

  show(pair: Call, tolerance: number): void {
    this.#tolerance = tolerance;
    this.#draw();
    if (this.#start) return;
    this.#start = () => this.#run(pair);
    if (uploadBytes(pair) <= UNASKED_BYTES) void this.#start();
    else this.#offer(pair);
  }

  #offer(pair: Call): void {
    const total = bytesText(TOLERANCES.length * uploadBytes(pair));
    this.#setButton(`Run the sweep: ${TOLERANCES.length} uploads, ${total} in all`, true);
  }

  #setButton(text: string, enabled: boolean): void {
    Object.assign(this.#button, { textContent: text, disabled: !enabled, hidden: false });
  }

  async #run(pair: Call): Promise<void> {
    const { signal } = this.#controller;
    const points: SweepPoint[] = [];
    this.#error.textContent = '';
    try {
      for (const tolerance of TOLERANCES) {
        this.#setButton(`Computing ${points.length + 1} of ${TOLERANCES.length}…`, false);
        const call = withOptions(pair, { tolerance, bins: false });
        points.push({ tolerance, result: await ask<DotResult>(call, 'errorBound', signal) });
      }
    } catch (error) {
      if (signal.aborted) return;
      this.#error.textContent = (error as Error).message;
      return this.#offer(pair);
    }
    this.#button.hidden = true;
    this.#points = points;
    this.#draw();
  }

  #draw(): void {
    const points = this.#points;
    const results = points?.map(({ result }) => result) ?? [];
    find('#sweep-key').replaceChildren(...colourKey(results));
    find('#sweep-note').textContent = cancellationNote(results);
    this.#chart.show(points && ((width) => sweepChart(points, this.#tolerance, width)));
  }
}
