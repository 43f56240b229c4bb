import { DTYPES, FORMATS } from '../common/names.ts';
import type { ArrayName } from '../common/problems.ts';
import type { Content, Query } from './call.ts';
import { element, find, stamp } from './dom.ts';
import type { Readings } from './service.ts';
import { bytesText } from './words.ts';

/** The options that settle how a file is read, under the names that the service's messages use. */
const CHOICES = {
  dtype: DTYPES,
  decimal: ['point', 'comma'],
  header: ['true', 'false'],
  index: ['true', 'false'],
  format: FORMATS,
};

/** All that a field holds. */
export interface Entry {
  content?: Content | undefined;
  /** How to read it, as options of a request. The member or column is under the array's name. */
  choices?: Query;
}

interface Listeners {
  /** The user gave this field a file or text, or cleared it. `isNew` is false for an edit of the text. */
  onContent: (field: FileField, isNew: boolean) => void;
  /** The user changed how its content is read. */
  onReading: () => void;
}

/** The inputs of one array: a file or pasted text, how to read it, and how it was read. */
export class FileField {
  readonly name: ArrayName;
  readonly root: HTMLElement;
  readonly #text: HTMLTextAreaElement;
  readonly #form: HTMLFormElement;
  readonly #listeners: Listeners;
  #file: File | undefined;

  /** `root` gives the array's name and a placeholder, as `data-` attributes. */
  constructor(root: HTMLElement, listeners: Listeners) {
    const { name = '', placeholder = '' } = stamp('#file-field', root).dataset;
    this.name = name as ArrayName;
    this.root = root;
    this.#text = find('textarea', root);
    this.#form = find('form', root);
    this.#listeners = listeners;
    find('legend', root).textContent = name;
    find('.error', root).dataset.for = name;
    find<HTMLInputElement>('.member', root).name = name;
    find<HTMLInputElement>('[name=columns]', root)
      .closest('label')
      ?.toggleAttribute('hidden', name !== 'matrix');
    this.#text.placeholder = placeholder;
    this.#text.ariaLabel = `Numbers of ${name}`;
    for (const [option, choices] of Object.entries(CHOICES)) {
      const select = element(
        'select',
        '',
        new Option('detect', ''),
        ...choices.map((each) => new Option(each)),
      );
      select.name = option;
      this.#form.append(element('label', '', option, select));
    }
    this.#listen();
  }

  get entry(): Entry & { choices: Query } {
    const text = this.#text.value;
    const given = [...new FormData(this.#form)].filter(([, value]) => value !== '');
    return {
      content: this.#file ?? (text.trim() ? text : undefined),
      choices: Object.fromEntries(given) as Query,
    };
  }

  /** Starts afresh, and tells no one. */
  set({ content, choices = {} }: Entry): void {
    this.#text.value = typeof content === 'string' ? content : '';
    this.#hold(content instanceof File ? content : undefined);
    this.#form.reset();
    for (const [option, value] of Object.entries(choices)) this.choose(option, String(value));
  }

  /** Takes a file as the user's own. */
  take(file: File | undefined): void {
    this.set({ content: file });
    this.#listeners.onContent(this, true);
  }

  offers(option: string): boolean {
    return this.#form.elements.namedItem(option) !== null;
  }

  /** Sets a choice where the user can see it, and tells no one. */
  choose(option: string, value: string): void {
    (this.#form.elements.namedItem(option) as HTMLInputElement).value = value;
    this.revealChoices();
  }

  revealChoices(): void {
    find<HTMLDetailsElement>('details', this.root).open = true;
  }

  showReading(readings: Readings, remark: string = ''): void {
    const [line, first] = [readings[this.name], readings[`${this.name}.first`]];
    const words = line ? `Read as ${line}. ${first ? `It starts ${first}. ` : ''}${remark}` : '';
    find('.read-as', this.root).textContent = words.trim();
  }

  #hold(file: File | undefined): void {
    this.#file = file;
    this.showReading({});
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
    let replacesAll = true;
    this.#text.addEventListener('beforeinput', () => {
      const { selectionStart, selectionEnd, value } = this.#text;
      replacesAll = selectionEnd - selectionStart === value.length;
    });
    this.#text.addEventListener('input', () => {
      // Such text is new data, and the old choices are not for it.
      if (replacesAll) this.#form.reset();
      this.#hold(undefined);
      this.#listeners.onContent(this, replacesAll);
    });
    // A name is sent once it is whole: each request uploads the file.
    this.#form.addEventListener('change', () => this.#listeners.onReading());
    this.#form.addEventListener('submit', (event) => event.preventDefault());
  }
}
