import type { FileOptions } from '../client/client.ts';
import { FORMATS } from '../common/names.ts';
import type { Remedy } from '../common/problems.ts';
import { element } from './dom.ts';

const CHOICES = {
  decimal: ['point', 'comma'],
  header: [true, false],
  index: [true, false],
  format: FORMATS,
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

  /** The labels of the choices that would mend an error, where they are all among these. It opens the form for them. */
  wordsFor(remedies: readonly Remedy[]): string[] {
    const own = remedies.filter((remedy) => Object.keys(remedy).every((name) => name in CHOICES));
    if (own.length > 0) this.root.open = true;
    return own.map((remedy) =>
      Object.entries(remedy)
        .map(([name, choice]) => `${name} to ${choice}`)
        .join(' and '),
    );
  }

  reset(): void {
    this.#form.reset();
  }
}
