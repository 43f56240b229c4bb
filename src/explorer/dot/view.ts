import type { DotResult } from '../../api/dot.ts';
import { documentOf } from '../../client/reply.ts';
import { type Call, type Query, withOptions } from '../call.ts';
import type { FileField } from '../file-field.ts';
import { ask, type Readings, readingsOf, send } from '../service.ts';
import { ToleranceField } from '../tolerance-field.ts';
import { View } from '../view.ts';
import { headline, toleranceText } from '../words.ts';
import { DataPanel } from './data-panel.ts';
import { type Answered, sendPair } from './pair.ts';
import { showOutcome } from './results.ts';
import { Sweep } from './sweep.ts';

/** One dot product, at a tolerance that the user moves. */
export class DotView extends View {
  readonly #data = new DataPanel(() => this.reread());
  readonly #tolerance = new ToleranceField(this.find('.tolerance'), () => this.#schedule());
  readonly #sweep = new Sweep((tolerance) => this.#tolerance.set(tolerance));
  protected readonly fields = [this.#data.x, this.#data.y];
  /** Finding it may take several uploads, so it is kept until the data changes. */
  #pair: Call | undefined;

  constructor() {
    super('dot');
  }

  enter(): void {
    if (this.find('#summary').hidden) this.#schedule(0);
  }

  override drop(files: File[], target: Node): void {
    this.#data.drop(files, target);
  }

  protected override reread(): void {
    this.#pair = undefined;
    this.#sweep.reset();
    this.#schedule();
  }

  #schedule(delayMs?: number): void {
    this.run((signal) => this.#compute(signal), delayMs);
  }

  async #compute(signal: AbortSignal): Promise<void> {
    const tolerance = this.#tolerance.read();
    const ofBudget = { tolerance: toleranceText(tolerance), verify: true };
    const [pair, reply] = await this.#sendFirst(ofBudget, signal);
    const calls = {
      budget: withOptions(pair, ofBudget),
      paper: withOptions(pair, { ...ofBudget, selection: 'paper', bins: false }),
      exact: withOptions(pair, { tolerance: ofBudget.tolerance, selection: 'exact' }),
    };
    const resultOrReason = (call: Call): Promise<DotResult | string> =>
      ask<DotResult>(call, 'errorBound', signal).catch((error: Error) => error.message);
    const budget = documentOf<DotResult>(reply, 'errorBound');
    const exact = await resultOrReason(calls.exact);
    const paper =
      tolerance === 0 ? "The paper's rule needs a tolerance above 0." : await resultOrReason(calls.paper);
    signal.throwIfAborted();
    this.say(...headline(budget, tolerance));
    this.showResults();
    this.#showReadings(readingsOf(reply));
    showOutcome({ isSquare: pair.query?.y === 'x' && !pair.parts?.y, budget, exact, paper });
    this.command.show(calls);
    this.#sweep.show(pair, tolerance);
  }

  async #sendFirst(options: Query, signal: AbortSignal): Promise<Answered> {
    if (this.#pair) return [this.#pair, await send(withOptions(this.#pair, options), signal)];
    const { x, y, maker } = this.#data;
    const [pair, reply] = await sendPair(x.entry, y.entry, options, signal);
    this.#pair = { ...pair, maker };
    return [this.#pair, reply];
  }

  /** The service applies a choice such as `decimal` to both files, which the user must know. */
  #showReadings(readings: Readings): void {
    const { x, y, maker } = this.#data;
    const show = (field: FileField, other: FileField): void => {
      const lent = Object.entries(other.entry.choices).flatMap(([option, value]) =>
        option === other.name || option === 'dtype' || option in field.entry.choices
          ? []
          : `${option}=${value}`,
      );
      const isLent = lent.length > 0 && field.entry.content;
      field.showReading(
        maker ? {} : readings,
        isLent ? `${other.name}'s ${lent.join(', ')} applies here too.` : '',
      );
    };
    show(x, y);
    show(y, x);
  }
}
