import { QdotError, reasonOf } from '../common/errors.ts';
import { CommandCard } from './command.ts';
import { button, element, find } from './dom.ts';
import type { FileField } from './file-field.ts';
import { remedyButtons } from './remedies.ts';
import { hasKey } from './service.ts';

type Work = (signal: AbortSignal) => Promise<void>;

const DEBOUNCE_MS = 200;
const DATA_CODES =
  /^(invalid_input|malformed_body|unsupported_format|body_too_large|non_finite_input|overflow|\w+_mismatch)$/;
const MATRIX_CODES = /^(not_square|not_symmetric|not_positive_definite|matrix_not_found|damaged_matrix)$/;
const TURN_STORAGE_ON =
  'To turn storage on, start it with a folder, as in “QDOT_DATA_DIR=./data qdot serve”. In a checkout, “npm start” does that. With Docker, add “-v qdot-data:/data -e QDOT_DATA_DIR=/data”.';

/** What the views share: one piece of work at a time, a headline, a command, and errors beside their inputs. */
export abstract class View {
  readonly root: HTMLElement;
  protected readonly command: CommandCard;
  /** The first takes the blame for a file's fault that names none. */
  protected abstract readonly fields: readonly FileField[];
  readonly #name: string;
  #latest = new AbortController();
  #again = (): void => {};

  constructor(name: string) {
    this.#name = name;
    this.root = find(`#${name}-view`);
    this.command = new CommandCard(this.find('.command'));
    this.find('.answer').append(element('div', 'error general'));
    this.find('.general').role = 'alert';
  }

  /** The user has come to this view, or given a key. `id` is that of a matrix in the address. */
  abstract enter(id: string | undefined): void;

  /** Files were dropped on `target`, anywhere on the page. */
  drop([file]: File[], _target: Node): void {
    this.fields[0]?.take(file);
  }

  /** The user changed how a file is read. */
  protected reread(): void {
    this.#again();
  }

  protected find<Found extends HTMLElement = HTMLElement>(selector: string): Found {
    return find<Found>(selector, this.root);
  }

  /** Ends the work under way at once, so that its reply is never shown for newer inputs. */
  protected run(work: Work, delayMs: number = DEBOUNCE_MS): void {
    this.stop();
    const { signal } = this.#latest;
    this.#again = () => this.run(work, 0);
    this.root.ariaBusy = 'true';
    setTimeout(async () => {
      if (signal.aborted) return;
      for (const note of this.root.querySelectorAll('.error[data-for], .general')) note.replaceChildren();
      this.root.classList.remove('storage-off');
      try {
        await work(signal);
        if (!signal.aborted) find('#key-error').textContent = '';
      } catch (error) {
        if (!signal.aborted) this.fail(this.#explain(error));
      }
      if (!signal.aborted) this.root.ariaBusy = 'false';
    }, delayMs);
  }

  protected stop(): void {
    this.#latest.abort();
    this.#latest = new AbortController();
    this.root.ariaBusy = 'false';
  }

  /** So that a reload, Back or a copied link comes to the same matrix. */
  protected keepInAddress(id: string | undefined): void {
    if (!this.root.hidden) history.replaceState(null, '', `#${this.#name}${id ? `/${id}` : ''}`);
  }

  /** Every second piece is stressed. */
  protected say(...pieces: string[]): void {
    const nodes = pieces.map((piece, at) => (at % 2 ? element('strong', '', piece) : piece));
    this.find('.headline').replaceChildren(...nodes);
  }

  protected showResults(areShown: boolean = true): void {
    for (const part of this.root.querySelectorAll<HTMLElement>('.result')) part.hidden = !areShown;
    if (!areShown) this.command.show({});
  }

  /** A result must not stand beside inputs that it did not come from. */
  protected fail(headline: string): void {
    this.say(headline);
    this.showResults(false);
    for (const field of this.fields) field.showReading({});
  }

  /** Puts the error beside the input that can mend it, and gives a headline that points there. */
  #explain(thrown: unknown): string {
    const error = thrown instanceof QdotError ? thrown : new QdotError('internal_error', String(thrown));
    const { code, place, message } = error;
    if (code === 'unauthorized' || place.option === 'apiKey') return askForKey();
    const name = inputOf(error);
    const field = this.fields.find((each) => each.name === name);
    const beside = this.root.querySelector(`.error[data-for="${CSS.escape(name)}"]`);
    if (beside && !field) {
      beside.textContent = message;
      return 'No result yet: see the note in red.';
    }
    const blamed = field ?? (place.option || DATA_CODES.test(code) ? this.fields[0] : undefined);
    if (blamed && !blamed.root.hidden) return this.#blame(blamed, error);
    const isOff = code === 'storage_off';
    this.root.classList.toggle('storage-off', isOff);
    const retry = element('div', 'actions', button('Try again', this.#again));
    this.find('.general').replaceChildren(isOff ? TURN_STORAGE_ON : message, retry);
    return isOff ? 'This service stores no matrices yet.' : 'The call failed.';
  }

  #blame(field: FileField, error: QdotError): string {
    const buttons = remedyButtons(error.remedies ?? [], field, this.fields, () => this.reread());
    find('.error', field.root).replaceChildren(
      ...(buttons.length > 0 ? [reasonOf(error), element('div', 'actions', ...buttons)] : [error.message]),
    );
    if (error.place.option) field.revealChoices();
    return `No result yet: see the note beside ${field.name}.`;
  }
}

/** The name of the array or option that an error is about. */
function inputOf({ code, place }: QdotError): string {
  if (MATRIX_CODES.test(code)) return 'matrix';
  return place.vector ?? place.option?.replace(/Dtype$/, '') ?? (code.endsWith('_mismatch') ? 'y' : '');
}

function askForKey(): string {
  const form = find('#key-form');
  const isFirstTime = form.hidden;
  form.hidden = false;
  if (isFirstTime) find('#key').focus();
  find('#key-error').textContent = hasKey()
    ? 'The service does not accept this key.'
    : 'This service needs an API key. The page forgets it when you leave.';
  return 'No result yet: enter a key.';
}
