import { find } from './dom.ts';
import { FileHints } from './file-hints.ts';
import { filesOf, SAMPLES, type Sample } from './samples.ts';
import { VectorField } from './vector-field.ts';

/** Where x and y come from: a sample, dropped or chosen files, or pasted text. */
export class DataPanel {
  readonly x: VectorField;
  readonly y: VectorField;
  readonly hints: FileHints;
  readonly #samples = find<HTMLSelectElement>('#sample');
  readonly #own = new Option('Your own data', '');
  readonly #onChange: () => void;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
    const listeners = { onContent: (field: VectorField) => this.#leaveSample(field), onReading: onChange };
    this.x = new VectorField('x', listeners);
    this.y = new VectorField('y', listeners);
    this.hints = new FileHints(onChange);
    find('#data').append(this.x.root, this.y.root, this.hints.root);

    this.#own.disabled = true;
    this.#samples.append(...SAMPLES.map(({ title, id }) => new Option(title, id)), this.#own);
    this.#samples.addEventListener('change', () => {
      this.#loadSample();
      onChange();
    });
    this.#loadSample();
    this.#acceptDrops();
  }

  #loadSample(): void {
    const sample = SAMPLES[this.#samples.selectedIndex] as Sample;
    const [x, y] = filesOf(sample);
    this.x.set(x);
    this.y.set(y);
    this.hints.reset();
    find('#sample-about').textContent = sample.about;
  }

  /** Half a sample is no partner for the user's vector, so the other half goes too. */
  #leaveSample(changed: VectorField): void {
    if (!this.#own.selected) (changed === this.x ? this.y : this.x).set(undefined);
    this.#own.selected = true;
    find('#sample-about').textContent = 'For two members or columns of one file, give it as x and name both.';
    this.#onChange();
  }

  /** Anywhere on the page, since the browser would leave it to open a file that missed. */
  #acceptDrops(): void {
    const mark = (isDragging: boolean): boolean => document.body.classList.toggle('dragging', isDragging);
    document.addEventListener('dragleave', () => mark(false));
    document.addEventListener('dragover', (event) => {
      if (mark(event.dataTransfer?.types.includes('Files') ?? false)) event.preventDefault();
    });
    document.addEventListener('drop', (event) => {
      mark(false);
      const files = [...(event.dataTransfer?.files ?? [])];
      if (files.length === 0) return;
      event.preventDefault();
      this.#drop(files, event.target as Node);
    });
  }

  #drop(files: File[], target: Node): void {
    const [first, second] = files.sort((a, b) => a.name.localeCompare(b.name));
    if (files.length > 2) {
      this.x.error.textContent = `expected one or two files, received ${files.length}`;
    } else if (second) {
      this.x.take(first);
      this.y.take(second);
    } else {
      const aimedAt = [this.x, this.y].find(({ root }) => root.contains(target));
      const lacksOnlyY = this.#own.selected && this.x.source.file && !this.y.source.file;
      (aimedAt ?? (lacksOnlyY ? this.y : this.x)).take(first);
    }
  }
}
