import { QdotError } from '../common/errors.ts';
import type { Counts, Dyadic, PlannedBin, Session } from './passes.ts';

/** Moves to another backend when a device fails. Earlier passes stay good, since all backends give the same bits. */
export class FallbackSession implements Session {
  #current: Session;
  readonly #openSpare: () => Session;

  constructor(first: Session, openSpare: () => Session) {
    this.#current = first;
    this.#openSpare = openSpare;
  }

  get backend(): Session['backend'] {
    return this.#current.backend;
  }

  profile(): Promise<Counts> {
    return this.#current.profile().catch((error) => this.#after(error).profile());
  }

  profileSync(): Counts {
    return this.#attempt((session) => session.profileSync());
  }

  sum(plan: readonly PlannedBin[]): Promise<Dyadic> {
    return this.#current.sum(plan).catch((error) => this.#after(error).sum(plan));
  }

  sumSync(plan: readonly PlannedBin[]): Dyadic {
    return this.#attempt((session) => session.sumSync(plan));
  }

  close(): void {
    this.#current.close();
  }

  #attempt<Result>(pass: (session: Session) => Result): Result {
    try {
      return pass(this.#current);
    } catch (error) {
      return pass(this.#after(error));
    }
  }

  #after(error: unknown): Session {
    if (!(error instanceof QdotError && error.code === 'device_fault')) throw error;
    this.#current.close();
    this.#current = this.#openSpare();
    return this.#current;
  }
}
