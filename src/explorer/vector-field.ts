import { DTYPES } from '../common/names.ts';
import type { Dtype } from '../common/vector.ts';
import { find } from './dom.ts';
import { bytesText } from './words.ts';

export type VectorName = 'x' | 'y';

/** What the user gave for one vector. */
export interface Source {
  file: File | undefined;
  member: string | undefined;
  dtype: Dtype | undefined;
}

interface Listeners {
  /** The user gave this field a file or text, or cleared it. */
  onContent: (field: VectorField) => void;
  /** The user changed how its content is read. */
  onReading: () => void;
}

const PLACEHOLDERS = { x: 'Paste numbers: 1.5, 2, 3e-4', y: 'Paste numbers. Empty gives x·x' };

/** The inputs of one vector: a file or pasted text, and how to read it. */
export class VectorField {
  readonly root: HTMLElement;
  readonly error: HTMLElement;
  readonly #name: VectorName;
  readonly #text: HTMLTextAreaElement;
  readonly #member: HTMLInputElement;
  readonly #dtype: HTMLSelectElement;
  readonly #listeners: Listeners;
  #file: File | undefined;

  constructor(name: VectorName, listeners: Listeners) {
    const root = document.importNode(find('fieldset', find<HTMLTemplateElement>('#vector').content), true);
    this.root = root;
    this.error = find('.error', root);
    this.#name = name;
    this.#text = find('textarea', root);
    this.#member = find('.member', root);
    this.#dtype = find('select', root);
    this.#listeners = listeners;

    root.id = name;
    this.error.id = `${name}-error`;
    find('legend', root).textContent = name;
    this.#text.placeholder = PLACEHOLDERS[name];
    this.#text.ariaLabel = `Numbers of ${name}`;
    this.#text.setAttribute('aria-describedby', this.error.id);
    this.#dtype.append(...DTYPES.map((dtype) => new Option(dtype)));
    this.#listen();
  }

  get source(): Source {
    const text = this.#text.value;
    return {
      file: this.#file ?? (text.trim() ? new File([text], `${this.#name}.txt`) : undefined),
      member: this.#member.value || undefined,
      dtype: (this.#dtype.value as Dtype) || undefined,
    };
  }

  /** Takes a file as the user's own. */
  take(file: File | undefined): void {
    this.set(file);
    this.#listeners.onContent(this);
  }

  /** Starts afresh with a file or with nothing, and tells no one. */
  set(file: File | undefined): void {
    this.#text.value = '';
    this.#member.value = '';
    this.#dtype.value = '';
    this.#hold(file);
  }

  revealReading(): void {
    find<HTMLDetailsElement>('details', this.root).open = true;
  }

  #hold(file: File | undefined): void {
    this.#file = file;
    find('.file', this.root).hidden = !file;
    find('.name', this.root).textContent = file?.name ?? '';
    find('.size', this.root).textContent = file ? bytesText(file.size) : '';
  }

  #listen(): void {
    const picker = find<HTMLInputElement>('[type=file]', this.root);
    find('.choose', this.root).addEventListener('click', () => picker.click());
    find('.clear', this.root).addEventListener('click', () => this.take(undefined));
    picker.addEventListener('change', () => {
      if (picker.files?.[0]) this.take(picker.files[0]);
      // Or choosing the same file after an edit would fire no event.
      picker.value = '';
    });
    this.#text.addEventListener('input', () => {
      this.#hold(undefined);
      this.#listeners.onContent(this);
    });
    // A name is sent once it is whole: each request uploads the file.
    this.#member.addEventListener('change', this.#listeners.onReading);
    this.#dtype.addEventListener('change', this.#listeners.onReading);
  }
}
