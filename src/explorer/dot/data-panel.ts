import { find } from '../dom.ts';
import { type Entry, FileField } from '../file-field.ts';
import { filesOf, makerOf, SAMPLES, type Sample } from './samples.ts';

const ABOUT_OWN = 'One file may hold both vectors, as two columns or members. Give it as x.';

/** Where x and y come from: a sample, dropped or chosen files, or pasted text. */
export class DataPanel {
  readonly x: FileField;
  readonly y: FileField;
  readonly #samples = find<HTMLSelectElement>('#sample');
  readonly #onChange: () => void;
  /** The user's own data, put aside while a sample is shown. */
  #kept: [Entry, Entry] | undefined = [{}, {}];

  constructor(onChange: () => void) {
    this.#onChange = onChange;
    const listeners = { onContent: this.#take.bind(this), onReading: onChange };
    this.x = new FileField(find('#x'), listeners);
    this.y = new FileField(find('#y'), listeners);
    const options = SAMPLES.map(({ title, id }) => new Option(title, id));
    this.#samples.append(...options, new Option('Your own data', ''));
    this.#samples.addEventListener('change', () => {
      this.#load();
      onChange();
    });
    this.#load();
  }

  /** The command that prints the sample, if one is shown. */
  get maker(): string | undefined {
    return this.#sample && makerOf(this.#sample);
  }

  drop(files: File[], target: Node): void {
    const [first, second] = files.sort((a, b) => a.name.localeCompare(b.name));
    if (files.length > 2) {
      find('.error', this.x.root).textContent = `expected one or two files, received ${files.length}`;
    } else if (second) {
      this.x.take(first);
      this.y.take(second);
    } else {
      const aimedAt = [this.x, this.y].find(({ root }) => root.contains(target));
      const lacksOnlyY = !this.#sample && this.x.entry.content && !this.y.entry.content;
      (aimedAt ?? (lacksOnlyY ? this.y : this.x)).take(first);
    }
  }

  get #sample(): Sample | undefined {
    return SAMPLES[this.#samples.selectedIndex];
  }

  /** Fills the fields, but for `spared`, from the choice in the list. */
  #load(spared?: FileField): void {
    const sample = this.#sample;
    const own = this.#kept ?? [this.x.entry, this.y.entry];
    const entries = sample ? filesOf(sample).map((content) => ({ content })) : own;
    for (const [at, field] of [this.x, this.y].entries())
      if (field !== spared) field.set(entries[at] as Entry);
    this.#kept = sample && own;
    const isKept = sample && own.some(({ content }) => content);
    const about = `${sample?.about ?? ABOUT_OWN}${isKept ? ' Your own data is kept, last in the list.' : ''}`;
    find('#sample-about').textContent = about;
    find('#data').classList.toggle('sample', sample !== undefined);
  }

  #take(changed: FileField, isNew: boolean): void {
    if (this.#sample) {
      // Half a sample is no partner for the user's vector, so the other half goes too.
      this.#samples.value = '';
      this.#load(changed);
    }
    // With no content of its own, y's choices were about the file that x had.
    if (isNew && changed === this.x && !this.y.entry.content) this.y.set({});
    this.#onChange();
  }
}
