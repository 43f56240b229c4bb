import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { Tolerances } from '../api/options.ts';
import type { SearchSettings } from '../api/search.ts';
import type { INSTRUCTION_SETS } from '../common/names.ts';

export type InstructionSet = (typeof INSTRUCTION_SETS)[number];

/**
 * What can be derived from a matrix's elements, as native/addon/forms.cc names it. `digits` are the rows at 16 and
 * 32 bits, `codes` the rows at 8, and `shifted codes` the same from a point among the rows. `slices` are the
 * entries of 8 rows side by side, `slicePlan` their places, and `survey` what a solver asks of a square matrix. A
 * form's copy on a device comes with its first use there, and goes with it.
 */
export type Form = 'digits' | 'scales' | 'codes' | 'shifted codes' | 'slicePlan' | 'slices' | 'survey';

/** Long native work pauses after about this long. A pause costs about 1% of it. */
export const SLICE_MILLISECONDS = 20;

/** The index of the first non-finite pair or -1, the share of time spent summing, the number of bins, then (exponent, positive, negative) for each bin. */
export type PackedProfile = Float64Array;
/** (exponent, index into PRECISIONS) for each bin, highest first. */
export type PackedPlan = Int16Array;
/** ±(|significand| · 2^64 + exponent + 2^15). The addon makes an object far more slowly. */
export type PackedSum = bigint;

/** Dtypes are indices into DTYPES. */
export type SessionOpening = [
  backend: NativeBackend,
  x: Uint8Array,
  xDtype: number,
  y: Uint8Array,
  yDtype: number,
];

export interface NativeSession {
  /** Puts a closed session to use again. */
  open(...opening: SessionOpening): void;
  profile(guess?: PackedPlan): Promise<PackedProfile>;
  /** Fills and returns `room` where that is long enough. */
  profileSync(guess?: PackedPlan, room?: Float64Array): PackedProfile;
  sampleSync(pairs: number): PackedProfile;
  /** Whether the guess was right for this plan, so that its sum would read nothing. */
  hasSum(plan: PackedPlan): boolean;
  sum(plan: PackedPlan): Promise<PackedSum>;
  sumSync(plan: PackedPlan): PackedSum;
  close(): void;
}

/** `results` is aligned room for the values and then the bounds, as float64. */
export type NativeProductCall = [
  matrix: NativeMatrix,
  x: Uint8Array,
  xDtype: number,
  options: Tolerances,
  results: Uint8Array,
];

export interface NativeProduct {
  nonFiniteInX: number | undefined;
  firstOverflowingRow: number | undefined;
  toleranceMet: boolean;
  rowsAt16Bits: number;
  rowsAt32Bits: number;
  rowsExact: number;
}

/** A Euclidean norm as root · 2^exponent, within 2^-52 of itself from the truth. */
export interface Norm {
  root: number;
  exponent: number;
}

/** RowsOperands describes these. */
export type NativeRowsCall = [
  options: { backend: NativeBackend; bScale?: number | undefined; tolerances?: Tolerances | undefined },
  matrix: NativeMatrix,
  values: Float64Array,
  bounds: Float64Array | undefined,
  x: Uint8Array,
  xDtype: number,
  b: Uint8Array | undefined,
  bDtype: number | undefined,
];

export interface NativeRows {
  nonFiniteInX: number | undefined;
  nonFiniteInB: number | undefined;
  /** It counts on from one vector to the next. */
  firstOverflowingRow: number | undefined;
  /** Whether a bound misses the tolerances. */
  isAnyMissed: boolean;
  /** Whether a row is not 0 but so small that rounding may move it by more than 2^-53 of its value. */
  isAnyTiny: boolean;
  /** Of the rows, where there is a b. */
  norm: Norm | undefined;
}

/** An entry of a square matrix, and the one across the diagonal. */
interface MirroredEntry {
  row: number;
  column: number;
  value: number;
  mirror: number;
}

export interface Survey {
  nonZeros: number;
  isExactlySymmetric: boolean;
  isAnyPositiveOffDiagonal: boolean;
  /** The first of each. */
  nonPositiveDiagonal?: MirroredEntry;
  asymmetry?: MirroredEntry;
}

