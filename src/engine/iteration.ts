import type { Vector } from '../common/vector.ts';
import { loadAddon, type NativeIteration, SLICE_MILLISECONDS } from './addon.ts';
import type { Engine } from './engine.ts';
import type { Matrix } from './matrix.ts';
import type { Counts, Dyadic, PlannedBin } from './passes.ts';
import type { Backend, Placement } from './placement.ts';
import { packPlan, unpackProfile, unpackSum } from './session.ts';
import { vectorOf } from './vectors.ts';

/** In the order of `Slot` in native/core/workspace.h. */
const SLOTS = ['x', 'r', 'z', 'p', 'q', 'diagonal'] as const;
/** In the order of `Pause` in native/solver/iteration.h. */
const PAUSES = ['turnOver', 'look', 'breakdown', 'overflow'] as const;
const MOST_STEPS_IN_A_TURN = 4096;

/** How many vectors an iteration's room holds. */
export const ROOM_VECTORS = SLOTS.length;

export type Method =
  /** No element of x may pass `limit`. */
  { name: 'conjugateGradient'; limit: number } | { name: 'powerMethod' };

export interface IterationSetup {
  matrix: Matrix;
  method: Method;
  room: Float64Array;
  placement: Placement;
}

/** A turn ends once a step's residual is within the first, or within the second times |value|. */
export interface Targets {
  absoluteTarget: number;
  relativeTarget: number;
}

/** The place in a room for what conjugate gradient divides r by. Fill it before a start. */
export function divisorsIn(room: Float64Array): Float64Array {
  const length = room.length / ROOM_VECTORS;
  return room.subarray(SLOTS.indexOf('diagonal') * length).subarray(0, length);
}

/** One method's vectors and steps on a square matrix. Run one call at a time, then close it. It stays on its first backend, so use it inside `Placement.run`. */
export class Iteration {
  readonly engine: Engine;
  readonly backend: Backend;
  readonly rows: number;
  /** The work of one turn, in pairs. Under `exact` a turn lasts its time, however small the matrix. */
  readonly turnPairs: number;
  /** The power method's, at its last step. */
  value: number = 0;
  readonly #native: NativeIteration;
  readonly #room: Float64Array;
  readonly #norms = new Float64Array(MOST_STEPS_IN_A_TURN);

  constructor({ matrix, method, room, placement }: IterationSetup, isExact: boolean) {
    this.backend = placement.backend;
    this.rows = matrix.rows;
    this.engine = matrix.engine;
    this.turnPairs = isExact ? Number.POSITIVE_INFINITY : matrix.storedElements;
    this.#room = room;
    this.#native = new (loadAddon().Iteration)({ ...method, isExact }, matrix.handle, room, placement.handle);
  }

  /** On the CPU: the vectors of the dot product that the next turn needs, unless it is exact. */
  get nextPair(): [Vector, Vector] {
    const vectorAt = (first: number): Vector => vectorOf(this.#room.subarray(first, first + this.rows));
    const [u, v] = this.#native.nextPair();
    return [vectorAt(u), vectorAt(v)];
  }

  /** On a device, this and `sum` are the passes of a session on that pair. */
  async profile(): Promise<Counts> {
    return unpackProfile(await this.#native.profile());
  }

  async sum(plan: readonly PlannedBin[]): Promise<Dyadic> {
    return unpackSum(await this.#native.sum(packPlan(plan)));
  }

  /** Gives the norm of r, or nothing where a vector overflows. The power method reads only x. */
  start(x: Float64Array, r: Float64Array = x): Promise<number | undefined> {
    return this.#native.start(x, r);
  }

  /** `norms` has the residual of each step that was made, until the next turn. */
  async advance(
    { absoluteTarget, relativeTarget }: Targets,
    mostSteps: number,
    dot: number | undefined,
  ): Promise<{ pause: (typeof PAUSES)[number]; norms: Float64Array }> {
    const turn = { absoluteTarget, relativeTarget, dot, milliseconds: SLICE_MILLISECONDS };
    const { pause, steps, value } = await this.#native.advance(turn, this.#norms.subarray(0, mostSteps));
    this.value = value;
    return { pause: PAUSES[pause] as (typeof PAUSES)[number], norms: this.#norms.subarray(0, steps) };
  }

  /** The iterate of the last whole step. */
  async read(x: Float64Array): Promise<void> {
    await this.#native.read(x);
  }

  close(): void {
    this.#native.close();
  }
}
