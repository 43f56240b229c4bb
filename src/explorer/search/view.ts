import type { StoredMatrix } from '../../api/matrices.ts';
import type { SearchResult } from '../../api/search.ts';
import { documentOf } from '../../client/reply.ts';
import { QdotError } from '../../common/errors.ts';
import { type Call, withOptions } from '../call.ts';
import { button, element } from '../dom.ts';
import { FileField } from '../file-field.ts';
import { MatrixView } from '../matrices/matrix-view.ts';
import { readingsOf, send } from '../service.ts';
import { countText, valueText } from '../words.ts';
import { labelsOf, refusal, rowOf } from './labels.ts';

const PATH = 'v1/search';

/** The best rows of a matrix for a label, a row or a vector. */
export class SearchView extends MatrixView {
  readonly #by = this.find<HTMLSelectElement>('#by');
  readonly #query = this.find<HTMLInputElement>('#query');
  readonly #x = new FileField(this.find('#query-vector'), {
    onContent: () => this.#ask('vector'),
    onReading: () => this.reread(),
  });
  protected readonly fields = [this.#x];
  /** The matrix that the label or row was given for. */
  #askedOf: string | undefined;
  /** Whether the user has typed one since the last search. */
  #isTyped = false;

  constructor() {
    super('search');
    this.#by.addEventListener('change', () => {
      [this.#askedOf, this.#isTyped] = [undefined, false];
      this.#ask(this.#by.value);
    });
    this.#query.addEventListener('input', () => {
      this.#isTyped = true;
    });
    for (const input of this.root.querySelectorAll('#query, .options :is(input, select)'))
      input.addEventListener('input', () => this.schedule());
  }

  protected async compute(matrix: StoredMatrix, signal: AbortSignal): Promise<void> {
    if (this.#askedOf !== matrix.id && !this.#isTyped) await this.#suggestQuery(matrix, signal);
    [this.#askedOf, this.#isTyped] = [matrix.id, false];
    (this.#by.options[0] as HTMLOptionElement).disabled = !matrix.labelled;
    const [query, subject] = await this.#queryFor(matrix, signal);
    const [k, metric, threshold] = ['#k', '#metric', '#threshold'].map(
      (selector) => this.find<HTMLInputElement>(selector).value.trim() || undefined,
    );
    const call = withOptions(query, { matrices: matrix.id, k, metric, threshold });
    const reply = await send(call, signal);
    const { rows: lists, scores, labels } = documentOf<SearchResult>(reply, 'scores');
    const rows = lists[0] ?? [];
    const names = rows.map((row, at) => labels?.[0]?.[at] || `row ${row}`);
    const first = lists.length > 1 ? `the first of ${countText(lists.length, 'vector')}` : subject;
    if (names[0]) this.say(`For ${first}, the best of ${countText(matrix.rows, 'row')} is `, names[0], '.');
    else this.say(`For ${first}, `, 'no row', threshold ? ' passes the threshold.' : ' is left to give.');
    this.#x.showReading(this.#x.root.hidden ? {} : readingsOf(reply));
    this.find('#found tbody').replaceChildren(
      ...rows.map((row, at) => {
        const name = button(names[at] as string, () => this.#follow(row));
        const cells = [String(at + 1), name, String(row), valueText(scores[0]?.[at] as number)];
        return element('tr', '', ...cells.map((cell) => element('td', '', cell)));
      }),
    );
    this.showResults();
    this.find('#found').hidden = rows.length === 0;
    this.command.show({ Search: call });
  }

  /** The first row, so that there is a result at once. */
  async #suggestQuery({ id, labelled }: StoredMatrix, signal: AbortSignal): Promise<void> {
    if (this.#by.value === 'label' && !labelled) this.#by.value = 'row';
    const [label = '0'] = this.#by.value === 'label' ? await labelsOf(id, 0, signal) : [];
    this.#query.value = label;
  }

  /** The call without its options, and words for what it asks about. */
  async #queryFor(matrix: StoredMatrix, signal: AbortSignal): Promise<[Call, string]> {
    const [by, text] = [this.#by.value, this.#query.value];
    if (by === 'vector') {
      const { content, choices } = this.#x.entry;
      if (content) return [{ path: PATH, query: choices, parts: { x: content } }, 'your vector'];
      const message = `drop a file, or paste ${countText(matrix.columns, 'number')}`;
      throw new QdotError('invalid_input', message, { vector: 'x' });
    }
    if (by === 'row' && !(/^\s*\d+\s*$/.test(text) && Number(text) < matrix.rows))
      throw refusal(`expected a row's number from 0 to ${matrix.rows - 1}, received "${text}"`);
    const row = by === 'row' ? Number(text) : await rowOf(text, matrix, signal);
    const [label] = matrix.labelled ? await labelsOf(matrix.id, row, signal) : [];
    const call = { path: PATH, query: { byRow: true }, parts: { x: `[${row}]` } };
    return [call, label ? `“${label}” in row ${row}` : `row ${row}`];
  }

  /** By its number, since a label may occur twice. */
  #follow(row: number): void {
    this.#query.value = String(row);
    this.#ask('row');
    this.#query.focus();
  }

  #ask(by: string): void {
    this.#by.value = by;
    this.#x.root.hidden = by !== 'vector';
    this.#query.hidden = by === 'vector';
    this.schedule();
  }
}