/** Iteration describes these. */
export interface NativeIteration {
  start(x: Float64Array, r: Float64Array): Promise<number | undefined>;
  advance(
    turn: { absoluteTarget: number; relativeTarget: number; dot: number | undefined; milliseconds: number },
    norms: Float64Array,
  ): Promise<{ pause: number; steps: number; value: number }>;
  read(x: Float64Array): Promise<unknown>;
  /** On the CPU: where the two vectors begin in the room. */
  nextPair(): [number, number];
  /** On a device: the passes of a session on those vectors. */
  profile(): Promise<PackedProfile>;
  sum(plan: PackedPlan): Promise<PackedSum>;
  close(): void;
}

export interface NativeMatrix {
  firstNonFinite(): Promise<number | undefined>;
  isCanonical(): Promise<boolean>;
  formBytes(form: Form): number;
  /** Works for about this long, and gives whether the form is built. */
  build(form: Form, milliseconds: number): Promise<boolean>;
  buildSync(form: Form): void;
  drop(form: Form): void;
  close(): void;
}

/** The rows are as many as `values` is long. */
export type RoundedDotsCall = [...opening: SessionOpening, values: Float64Array, errorBounds: Float64Array];
export type QuickRoundedDot = (x: unknown, y: unknown) => number;

export interface BlockedProgress {
  isDone: boolean;
  /** The index of the first value that overflows. */
  firstOverflow: number | undefined;
  /** How many values the blocked kernel has left to slower sums. */
  hardValues: number;
}

export interface NativeBlockedProduct {
  advance(milliseconds: number): Promise<BlockedProgress & { nonFiniteInX: number | undefined }>;
  close(): void;
}

export interface NativeSearch {
  /** Works for about this long, and gives whether the search is done. */
  advance(backend: NativeBackend, milliseconds: number): Promise<boolean>;
  finishSync(backend: NativeBackend): void;
  scoredPairs(): number;
  close(): void;
}

declare const opaque: unique symbol;
export type NativeBackend = { readonly [opaque]: true };

export interface NativeCudaStatus {
  /** 0 where a device is in use, else one more than an index into CUDA_ABSENCES. */
  state: number;
  detail: string;
  devices: { index: number; name: string; computeCapability: string; memoryBytes: number; fault: string }[];
}

