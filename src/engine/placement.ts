import { QdotError } from '../common/errors.ts';
import type { NativeBackend } from './addon.ts';

export type Backend = 'cpu' | 'cuda';

export interface Backends {
  handleOf(backend: Backend): NativeBackend;
  /** Hears of every fault, mended or not. */
  onFault(fault: QdotError): void;
}

/**
 * Where one piece of work runs, over all its steps. If the device fails a step and the caller did not ask for it,
 * that step and the rest run on the CPU. Earlier steps stay good, since all backends give the same bits.
 */
export class Placement {
  #backend: Backend;
  readonly #backends: Backends;
  readonly #mayFallBack: boolean;

  constructor(backends: Backends, backend: Backend, mayFallBack: boolean = false) {
    this.#backends = backends;
    this.#backend = backend;
    this.#mayFallBack = mayFallBack;
  }

  get backend(): Backend {
    return this.#backend;
  }

  get handle(): NativeBackend {
    return this.#backends.handleOf(this.#backend);
  }

  run<Result>(step: (handle: NativeBackend) => Promise<Result>): Promise<Result> {
    return step(this.handle).catch((error) => step(this.#handleAfter(error)));
  }

  runSync<Result>(step: (handle: NativeBackend) => Result): Result {
    try {
      return step(this.handle);
    } catch (error) {
      return step(this.#handleAfter(error));
    }
  }

  #handleAfter(error: unknown): NativeBackend {
    if (!(error instanceof Error && 'code' in error && error.code === 'device_fault')) throw error;
    const fault = new QdotError('device_fault', `the CUDA device failed: ${error.message}`);
    this.#backends.onFault(fault);
    if (!this.#mayFallBack) throw fault;
    this.#backend = 'cpu';
    return this.handle;
  }
}
