// Sparse products and solves. The matrices and solutions are small integers, so plain loops give the products.
// A solver's one right reply is computed here, and its bound is held to the known answer.

import { deepStrictEqual, ok } from 'node:assert';
import { holdMatrix, type MemoryMatrix, type Solution, type SolveOptions } from 'qdot';
import { chain, chainFile } from '../../test/support/chain.ts';
import { npyOf } from '../../test/support/npy.ts';
import type { Random } from '../../test/support/random.ts';
import { times } from '../../test/support/vectors.ts';
import { type Message, multipart } from './bodies.ts';
import type { Errand } from './rows.ts';

const OPTIONS: SolveOptions[] = [
  {},
  { preconditioner: 'none', history: true },
  { dotTolerance: 1e-2 },
  { matrixTolerance: 1e-3 },
];
const STREAM = { accept: 'application/x-ndjson' };

/** A line of unknowns, each tied to its neighbours by −1. */
export class System {
  readonly store: Message;
  /** Set it once the matrix is stored. */
  id: string = '';
  readonly #rows: number;
  readonly #diagonal: number;
  readonly #held: Promise<MemoryMatrix>;

  /** A diagonal of 3 takes a few dozen iterations, and one of 2 as many as there are rows. */
  constructor(rows: number, diagonal: 2 | 3) {
    const { indptr, indices, data: entries } = chain(rows);
    const data = entries.map((entry) => (entry > 0 ? diagonal : entry));
    const file = Buffer.from(chainFile(rows, diagonal));
    this.store = { ...multipart({ layout: 'sparse' }, { matrix: [file] }), path: '/v1/matrices' };
    this.#rows = rows;
    this.#diagonal = diagonal;
    this.#held = holdMatrix({ rows, columns: rows, indptr, indices, data });
  }

  products(random: Random): Errand[] {
    const [x, b] = [this.#vector(random), this.#vector(random)];
    const values = this.#times(x);
    return [
      { message: this.#post('dot', {}, { x }), fields: { values } },
      { message: this.#post('dot', { selection: 'exact' }, { x }), fields: { values } },
      {
        message: this.#post('dots', { columns: x.length }, { x: [...x, ...b] }),
        fields: { values: [values, this.#times(b)] },
      },
      {
        message: this.#post('residual', {}, { x, b }),
        fields: { values: b.map((element, row) => element - (values[row] as number)) },
      },
    ];
  }

  /** Each of them plain and streamed. */
  async solves(random: Random): Promise<Errand[]> {
    const held = await this.#held;
    const exact = this.#vector(random);
    const b = this.#times(exact);
    const options = { ...random.pick(OPTIONS), verify: true };
    const solution = await held.solve(b, options);
    const bound = solution.errorBound ?? 0;
    ok(
      bound < 1e-3 && exact.every((element, row) => Math.abs(element - (solution.x[row] as number)) <= bound),
      'the error is above the bound',
    );
    const x0 = this.#vector(random);
    const eigenpair = await held.eigenvalue({ x0, maxIterations: 30 });
    const eigenvalues = times(
      this.#rows,
      (at) => this.#diagonal + 2 * Math.cos((Math.PI * (at + 1)) / (this.#rows + 1)),
    );
    ok(
      eigenvalues.some((value) => Math.abs(value - eigenpair.value) <= (eigenpair.errorBound ?? 0) + 1e-14),
      'no eigenvalue is within the bound',
    );
    return [
      { message: this.#post('solve', options, { b }), fields: { ...solution, x: [...solution.x] } },
      {
        message: this.#post('eigenvalue', { maxIterations: 30 }, { x0 }),
        fields: { ...eigenpair, x: [...eigenpair.x] },
      },
    ].flatMap((errand) => [errand, { ...errand, message: streamed(errand.message) }]);
  }

  /** On a long line with a diagonal of 2, this solve meets the time limit. */
  endless(random: Random): Message {
    const message = this.#post('solve', {}, { b: this.#firstUnit() });
    return random.unit() < 0.5 ? streamed(message) : message;
  }

  /** After k iterations of that solve, xᵢ is (k − i)/(k + 1) in the first k rows and 0 beyond. */
  async checkUnfinished({ x, stop, converged, iterations, residualBound }: Solution): Promise<void> {
    deepStrictEqual(
      { stop, converged, rows: x.length },
      { stop: 'time', converged: false, rows: this.#rows },
    );
    const expected = (row: number): number => Math.max(iterations - row, 0) / (iterations + 1);
    ok(
      x.every((element, row) => Math.abs(element - expected(row)) < 1e-9),
      `a wrong x after ${iterations} iterations`,
    );
    deepStrictEqual(residualBound, (await (await this.#held).residual(x, this.#firstUnit())).normBound);
  }

  #firstUnit(): number[] {
    return times(this.#rows, (row) => Number(row === 0));
  }

  #vector(random: Random): number[] {
    return times(this.#rows, () => random.integer(1, 300));
  }

  #times(x: readonly number[]): number[] {
    return x.map((element, row) => this.#diagonal * element - (x[row - 1] ?? 0) - (x[row + 1] ?? 0));
  }

  #post(route: string, query: object, vectors: Record<string, number[]>): Message {
    const parts = Object.entries(vectors).map(([name, vector]) => [name, [npyOf(vector)]]);
    return {
      ...multipart({ ...query }, Object.fromEntries(parts)),
      path: `/v1/matrices/${this.id}/${route}`,
    };
  }
}

function streamed(message: Message): Message {
  return { ...message, headers: { ...message.headers, ...STREAM } };
}

/** The result or the problem that closes a stream, as a plain reply would have it. */
export function closingOf(text: string): { status: number; body: unknown } {
  const lines = text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  const { result, problem } = lines.pop();
  ok(
    lines.every(({ iteration }, at) => iteration >= (lines[at - 1]?.iteration ?? 0)),
    'the progress went back',
  );
  if (problem) return { status: problem.status, body: problem };
  const x = [...new Float64Array(new Uint8Array(Buffer.from(result.x, 'base64')).buffer)];
  return { status: 200, body: { ...result, x } };
}
