import { type Call, filesOf } from './call.ts';
import { downloadLink, find, stamp } from './dom.ts';
import { commandFor } from './service.ts';

/** The curl command for one of a view's calls, with the files that it names. */
export class CommandCard {
  readonly #command: HTMLElement;
  readonly #choice: HTMLSelectElement;
  readonly #downloads: HTMLElement;
  readonly #note: HTMLElement;
  #calls: Record<string, Call> = {};
  #chosen: string | undefined;

  constructor(root: HTMLElement) {
    stamp('#command-card', root);
    this.#command = find('pre', root);
    this.#choice = find('select', root);
    this.#downloads = find('.downloads', root);
    this.#note = find('[role=status]', root);
    this.#choice.addEventListener('change', () => {
      this.#chosen = this.#choice.value;
      this.#write();
    });
    find('button', root).addEventListener('click', () => this.#copy());
  }

  /** The calls under their titles. The user's choice stays while it is among them. */
  show(calls: Record<string, Call>): void {
    const titles = Object.keys(calls);
    this.#calls = calls;
    this.#choice.replaceChildren(
      ...titles.map((title) => new Option(title, title, false, title === this.#chosen)),
    );
    this.#choice.hidden = titles.length < 2;
    this.#write();
  }

  #write(): void {
    const call = this.#calls[this.#choice.value];
    const files = call ? filesOf(call) : [];
    this.#command.textContent = call ? commandFor(call) : '';
    this.#note.textContent = '';
    for (const link of this.#downloads.querySelectorAll('a')) URL.revokeObjectURL(link.href);
    this.#downloads.replaceChildren(
      files.length > 0 ? 'Run it beside its files:' : '',
      ...files.map(downloadLink),
    );
  }

  async #copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(this.#command.textContent);
      this.#note.textContent = 'Copied.';
    } catch {
      // A page that came over plain HTTP from another machine has no clipboard.
      getSelection()?.selectAllChildren(this.#command);
      this.#note.textContent = 'Selected: copy it with your keyboard or menu.';
    }
  }
}
