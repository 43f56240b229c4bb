import type { StoredMatrix } from '../../api/matrices.ts';
import type { Call } from '../call.ts';
import { button, element, stamp } from '../dom.ts';
import { ask } from '../service.ts';
import { View } from '../view.ts';
import { MATRIX_SAMPLES } from './samples.ts';
import { kindText, listMatrices, SUITS, shapeText, titleOf } from './stored.ts';

const NEEDS = { solve: 'A solve needs a square matrix.', search: 'A search needs a dense matrix.' };

/** A view that computes with one stored matrix, which the user picks. */
export abstract class MatrixView extends View {
  readonly #use: keyof typeof SUITS;
  readonly #picker: HTMLSelectElement;
  /** Undefined where the list must be fetched again. */
  #matrices: StoredMatrix[] | undefined;
  #id: string | undefined;
  /** A sample that was asked for. It waits here, so that moving a slider meanwhile does not lose it. */
  #toStore: (() => Call) | undefined;

  constructor(use: keyof typeof SUITS) {
    super(use);
    this.#use = use;
    stamp('#matrix-picker', this.find('.picker'));
    this.#picker = this.find('.picker select');
    this.#picker.addEventListener('change', () => {
      [this.#id, this.#toStore] = [this.#picker.value, undefined];
      this.schedule();
    });
    for (const { name, about, call } of MATRIX_SAMPLES.filter(({ suits }) => suits === use)) {
      const store = (): void => {
        this.#toStore = call;
        this.schedule(0);
      };
      this.find('.samples').append(button(`Store ${name}`, store), element('p', 'hint', about));
    }
  }

  protected abstract compute(matrix: StoredMatrix, signal: AbortSignal): Promise<void>;

  /** Work that is done or under way is kept, if its matrix is still the one. */
  enter(id: string | undefined = this.#id): void {
    const isSame = id === this.#id;
    if (isSame && this.root.ariaBusy === 'true') return;
    const isDone = isSame && !this.find('.result').hidden;
    [this.#id, this.#matrices] = [id, undefined];
    this.run((signal) => this.#update(signal, isDone ? id : undefined), 0);
  }

  protected schedule(delayMs?: number): void {
    this.run((signal) => this.#update(signal), delayMs);
  }

  protected override reread(): void {
    this.schedule();
  }

  protected override fail(headline: string): void {
    // The matrix may have been deleted.
    [this.#matrices, this.#toStore] = [undefined, undefined];
    super.fail(headline);
  }

  async #update(signal: AbortSignal, doneId?: string): Promise<void> {
    if (this.#toStore) {
      this.#id = (await ask<StoredMatrix>(this.#toStore(), 'id', signal)).id;
      [this.#matrices, this.#toStore] = [undefined, undefined];
    }
    if (!this.#matrices) {
      this.#matrices = (await listMatrices(signal)).matrices.filter(SUITS[this.#use]);
      this.#picker.replaceChildren(...this.#matrices.map((each) => new Option(titleOf(each), each.id)));
    }
    const matrix = this.#matrices.find(({ id }) => id === this.#id) ?? this.#matrices[0];
    this.#id = matrix?.id;
    this.#picker.value = matrix?.id ?? '';
    this.keepInAddress(matrix?.id);
    this.root.classList.toggle('empty', !matrix);
    this.find('.picker .about').textContent = matrix ? `${shapeText(matrix)}, ${kindText(matrix)}` : '';
    if (!matrix) this.fail(`${NEEDS[this.#use]} Store a sample here, or your own under Matrices.`);
    else if (matrix.id !== doneId) await this.compute(matrix, signal);
  }
}
