import type { StoredMatrix } from '../../api/matrices.ts';
import type { SolverProgress } from '../../api/solvers.ts';
import { solvedOf } from '../../client/reply.ts';
import { NDJSON_MEDIA_TYPE } from '../../common/names.ts';
import { type Call, npyFile, withOptions } from '../call.ts';
import { FileField } from '../file-field.ts';
import { MatrixView } from '../matrices/matrix-view.ts';
import { readingsOf, send } from '../service.ts';
import { ToleranceField } from '../tolerance-field.ts';
import { numberText, toleranceText } from '../words.ts';
import { drawResiduals, type Run, type Runs, showRuns } from './results.ts';
import { headline, type Solved } from './words.ts';

const DEFAULT_TARGETS = { solve: 1e-8, eigenvalue: 1e-6 };

/** Conjugate gradient or the power method, run with exact dot products and then with approximate ones. */
export class SolveView extends MatrixView {
  readonly #method = this.find<HTMLSelectElement>('#method');
  readonly #selection = this.find<HTMLSelectElement>('#solve-selection');
  readonly #target = this.#toleranceField('tolerance');
  readonly #dotTolerance = this.#toleranceField('dotTolerance');
  readonly #matrixTolerance = this.#toleranceField('matrixTolerance');
  readonly #b = new FileField(this.find('#b'), {
    onContent: () => this.reread(),
    onReading: () => this.reread(),
  });
  protected readonly fields = [this.#b];
  /** The last exact run, which the other tolerances do not change. */
  #exact: { key: string; run: Run } | undefined;

  constructor() {
    super('solve');
    this.#selection.addEventListener('change', () => this.schedule());
    this.#method.addEventListener('change', () => {
      const method = this.#method.value as keyof typeof DEFAULT_TARGETS;
      for (const part of [this.#b.root, this.find('[data-option=matrixTolerance]')])
        part.hidden = method !== 'solve';
      this.#target.set(DEFAULT_TARGETS[method]);
    });
    this.find('#solve-button').addEventListener('click', () => {
      if (this.root.ariaBusy === 'true') this.#cancel();
      else this.reread();
    });
  }

  protected override reread(): void {
    this.#exact = undefined;
    this.schedule();
  }

  protected async compute(matrix: StoredMatrix, signal: AbortSignal): Promise<void> {
    const calls = this.#callsFor(matrix);
    const key = JSON.stringify([calls.exact.path, calls.exact.query]);
    const runs: Runs = {
      exact: this.#exact?.key === key ? this.#exact.run : { steps: [] },
      approximate: { steps: [] },
    };
    // From here on, what is shown belongs to the present inputs.
    this.root.classList.add('live');
    signal.addEventListener('abort', () => this.root.classList.remove('live'));
    this.showResults();
    this.command.show({ 'Exact run': calls.exact, 'Approximate run': calls.approximate });
    const exact = runs.exact.result ?? (await this.#iterate('exact', calls.exact, runs, signal));
    this.#exact = { key, run: runs.exact };
    const approximate = await this.#iterate('approximate', calls.approximate, runs, signal);
    showRuns(runs);
    this.say(...headline(exact, approximate));
  }

  #callsFor({ id, rows }: StoredMatrix): Record<keyof Runs, Call> {
    const [method, selection] = [this.#method.value, this.#selection.value];
    const isSolve = method === 'solve';
    const { content, choices } = this.#b.entry;
    const rightSide: Partial<Call> = content
      ? { parts: { b: content }, query: choices }
      : {
          parts: { b: npyFile(new Float64Array(rows).fill(1), 'b.npy') },
          maker: `yes 1.0 | head -n ${rows}`,
        };
    const exact = withOptions(
      { path: `v1/matrices/${id}/${method}`, ...(isSolve && rightSide) },
      { tolerance: toleranceText(this.#target.read()), verify: isSolve || undefined },
    );
    const matrixTolerance = isSolve ? this.#matrixTolerance.read() : 0;
    const approximate = withOptions(exact, {
      selection,
      dotTolerance: toleranceText(this.#dotTolerance.read(selection === 'paper' ? Infinity : 1)),
      matrixTolerance: matrixTolerance > 0 ? toleranceText(matrixTolerance) : undefined,
    });
    return { exact, approximate };
  }

  async #iterate(name: keyof Runs, call: Call, runs: Runs, signal: AbortSignal): Promise<Solved> {
    const run = runs[name];
    let frame = 0;
    const onProgress = ({ iteration, residual, target }: SolverProgress): void => {
      if (residual === null) return;
      run.steps.push({ iteration, residual });
      run.target = target;
      this.say(
        `The ${name} run is at iteration `,
        numberText(iteration),
        ', with a residual near ',
        residual.toExponential(1),
        '.',
      );
      // A slow device draws less often, and so keeps up with the lines.
      cancelAnimationFrame(frame);
      frame = requestAnimationFrame(() => signal.aborted || drawResiduals(runs));
    };
    this.say(`The ${name} run is starting.`);
    showRuns(runs);
    const headers = { accept: NDJSON_MEDIA_TYPE };
    const reply = await send(withOptions(call, { history: true }), signal, { headers, onProgress });
    run.result = solvedOf<Solved>(reply);
    run.steps = run.result.history ?? [];
    this.#b.showReading(call.maker ? {} : readingsOf(reply));
    return run.result;
  }

  #cancel(): void {
    const isLive = this.root.classList.contains('live');
    this.stop();
    this.showResults(isLive && !this.find('.result').hidden);
    this.say('Cancelled. A run that has not ended proves nothing.');
  }

  #toleranceField(option: string): ToleranceField {
    return new ToleranceField(this.find(`[data-option=${option}]`), () => this.schedule());
  }
}
