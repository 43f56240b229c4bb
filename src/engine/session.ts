import { DTYPES, PRECISIONS } from '../common/names.ts';
import type { Vector } from '../common/vector.ts';
import {
  loadAddon,
  type NativeBackend,
  type NativeSession,
  type PackedPlan,
  type PackedProfile,
  type PackedSum,
  type SessionOpening,
} from './addon.ts';
import type { BinCount, Counts, Dyadic, PlannedBin, Session } from './passes.ts';
import type { Backend, Placement } from './placement.ts';

const BIN_COUNT = 4195;

/** The session closed last is used again, since making and collecting one costs more than a short dot product. */
let reusable: NativeSession | undefined;

/** Translates between the planner's objects and the addon's flat arrays. */
export class AddonSession implements Session {
  readonly #placement: Placement;
  readonly #opening: SessionOpening;
  #held: NativeSession | undefined;

  constructor(placement: Placement, x: Vector, y: Vector) {
    this.#placement = placement;
    this.#opening = [placement.handle, x.bytes, DTYPES.indexOf(x.dtype), y.bytes, DTYPES.indexOf(y.dtype)];
    reusable?.open(...this.#opening);
    this.#held = reusable ?? new (loadAddon().Session)(...this.#opening);
    reusable = undefined;
  }

  get backend(): Backend {
    return this.#placement.backend;
  }

  profile(guess?: readonly PlannedBin[]): Promise<Counts> {
    return this.#placement
      .run((backend) => this.#on(backend).profile(guess && packPlan(guess)))
      .then(unpackProfile);
  }

  profileSync(guess?: readonly PlannedBin[]): Counts {
    return unpackProfile(
      this.#placement.runSync((backend) =>
        this.#on(backend).profileSync(guess && packPlan(guess), profileSpace),
      ),
    );
  }

  sampleSync(pairs: number): BinCount[] {
    return unpackProfile(this.#on(this.#placement.handle).sampleSync(pairs)).bins;
  }

  sum(plan: readonly PlannedBin[]): Promise<Dyadic> {
    const sumOn = (backend: NativeBackend): Promise<PackedSum> => {
      const [native, packed] = [this.#on(backend), packPlan(plan)];
      return native.hasSum(packed) ? Promise.resolve(native.sumSync(packed)) : native.sum(packed);
    };
    return this.#placement.run(sumOn).then(unpackSum);
  }

  sumSync(plan: readonly PlannedBin[]): Dyadic {
    return unpackSum(this.#placement.runSync((backend) => this.#on(backend).sumSync(packPlan(plan))));
  }

  close(): void {
    this.#held?.close();
    reusable = this.#held ?? reusable;
    this.#held = undefined;
  }

  /** Opens the vectors anew where the work has moved to another backend. */
  #on(backend: NativeBackend): NativeSession {
    if (!this.#held) throw new Error('the session is closed');
    if (backend === this.#opening[0]) return this.#held;
    this.#opening[0] = backend;
    this.#held.close();
    this.#held.open(...this.#opening);
    return this.#held;
  }
}

/** The exact sums of some rows of x and y, which go to a device together. */
export async function sumRows(
  placement: Placement,
  { x, y, columns }: { x: Vector; y: Vector; columns: number },
  rows: readonly { row: number; plan: readonly PlannedBin[] }[],
): Promise<Dyadic[]> {
  const packed = rows.map(({ row, plan }) => ({ row, plan: packPlan(plan).slice() }));
  const [xDtype, yDtype] = [DTYPES.indexOf(x.dtype), DTYPES.indexOf(y.dtype)];
  const sums = await placement.run((backend) =>
    loadAddon().sumRows(backend, x.bytes, xDtype, y.bytes, yDtype, columns, packed),
  );
  return sums.map(unpackSum);
}

/** Allocating a typed array costs as much as a short sum, so every blocking profile is written here. */
const profileSpace = new Float64Array(3 + 3 * BIN_COUNT);

export function unpackSum(packed: PackedSum): Dyadic {
  const magnitude = packed < 0n ? -packed : packed;
  const exponent = Number(magnitude & 0xffffn) - 2 ** 15;
  return { significand: packed < 0n ? -(magnitude >> 64n) : magnitude >> 64n, exponent };
}

/** Gives the same count. V8 allocates for each field that holds a float, and not for a small integer. */
function unboxed(count: number): number {
  return count < 2 ** 30 ? count | 0 : count;
}

export function unpackProfile(packed: PackedProfile): Counts {
  const bins: BinCount[] = [];
  for (let at = 3; at < 3 + 3 * (packed[2] as number); at += 3) {
    bins.push({
      exponent: (packed[at] as number) | 0,
      positive: unboxed(packed[at + 1] as number),
      negative: unboxed(packed[at + 2] as number),
    });
  }
  const counts: Counts = { bins, firstNonFinite: packed[0] === -1 ? undefined : packed[0] };
  if (packed[1]) counts.sumShare = packed[1];
  return counts;
}

/** All plans share this, since the addon copies them. */
const planSpace = new Int16Array(2 * BIN_COUNT);

export function packPlan(plan: readonly PlannedBin[]): PackedPlan {
  const packed =
    plan.length <= BIN_COUNT ? planSpace.subarray(0, 2 * plan.length) : new Int16Array(2 * plan.length);
  let level = 0;
  plan.forEach(({ exponent, precision }, bin) => {
    if (PRECISIONS[level] !== precision) level = PRECISIONS.indexOf(precision);
    packed[2 * bin] = exponent;
    packed[2 * bin + 1] = level;
  });
  return packed;
}
