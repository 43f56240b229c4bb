import type { FileOptions } from '../client/file-options.ts';
import { element } from './dom.ts';

const CHOICES = {
  decimal: ['point', 'comma'],
  header: [true, false],
  index: [true, false],
  format: ['text', 'raw', 'npy', 'npz', 'safetensors'],
} as const;

export type Hints = Pick<FileOptions, keyof typeof CHOICES>;

/** The options that settle how both files are read, under the names that the service's messages use. */
export class FileHints {
  readonly #form = element('form', 'reading');
  readonly root = element(
    'details',
    '',
    element('summary', '', 'If a file can be read in two ways'),
    this.#form,
  );

  constructor(onChange: () => void) {
    for (const [name, choices] of Object.entries(CHOICES)) {
      const select = element(
        'select',
        '',
        new Option('detect', ''),
        ...choices.map((choice) => new Option(String(choice))),
      );
      select.name = name;
      this.#form.append(element('label', '', name, select));
    }
    this.#form.addEventListener('change', onChange);
  }

  get chosen(): Hints {
    const given = new FormData(this.#form);
    return Object.fromEntries(
      Object.entries(CHOICES).map(([name, choices]) => [
        name,
        choices.find((choice) => String(choice) === given.get(name)),
      ]),
    );
  }

  /** Opens them where an error's way out is one of them. */
  revealFor(message: string): void {
    if (Object.keys(CHOICES).some((name) => message.includes(`${name}=`))) this.root.open = true;
  }

  reset(): void {
    this.#form.reset();
  }
}
