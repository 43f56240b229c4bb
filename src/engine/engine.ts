import { EventEmitter } from 'node:events';
import { QdotError } from '../common/errors.ts';
import { INSTRUCTION_SETS } from '../common/names.ts';
import { lengthOf, type Vector } from '../common/vector.ts';
import { type InstructionSet, loadAddon, type NativeBackend } from './addon.ts';
import { availableCores } from './cores.ts';
import { type CudaInfo, cudaInfoOf } from './cuda.ts';
import type { Session } from './passes.ts';
import { type Backend, type Backends, Placement } from './placement.ts';
import { AddonSession } from './session.ts';

export type BackendChoice = 'auto' | 'cpu' | 'cuda';

/** For stored matrices. It is a cautious guess, not a measurement: below it a launch may cost more than it saves. */
export const DEFAULT_CUDA_MIN_PAIRS = 2 ** 24;

/** For solvers, and a guess too. Here a device's waits in an iteration should take well under the CPU's time for one. */
export const DEFAULT_CUDA_MIN_SOLVER_ENTRIES = 2 ** 22;

export interface EngineSettings {
  /** Serves the requests that name no backend, or `auto`. */
  backend?: BackendChoice | undefined;
  threads?: number | undefined;
  /** The engine uses the best available set that is no better than this one. */
  instructionSet?: InstructionSet | undefined;
  /** Leaves out the set's extensions, such as VNNI, so that tests reach the kernels for processors without them. */
  isPlainSet?: boolean | undefined;
  /** `auto` uses a device from this many pairs up. Uploaded vectors go to one only where this is given. */
  cudaMinPairs?: number | undefined;
  /** Demands a working device without choosing the backend. */
  requireCuda?: boolean | undefined;
}

interface CpuInfo {
  available: true;
  instructionSet: InstructionSet;
  threads: number;
}

export interface EngineInfo {
  defaultBackend: BackendChoice;
  backends: { cpu: CpuInfo; cuda: CudaInfo & { minPairs: number } };
}

/** The devices belong to the process, and are opened and tested when first needed. */
let cuda: NativeBackend | undefined;
/** Callers share one listing, so that a slow driver holds up only one thread. */
let listing: Promise<CudaInfo> | undefined;

/** Owns the backends and chooses one for each pair of vectors. Emits every `deviceFault`, mended or not. */
export class Engine extends EventEmitter<{ deviceFault: [QdotError] }> {
  /** For work that a device cannot do. */
  readonly onCpu: Placement;
  readonly #backends: Backends = {
    handleOf: (backend) => this.handleOf(backend),
    onFault: (fault) => this.emit('deviceFault', fault),
  };
  readonly #defaultBackend: BackendChoice;
  readonly #cudaMinPairs: number;
  readonly #cudaMinUploadedPairs: number;
  readonly #cudaMinSolverEntries: number;
  readonly #needsCuda: boolean;
  readonly #cpu: NativeBackend;
  readonly #cpuInfo: CpuInfo;

  constructor({
    backend = 'auto',
    threads = availableCores(),
    instructionSet: cap = 'avx512',
    isPlainSet,
    cudaMinPairs,
    requireCuda = false,
  }: EngineSettings = {}) {
    super();
    const addon = loadAddon();
    const allowed = INSTRUCTION_SETS.slice(INSTRUCTION_SETS.indexOf(cap));
    const instructionSet = addon.instructionSets().find((set) => allowed.includes(set)) ?? 'portable';
    this.#cpu = addon.cpuBackend(instructionSet, threads, isPlainSet);
    this.onCpu = new Placement(this.#backends, 'cpu');
    this.#cpuInfo = { available: true, instructionSet, threads };
    this.#defaultBackend = backend;
    this.#cudaMinPairs = cudaMinPairs ?? DEFAULT_CUDA_MIN_PAIRS;
    // Copying vectors into pinned memory takes as long as the CPU's whole answer, so no size is a safe default.
    this.#cudaMinUploadedPairs = cudaMinPairs ?? Number.POSITIVE_INFINITY;
    this.#cudaMinSolverEntries = cudaMinPairs ?? DEFAULT_CUDA_MIN_SOLVER_ENTRIES;
    this.#needsCuda = requireCuda || backend === 'cuda';
    this.requireHealthy();
  }

  /** False where only a request that names `cuda` would need a device. */
  get expectsDevices(): boolean {
    return this.#needsCuda || this.#defaultBackend === 'auto';
  }

  /** The part of `info` that can be read without opening the devices. */
  get cpuInfo(): CpuInfo {
    return this.#cpuInfo;
  }

  /** Opens and tests the devices on the calling thread, unless that has been done. */
  get info(): EngineInfo {
    return this.#infoWith(this.#cudaInfo());
  }

  /** As `info`, but devices that are not open yet are only listed, off the event loop. */
  async describe(): Promise<EngineInfo> {
    if (cuda) return this.info;
    listing ??= loadAddon()
      .listCudaDevices()
      .then(cudaInfoOf)
      .finally(() => (listing = undefined));
    return this.#infoWith(await listing);
  }

  /** Throws where the settings demand a device and none works. */
  requireHealthy(): void {
    if (this.#needsCuda) this.#requireCuda();
  }

  /** For work on a stored matrix, which can stay on a device. */
  place(pairs: number, asked?: BackendChoice): Placement {
    return this.#choose(pairs >= this.#cudaMinPairs, asked);
  }

  /** For a solver, which reads a matrix of this many entries again and again. */
  placeSolver(entries: number, asked?: BackendChoice): Placement {
    return this.#choose(entries >= this.#cudaMinSolverEntries, asked);
  }

  /** For vectors that come with the request, and would have to cross the bus. */
  placeUpload(pairs: number, asked?: BackendChoice): Placement {
    return this.#choose(pairs >= this.#cudaMinUploadedPairs, asked);
  }

  open(x: Vector, y: Vector, asked?: BackendChoice): Session {
    return new AddonSession(this.placeUpload(lengthOf(x), asked), x, y);
  }

  handleOf(backend: Backend): NativeBackend {
    if (backend === 'cpu') return this.#cpu;
    cuda ??= loadAddon().cudaBackend();
    return cuda;
  }

  #choose(isWorthADevice: boolean, asked: BackendChoice = 'auto'): Placement {
    const choice = asked === 'auto' ? this.#defaultBackend : asked;
    if (choice === 'cuda') this.#requireCuda();
    const isOnDevice = choice === 'auto' ? isWorthADevice && this.#cudaInfo().available : choice === 'cuda';
    return isOnDevice ? new Placement(this.#backends, 'cuda', choice === 'auto') : this.onCpu;
  }

  #infoWith(devices: CudaInfo): EngineInfo {
    return {
      defaultBackend: this.#defaultBackend,
      backends: { cpu: this.#cpuInfo, cuda: { ...devices, minPairs: this.#cudaMinPairs } },
    };
  }

  #cudaInfo(): CudaInfo {
    return cudaInfoOf(loadAddon().cudaStatus(this.handleOf('cuda')));
  }

  #requireCuda(): void {
    const { reason, detail } = this.#cudaInfo();
    if (!reason) return;
    const code = reason === 'device lost' ? 'device_fault' : 'backend_unavailable';
    throw new QdotError(code, `the cuda backend is not available (${reason}): ${detail}`);
  }
}