export interface Addon {
  /** The instruction sets that this build and this processor share, best first. */
  instructionSets(): InstructionSet[];
  cpuBackend(instructionSet: InstructionSet, threads: number, isPlain?: boolean): NativeBackend;
  /** Finds and tests the devices. A pass that one of them fails throws an error with the code `device_fault`. */
  cudaBackend(): NativeBackend;
  cudaStatus(backend: NativeBackend): NativeCudaStatus;
  /** Asks the driver alone, so it opens and tests no device. */
  listCudaDevices(): Promise<NativeCudaStatus>;
  Session: new (...opening: SessionOpening) => NativeSession;
  /** The sums of some rows of x and y, each under its own plan. */
  sumRows(
    ...call: [...opening: SessionOpening, columns: number, rows: { row: number; plan: PackedPlan }[]]
  ): Promise<PackedSum[]>;
  Matrix: new (
    cpu: NativeBackend,
    elements: Uint8Array,
    dtype: number,
    columns: number,
    rowStarts?: Uint32Array,
    columnIndices?: Uint32Array,
  ) => NativeMatrix;
  roundedDots(...call: RoundedDotsCall): Promise<void>;
  roundedDotsSync(...call: RoundedDotsCall): void;
  quickRoundedDot(cpu: NativeBackend): QuickRoundedDot;
  hasNarrowForms(dtype: number, rows: number, columns: number): boolean;
  formBytes(form: Form, dtype: number, rows: number, columns: number): number;
  multiply(backend: NativeBackend, ...call: NativeProductCall): Promise<NativeProduct>;
  multiplySync(backend: NativeBackend, ...call: NativeProductCall): NativeProduct;
  roundRows(...call: NativeRowsCall): Promise<NativeRows>;
  roundRowsSync(...call: NativeRowsCall): NativeRows;
  BlockedProduct: new (
    matrix: NativeMatrix,
    x: Uint8Array,
    dtype: number,
    values: Float64Array,
  ) => NativeBlockedProduct;
  blockedProductBytes(matrix: NativeMatrix, vectors: number): number;
  scale(
    cpu: NativeBackend,
    from: Uint8Array,
    dtype: number,
    power: number,
    to: Float64Array,
  ): Promise<number>;
  norm(cpu: NativeBackend, finite: Float64Array): Promise<Norm>;
  surveyOf(matrix: NativeMatrix): Survey;
  copyDiagonal(matrix: NativeMatrix, to: Float64Array): Promise<unknown>;
  /** Appends rows of Ã, or with no tolerance of the comparison matrix. The arrays have room for all of A's entries. */
  deriveRows(
    piece: { tolerance: number | undefined; first: number; end: number },
    matrix: NativeMatrix,
    rowStarts: Uint32Array,
    columnIndices: Uint32Array,
    values: Float64Array,
  ): Promise<Record<'perforated' | 'half' | 'single' | 'double', number>>;
  Iteration: new (
    method: { name: string; limit?: number; isExact: boolean },
    matrix: NativeMatrix,
    room: Float64Array,
    backend: NativeBackend,
  ) => NativeIteration;
  /** `table` is aligned float64. SearchPart describes the rest. */
  Search: new (
    matrix: NativeMatrix,
    settings: SearchSettings,
    queries: Uint8Array,
    dtype: number,
    table: Uint8Array,
    filled: number,
    firstRow: number,
    allowed?: Uint8Array,
    form?: Form,
    ownRows?: Uint8Array,
  ) => NativeSearch;
  /** Whether the rows lie so far from zero that `l2` needs the shifted codes. It reads a few rows. */
  isFarFromZero(matrix: NativeMatrix): boolean;
  /** The most working memory that a search takes. */
  searchBytes(queries: number, columns: number, k: number): number;
  /** The index of the first element that is not finite, or that begins a query of zeros. */
  firstQueryFault(
    queries: Uint8Array,
    dtype: number,
    columns: number,
    mayBeZero: boolean,
  ): number | undefined;
  /** Sets or clears each row's bit, or gives the index of the first number that is not a row. */
  markRows(
    numbers: Uint8Array,
    dtype: number,
    rows: number,
    allowed: Uint8Array,
    isAllowed: boolean,
  ): number | undefined;
  countAllowed(allowed: Uint8Array, firstRow: number, rows: number): number;
  /** Zeroed, page-aligned memory. A page costs nothing until it is written. */
  allocate(bytes: number): ArrayBuffer;
  /** Returns the pages of an `allocate` buffer to the system now. It stays usable, and reads as zeros. */
  discard(buffer: ArrayBuffer, start: number, end: number): void;
  /** Detaches a buffer that no pass is reading, where the engine allows it. */
  detach(buffer: ArrayBuffer): void;
  find(bytes: Uint8Array, wanted: Uint8Array): number;
}

const packageRoot = fileURLToPath(new URL('../../', import.meta.url));
let loaded: Addon | undefined;

export function loadAddon(): Addon {
  if (loaded) return loaded;
  // QDOT_ADDON lets tests run the same code on a sanitized or simulated build.
  const path = process.env.QDOT_ADDON || `${packageRoot}build/Release/qdot.node`;
  try {
    loaded = createRequire(import.meta.url)(path) as Addon;
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message.split('\n')[0] : String(cause);
    throw new Error(
      [
        `The qdot native addon could not be loaded: ${reason}`,
        'Building it needs a C++20 compiler and CMake. Then:',
        '- in a checkout, run "npm run build"',
        `- in an installed package, run "npm rebuild qdot" with install scripts allowed, or "npm run install" in ${packageRoot}`,
      ].join('\n'),
      { cause },
    );
  }
  return loaded;
}
