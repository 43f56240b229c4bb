import {
  loadAddon,
  type NativeBackend,
  type NativeSession,
  type PackedPlan,
  type PackedProfile,
} from './addon.ts';
import {
  type BinCount,
  type Counts,
  type Dyadic,
  type PlannedBin,
  PRECISIONS,
  type Session,
} from './passes.ts';
import { DTYPES, type Vector } from './vector.ts';

/** Translates between the planner's objects and the addon's flat arrays. */
export class AddonSession implements Session {
  readonly backend: Session['backend'];
  readonly #native: NativeSession;

  constructor(backend: Session['backend'], handle: NativeBackend, x: Vector, y: Vector) {
    this.backend = backend;
    const { Session } = loadAddon();
    this.#native = new Session(handle, x.bytes, DTYPES.indexOf(x.dtype), y.bytes, DTYPES.indexOf(y.dtype));
  }

  async profile(): Promise<Counts> {
    return unpackProfile(await this.#native.profile());
  }

  profileSync(): Counts {
    return unpackProfile(this.#native.profileSync());
  }

  sum(plan: readonly PlannedBin[]): Promise<Dyadic> {
    return this.#native.sum(packPlan(plan));
  }

  sumSync(plan: readonly PlannedBin[]): Dyadic {
    return this.#native.sumSync(packPlan(plan));
  }

  close(): void {
    this.#native.close();
  }
}

function unpackProfile(packed: PackedProfile): Counts {
  const bins: BinCount[] = [];
  for (let at = 1; at < packed.length; at += 3) {
    bins.push({
      exponent: packed[at] as number,
      positive: packed[at + 1] as number,
      negative: packed[at + 2] as number,
    });
  }
  return { bins, firstNonFinite: packed[0] === -1 ? undefined : packed[0] };
}

function packPlan(plan: readonly PlannedBin[]): PackedPlan {
  const packed = new Int16Array(2 * plan.length);
  plan.forEach(({ exponent, precision }, bin) => {
    packed[2 * bin] = exponent;
    packed[2 * bin + 1] = PRECISIONS.indexOf(precision);
  });
  return packed;
}
