import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

/** A script of this folder that answers each line of JSON with one. It can import the checkout's package. */
export class PythonPeer {
  readonly #child: ChildProcessByStdio<Writable, Readable, null>;
  readonly #lines: AsyncIterator<string>;

  /** `PYTHON` names another interpreter than the usual one. */
  constructor(usualPython: string, script: string, ...args: string[]) {
    // Where these are set, they halve the speed of NumPy's OpenBLAS.
    const { OPENBLAS_CORETYPE, OPENBLAS_L2_SIZE, ...env } = process.env;
    this.#child = spawn(env.PYTHON ?? usualPython, ['-B', pathOf(script), ...args], {
      env: { ...env, PYTHONPATH: pathOf('../../python/src') },
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    this.#lines = createInterface(this.#child.stdout)[Symbol.asyncIterator]();
  }

  async ask<Reply>(request: object): Promise<Reply> {
    this.#child.stdin.write(`${JSON.stringify(request)}\n`);
    const { done, value } = await this.#lines.next();
    if (done) throw new Error('Python ended early; its error is above');
    return JSON.parse(value) as Reply;
  }

  stop(): void {
    this.#child.stdin.end();
  }
}
