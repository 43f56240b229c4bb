const MAX_SMALL_LANE_BYTES = 32 * 2 ** 20;
const MAX_SMALL_REQUEST_BYTES = 2 ** 20;

/** One request's share of the memory. */
export interface Ticket {
  /** Lower came earlier. */
  readonly order: number;
  bytes: number;
  inSmallLane: boolean;
}

/** Who holds how much of the budget, and of a lane beside it that large requests cannot fill. */
export class Ledger {
  readonly #budget: number;
  readonly #laneBytes: number;
  readonly #smallBytes: number;
  readonly #holders = new Set<Ticket>();
  #held: number = 0;
  #heldInLane: number = 0;

  constructor(budget: number) {
    this.#budget = budget;
    this.#laneBytes = Math.min(MAX_SMALL_LANE_BYTES, budget / 4);
    this.#smallBytes = Math.min(MAX_SMALL_REQUEST_BYTES, this.#laneBytes / 4);
  }

  get bytesInFlight(): number {
    return this.#held + this.#heldInLane;
  }

  get freeBytes(): number {
    return this.#budget - this.#held;
  }

  fitsLane(ticket: Ticket, bytes: number): boolean {
    const others = this.#heldInLane - (ticket.inSmallLane ? ticket.bytes : 0);
    return bytes <= this.#smallBytes && others + bytes <= this.#laneBytes;
  }

  fitsBudget(ticket: Ticket, bytes: number): boolean {
    return bytes - budgetShare(ticket) <= this.freeBytes;
  }

  /** The part of the budget held by requests that came after this one. */
  heldAfter({ order }: Ticket): number {
    let bytes = 0;
    for (const holder of this.#holders) if (holder.order > order) bytes += budgetShare(holder);
    return bytes;
  }

  set(ticket: Ticket, bytes: number, inSmallLane: boolean): void {
    this.#count(ticket, -ticket.bytes);
    ticket.bytes = bytes;
    ticket.inSmallLane = inSmallLane;
    this.#count(ticket, bytes);
    if (budgetShare(ticket) > 0) this.#holders.add(ticket);
    else this.#holders.delete(ticket);
  }

  #count({ inSmallLane }: Ticket, bytes: number): void {
    if (inSmallLane) this.#heldInLane += bytes;
    else this.#held += bytes;
  }
}

export function budgetShare({ bytes, inSmallLane }: Ticket): number {
  return inSmallLane ? 0 : bytes;
}
