import * as Plot from '@observablehq/plot';
import { PRECISION_COLOURS } from '../samples/colours.ts';
import { element } from './dom.ts';

/** A chart that is drawn again whenever its width changes, so that its text keeps its size. */
export class Chart {
  readonly #frame = element('div', 'chart');
  #options: ((width: number) => Plot.PlotOptions) | undefined;
  #width = 0;

  constructor(parent: HTMLElement) {
    parent.append(this.#frame);
    new ResizeObserver(() => this.#frame.clientWidth !== this.#width && this.#draw()).observe(this.#frame);
  }

  /** The datum under the pointer. */
  get pointed(): unknown {
    return (this.#frame.firstChild as Plot.Plot | null)?.value;
  }

  show(options: ((width: number) => Plot.PlotOptions) | undefined): void {
    this.#options = options;
    this.#draw();
  }

  #draw(): void {
    const width = this.#frame.clientWidth;
    this.#width = width;
    if (!this.#options || width === 0) {
      this.#frame.replaceChildren();
      return;
    }
    const svg = Plot.plot({
      width,
      height: 250,
      marginTop: 26,
      marginBottom: 40,
      marginRight: 12,
      marginLeft: 44,
      style: { fontSize: '12px' },
      color: { domain: Object.keys(PRECISION_COLOURS), range: Object.values(PRECISION_COLOURS) },
      ...this.#options(width),
    });
    // The Content-Security-Policy allows no inline style sheet; results.css stands in for it.
    svg.querySelector('style')?.remove();
    svg.setAttribute('role', 'img');
    this.#frame.replaceChildren(svg);
  }
}
