import { QdotError } from '../common/errors.ts';
import { find } from './dom.ts';
import { toleranceText } from './words.ts';

/** The slider's stops and the sweep's bars: 1e-16 to 1e-1. */
export const TOLERANCES: readonly number[] = Array.from({ length: 16 }, (_, at) => Number(`1e${at - 16}`));

/** A slider over the powers of ten, and a text field for any other tolerance. */
export class ToleranceField {
  readonly #text = find<HTMLInputElement>('#tolerance');
  readonly #slider = find<HTMLInputElement>('#slider');
  readonly #onChange: () => void;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
    this.#slider.max = String(TOLERANCES.length - 1);
    this.#slider.addEventListener('input', () => this.set(TOLERANCES[this.#slider.valueAsNumber] as number));
    this.#text.addEventListener('input', () => {
      this.#moveSlider();
      onChange();
    });
    this.#moveSlider();
  }

  read(): number {
    const text = this.#text.value.trim();
    const tolerance = text ? Number(text) : Number.NaN;
    if (tolerance >= 0 && tolerance < 1) return tolerance;
    const message = `expected a number from 0 to below 1, such as 1e-3, received ${text ? `"${text}"` : 'nothing'}`;
    throw new QdotError('invalid_option', message, { option: 'tolerance' });
  }

  set(tolerance: number): void {
    this.#text.value = toleranceText(tolerance);
    this.#moveSlider();
    this.#onChange();
  }

  #moveSlider(): void {
    const tolerance = Number(this.#text.value);
    if (Number.isNaN(tolerance)) return;
    this.#slider.value = String(TOLERANCES.findLastIndex((stop) => stop <= tolerance));
    this.#slider.ariaValueText = this.#text.value;
  }
}
