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

const BIN_COUNT = 4195;

/** The session closed last is used again, since making and collecting one costs more than a short dot product. */
let reusable: NativeSession | undefined;

/** Translates between the planner's objects and the addon's flat arrays. */
export class AddonSession implements Session {
  readonly backend: Session['backend'];
  #held: NativeSession | undefined;
  readonly #translate: (error: unknown) => unknown;

  constructor(
    backend: Session['backend'],
    handle: NativeBackend,
    x: Vector,
    y: Vector,
    translate: (error: unknown) => unknown,
  ) {
    this.backend = backend;
    const opening: SessionOpening = [
      handle,
      x.bytes,
      DTYPES.indexOf(x.dtype),
      y.bytes,
      DTYPES.indexOf(y.dtype),
    ];
    reusable?.open(...opening);
    this.#held = reusable ?? new (loadAddon().Session)(...opening);
    reusable = undefined;
    this.#translate = translate;
  }

  profile(guess?: readonly PlannedBin[]): Promise<Counts> {
    return this.#native
      .profile(guess && packPlan(guess))
      .then(unpackProfile, (error) => this.#rethrow(error));
  }

  profileSync(guess?: readonly PlannedBin[]): Counts {
    try {
      return unpackProfile(this.#native.profileSync(guess && packPlan(guess), profileSpace));
    } catch (error) {
      return this.#rethrow(error);
    }
  }

  sampleSync(pairs: number): BinCount[] {
    return unpackProfile(this.#native.sampleSync(pairs)).bins;
  }

  sum(plan: readonly PlannedBin[]): Promise<Dyadic> {
    const packed = packPlan(plan);
    if (this.#native.hasSum(packed)) return Promise.resolve(unpackSum(this.#native.sumSync(packed)));
    return this.#native.sum(packed).then(unpackSum, (error) => this.#rethrow(error));
  }

  sumSync(plan: readonly PlannedBin[]): Dyadic {
    try {
      return unpackSum(this.#native.sumSync(packPlan(plan)));
    } catch (error) {
      return this.#rethrow(error);
    }
  }

  close(): void {
    this.#held?.close();
    reusable = this.#held ?? reusable;
    this.#held = undefined;
  }

  #rethrow(error: unknown): never {
    throw this.#translate(error);
  }

  get #native(): NativeSession {
    if (!this.#held) throw new Error('the session is closed');
    return this.#held;
  }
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

function unpackProfile(packed: PackedProfile): Counts {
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

function packPlan(plan: readonly PlannedBin[]): PackedPlan {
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
