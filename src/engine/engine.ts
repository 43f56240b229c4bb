import { QdotError } from '../errors.ts';
import { INSTRUCTION_SETS, type InstructionSet, loadAddon, type NativeBackend } from './addon.ts';
import { availableCores } from './cores.ts';
import type { Session } from './passes.ts';
import { AddonSession } from './session.ts';
import type { Vector } from './vector.ts';

export type BackendChoice = 'auto' | 'cpu' | 'cuda';

export interface EngineSettings {
  /** For requests that name no backend. */
  backend?: BackendChoice | undefined;
  threads?: number | undefined;
  /** A cap: the best available set that is no better than this one is used. */
  instructionSet?: InstructionSet | undefined;
}

export interface EngineInfo {
  defaultBackend: BackendChoice;
  backends: {
    cpu: { available: true; instructionSet: InstructionSet; threads: number };
    cuda: { available: boolean; reason?: string };
  };
}

/** Owns the backends and chooses one for each pair of vectors. */
export class Engine {
  readonly info: EngineInfo;
  readonly #cpu: NativeBackend;

  constructor({
    backend = 'auto',
    threads = availableCores(),
    instructionSet: cap = 'avx512',
  }: EngineSettings = {}) {
    const addon = loadAddon();
    const allowed = INSTRUCTION_SETS.slice(INSTRUCTION_SETS.indexOf(cap));
    const instructionSet = addon.instructionSets().find((set) => allowed.includes(set)) ?? 'portable';
    this.#cpu = addon.cpuBackend(instructionSet, threads);
    this.info = {
      defaultBackend: backend,
      backends: {
        cpu: { available: true, instructionSet, threads },
        cuda: { available: false, reason: 'not built' },
      },
    };
    this.#requireAvailable(backend);
  }

  open(x: Vector, y: Vector, backend: BackendChoice = this.info.defaultBackend): Session {
    this.#requireAvailable(backend);
    return new AddonSession('cpu', this.#cpu, x, y);
  }

  #requireAvailable(backend: BackendChoice): void {
    const { available, reason } = this.info.backends.cuda;
    if (backend === 'cuda' && !available) {
      throw new QdotError('backend_unavailable', `the cuda backend is not available: ${reason}`);
    }
  }
}
