import type { StoredMatrix } from '../../api/matrices.ts';
import { documentOf, type Reply } from '../../client/reply.ts';
import { QdotError } from '../../common/errors.ts';
import type { Call, Content } from '../call.ts';
import { button, element, link, save } from '../dom.ts';
import { FileField } from '../file-field.ts';
import { BASE, hasKey, headOf, readingsOf, send } from '../service.ts';
import { View } from '../view.ts';
import { bytesText, numberText } from '../words.ts';
import { patternOf } from './pattern.ts';
import { MATRIX_SAMPLES } from './samples.ts';
import { bytesOf, kindText, LIST, listMatrices, SUITS, shapeText, titleOf } from './stored.ts';

const SPARSE_NAME = /\.(mtx\.gz|tar\.gz|tgz)$/i;
/** Matrix Market's banner, or the first member of a .npz file of SciPy's. */
const SPARSE_HEAD = /^%%MatrixMarket\s+matrix\s+coordinate|^PK.{28}(indices|row|format|offsets)\.npy/is;
const UNLABELLED_NAME = /\.(npy|npz|safetensors|[fib]vecs|mtx|tar)(\.gz)?$/i;

/** Stores matrices, lists them, and shows one. */
export class MatricesView extends View {
  readonly #field = new FileField(this.find('#matrix'), {
    onContent: () => this.find('#matrix .error').replaceChildren(),
    onReading: () => this.reread(),
  });
  protected readonly fields = [this.#field];
  /** The calls that stored matrices in this visit, by id. */
  readonly #stores = new Map<string, Call>();
  #isListed = false;

  constructor() {
    super('matrices');
    this.find('#store').addEventListener('click', () => this.#store((signal) => this.#sendOwn(signal)));
    for (const { name, about, call } of MATRIX_SAMPLES) {
      const store = (): void => this.#store((signal) => sent(call(), signal));
      this.find('.samples').append(button(`Store ${name}`, store), element('p', 'hint', about));
    }
  }

  enter(id: string | undefined): void {
    // An upload goes on while the user looks at another view.
    if (!this.find('.details').inert) this.run((signal) => this.#show(id, signal), 0);
  }

  /** Only a store that has failed is tried again unasked. */
  protected override reread(): void {
    if (this.find('#matrix .error').textContent) this.find('#store').click();
  }

  /** The list stays true when a store fails. */
  protected override fail(headline: string): void {
    if (this.#isListed) this.say(headline.replace('No result yet', 'Nothing was stored'));
    else super.fail(headline);
  }

  #store(upload: (signal: AbortSignal) => Promise<[Call, Reply]>): void {
    this.run(async (signal) => {
      this.say('Storing…');
      // Any other work would end the upload.
      this.find('.details').inert = true;
      const [call, reply] = await upload(signal).finally(() => {
        this.find('.details').inert = false;
      });
      const matrix = documentOf<StoredMatrix>(reply, 'id');
      this.#stores.set(matrix.id, call);
      if (call.parts?.matrix === this.#field.entry.content) this.#field.showReading(readingsOf(reply));
      await this.#show(matrix.id, signal);
      // On a phone the result is far above the button.
      this.find('#shown h2').focus();
      this.say('Stored ', titleOf(matrix), `: ${shapeText(matrix)}, ${kindText(matrix)}.`);
    }, 0);
  }

  async #sendOwn(signal: AbortSignal): Promise<[Call, Reply]> {
    const { content, choices } = this.#field.entry;
    if (!content) throw new QdotError('invalid_input', 'drop a file, or paste rows', { vector: 'matrix' });
    const fileName = content instanceof File ? content.name : '';
    const name =
      this.find<HTMLInputElement>('#matrix-name').value.trim() || [...fileName].slice(0, 200).join('');
    const chosen = this.find<HTMLSelectElement>('#layout').value;
    const layout = chosen || ((await isSparse(content, fileName)) ? 'sparse' : undefined);
    const query = { ...choices, name: name || undefined, layout };
    const call = { path: LIST.path, query, parts: { matrix: content } };
    if (UNLABELLED_NAME.test(fileName)) return sent(call, signal);
    // Only the service can tell whether the file has labels.
    return sent({ ...call, query: { ...query, keepLabels: true } }, signal).catch((error: QdotError) => {
      if (error.place?.option !== 'keepLabels') throw error;
      return sent(call, signal);
    });
  }

  async #show(id: string | undefined, signal: AbortSignal): Promise<void> {
    this.#isListed = false;
    const { matrices, damaged } = await listMatrices(signal);
    this.#isListed = true;
    const shown = matrices.find((matrix) => matrix.id === id) ?? matrices[0];
    const hadFocus = this.find('.details').contains(document.activeElement);
    this.keepInAddress(shown?.id);
    this.find('#list tbody').replaceChildren(
      ...matrices.map((matrix) => rowOf(matrix, matrix === shown)),
      ...damaged.map((each) => {
        const cells = [titleOf({ id: each }), 'damaged: store it again', this.#deleteButton({ id: each })];
        return element('tr', '', ...cells.map((cell) => element('td', '', cell)));
      }),
    );
    if (!shown) this.say('No matrix is stored yet. Store a sample, or a file of your own.');
    else
      this.say(
        '',
        numberText(matrices.length),
        matrices.length > 1 ? ' matrices are stored.' : ' matrix is stored.',
      );
    this.showResults();
    this.find('#list').hidden = matrices.length + damaged.length === 0;
    this.find('#shown').hidden = !shown;
    if (!shown) return this.command.show({ List: LIST });
    this.#describe(shown);
    // The link or button that had the keyboard has just been replaced.
    if (hadFocus) this.find('#shown h2').focus();
    if (shown.layout === 'sparse') this.find('#shown').append(...(await patternOf(shown, signal)));
  }

  #describe(matrix: StoredMatrix): void {
    const { id, layout } = matrix;
    const path = `${LIST.path}/${id}`;
    const stem = titleOf(matrix)
      .replace(/(\.[a-z]\w*)+$/i, '')
      .replace(/[^\p{L}\p{N}_]+/gu, '-');
    const output = `${stem.replace(/^-|-$/g, '').slice(0, 60) || 'matrix'}.${layout === 'sparse' ? 'npz' : 'npy'}`;
    const download: Call = { method: 'GET', path: `${path}/data`, output };
    const uses = Object.entries({ Solve: SUITS.solve, Search: SUITS.search })
      .filter(([, suits]) => suits(matrix))
      .map(([use]) => link(`${use} with it`, `#${use.toLowerCase()}/${id}`));
    const title = element('h2', '', titleOf(matrix));
    title.tabIndex = -1;
    const saver = button('Download', () => this.#download(download, output));
    this.find('#shown').replaceChildren(
      title,
      element('p', 'hint', `${shapeText(matrix)}, ${kindText(matrix)}. Its id is ${id}.`),
      element('div', 'actions', ...uses, saver, this.#deleteButton(matrix)),
    );
    const store = this.#stores.get(id);
    const others = { Download: download, List: LIST, Delete: { method: 'DELETE', path } as const };
    this.command.show({ ...(store && { Store: store }), ...others });
  }

  /** A link lets the browser write a large file as it comes, but cannot carry a key. */
  #download(call: Call, name: string): void {
    if (!hasKey()) link('', new URL(call.path, BASE).href, name).click();
    else this.run(async (signal) => save(new File([(await send(call, signal)).bytes as BlobPart], name)), 0);
  }

  #deleteButton(matrix: Pick<StoredMatrix, 'id' | 'name'>): HTMLElement {
    return button('Delete', () => {
      if (!confirm(`Delete ${titleOf(matrix)} for everyone who uses this service?`)) return;
      this.run(async (signal) => {
        await send({ method: 'DELETE', path: `${LIST.path}/${matrix.id}` }, signal).catch(
          (error: QdotError) => {
            if (error.code !== 'matrix_not_found') throw error;
          },
        );
        await this.#show(undefined, signal);
        this.say('Deleted ', titleOf(matrix), '.');
      }, 0);
    });
  }
}

async function sent(call: Call, signal: AbortSignal): Promise<[Call, Reply]> {
  return [call, await send(call, signal)];
}

/** The service would keep a small sparse file dense, with no pattern and slower solves. */
async function isSparse(content: Content, fileName: string): Promise<boolean> {
  const head = String.fromCharCode(...(await headOf(new Blob([content]), 'matrix')));
  return SPARSE_NAME.test(fileName) || SPARSE_HEAD.test(head);
}

function rowOf(matrix: StoredMatrix, isShown: boolean): HTMLElement {
  const name = link(titleOf(matrix), `#matrices/${matrix.id}`);
  name.ariaCurrent = isShown ? 'true' : null;
  const cells = [
    [name],
    [shapeText(matrix), element('small', '', kindText(matrix))],
    [bytesText(bytesOf(matrix))],
  ];
  return element('tr', '', ...cells.map((cell) => element('td', '', ...cell)));
}
