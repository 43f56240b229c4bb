import { QdotError } from '../common/errors.ts';
import { find, stamp } from './dom.ts';
import { toleranceText } from './words.ts';

/** The slider's stops and the sweep's bars: 1e-16 to 1e-1. */
export const TOLERANCES: readonly number[] = Array.from({ length: 16 }, (_, at) => Number(`1e${at - 16}`));

/** A slider over the powers of ten, and a text field for any other tolerance. */
export class ToleranceField {
  readonly #option: string;
  readonly #text: HTMLInputElement;
  readonly #slider: HTMLInputElement;
  readonly #stops: readonly number[];
  readonly #onChange: () => void;

  /** `root` gives the option's name, the label and the first value, as `data-` attributes. */
  constructor(root: HTMLElement, onChange: () => void) {
    const { option = '', label = '', value } = stamp('#tolerance-field', root).dataset;
    this.#option = option;
    this.#text = find('label input', root);
    this.#slider = find('[type=range]', root);
    this.#stops = value === '0' ? [0, ...TOLERANCES] : TOLERANCES;
    this.#onChange = onChange;
    find('label span', root).textContent = label;
    find('.error', root).dataset.for = option;
    this.#text.value = value ?? '';
    this.#slider.ariaLabel = `Slider: ${label}`;
    this.#slider.max = String(this.#stops.length - 1);
    this.#slider.addEventListener('input', () => this.set(this.#stops[this.#slider.valueAsNumber] as number));
    this.#text.addEventListener('input', () => {
      this.#moveSlider();
      onChange();
    });
    this.#moveSlider();
  }

  read(limit: number = 1): number {
    const text = this.#text.value.trim();
    const tolerance = text ? Number(text) : Number.NaN;
    if (tolerance >= 0 && tolerance < limit) return tolerance;
    const range = limit === Infinity ? 'up' : `to below ${limit}`;
    const message = `expected a number from 0 ${range}, such as 1e-3, received ${text ? `"${text}"` : 'nothing'}`;
    throw new QdotError('invalid_option', message, { option: this.#option });
  }

  set(tolerance: number): void {
    this.#text.value = toleranceText(tolerance);
    this.#moveSlider();
    this.#onChange();
  }

  #moveSlider(): void {
    const tolerance = Number(this.#text.value);
    if (Number.isNaN(tolerance)) return;
    this.#slider.value = String(this.#stops.findLastIndex((stop) => stop <= tolerance));
    this.#slider.ariaValueText = this.#text.value;
  }
}
