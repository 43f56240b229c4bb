import { QdotError } from '../../common/errors.ts';
import type { Limits } from '../../settings.ts';

export type AdmissionLimits = Pick<Limits, 'maxInflightBytes' | 'maxQueuedRequests' | 'queueTimeoutMs'>;

export interface AdmissionStats {
  bytesInFlight: number;
  /** Requests that wait for memory. */
  queued: number;
  /** What those wait for. */
  queuedBytes: number;
}

interface Waiter {
  ticket: Ticket;
  /** All that it will hold. */
  bytes: number;
  settle(error?: unknown): void;
}

/** Shares the memory that QDOT_MAX_INFLIGHT_BYTES allows among requests, in order of arrival. */
export class Admission {
  readonly #limits: AdmissionLimits;
  readonly #ledger: Ledger;
  /** Those that hold memory come first, since they give it back only by finishing. */
  readonly #waiters: Waiter[] = [];
  #arrivals: number = 0;

  constructor(limits: AdmissionLimits) {
    this.#limits = limits;
    this.#ledger = new Ledger(limits.maxInflightBytes);
  }

  get stats(): AdmissionStats {
    return {
      bytesInFlight: this.#ledger.bytesInFlight,
      queued: this.#waiters.length,
      queuedBytes: this.#waiters.reduce((sum, { ticket, bytes }) => sum + bytes - ticket.bytes, 0),
    };
  }

  get freeBytes(): number {
    return this.#ledger.freeBytes;
  }

  ticket(): Ticket {
    return { order: this.#arrivals++, bytes: 0, inSmallLane: false };
  }

  /** Raises the ticket to `bytes` in all. Gives a promise only where that means waiting. */
  grow(ticket: Ticket, bytes: number, caller: { readonly signal: AbortSignal }): Promise<void> | undefined {
    const { maxInflightBytes, maxQueuedRequests } = this.#limits;
    if (bytes > maxInflightBytes) {
      throw new QdotError(
        'body_too_large',
        `expected a request that needs at most ${maxInflightBytes} bytes of memory (QDOT_MAX_INFLIGHT_BYTES), ` +
          `received one that needs ${bytes} once decoded`,
      );
    }
    if (this.#grant(ticket, bytes, this.#waiters[0])) return undefined;
    if (ticket.bytes === 0 && this.#waiters.length >= maxQueuedRequests) {
      throw this.#busy(bytes, `the queue is full at ${maxQueuedRequests} (QDOT_MAX_QUEUED_REQUESTS)`);
    }
    return this.#wait(ticket, bytes, caller.signal);
  }

  /** Lowers the ticket to `bytes` in all. */
  shrink(ticket: Ticket, bytes: number): void {
    this.#ledger.set(ticket, bytes, ticket.inSmallLane);
    if (this.#waiters.length > 0) this.#serve();
  }

  /** Ends the ticket's wait, if it has one, and takes back all that it holds. */
  release(ticket: Ticket): void {
    if (this.#waiters.length > 0) {
      const waiter = this.#waiters.find((each) => each.ticket === ticket);
      waiter?.settle(new QdotError('bad_request', 'the request ended while it waited for memory'));
    }
    this.shrink(ticket, 0);
  }

  #grant(ticket: Ticket, bytes: number, first: Waiter | undefined): boolean {
    const ledger = this.#ledger;
    const inSmallLane = ledger.fitsSmallLane(ticket, bytes);
    if (!inSmallLane && !(ledger.fitsMainLane(ticket, bytes) && this.#mayPass(ticket, bytes, first)))
      return false;
    ledger.set(ticket, bytes, inSmallLane);
    return true;
  }

  /** A newcomer may pass if the first in line still fits once those before it have finished, so none starves. */
  #mayPass(ticket: Ticket, bytes: number, first: Waiter | undefined): boolean {
    if (!first || first.ticket === ticket || mainLaneBytes(ticket) > 0) return true;
    return this.#ledger.heldAfter(first.ticket) + bytes + first.bytes <= this.#limits.maxInflightBytes;
  }

  #wait(ticket: Ticket, bytes: number, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    const { queueTimeoutMs } = this.#limits;
    return new Promise((resolve, reject) => {
      const leave = (error: unknown): void => {
        waiter.settle(error);
        this.#serve();
      };
      const abort = (): void => leave(signal.reason);
      const timer = setTimeout(
        () => leave(this.#busy(bytes, `none came within ${queueTimeoutMs} ms (QDOT_QUEUE_TIMEOUT_MS)`)),
        queueTimeoutMs,
      );
      const settle = (error?: unknown): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', abort);
        this.#waiters.splice(this.#waiters.indexOf(waiter), 1);
        if (error) reject(error);
        else resolve();
      };
      const waiter: Waiter = { ticket, bytes, settle };
      signal.addEventListener('abort', abort);
      this.#waiters.push(waiter);
      this.#waiters.sort(byPriority);
      this.#serve();
    });
  }

  #serve(): void {
    for (const waiter of [...this.#waiters]) {
      if (this.#grant(waiter.ticket, waiter.bytes, this.#waiters[0])) waiter.settle();
    }
    this.#breakDeadlock();
  }

  /** Where the first in line needs what other waiters hold, the latest of those give way. */
  #breakDeadlock(): void {
    const [first, ...holders] = this.#waiters.filter(({ ticket }) => mainLaneBytes(ticket) > 0);
    let needed = holders.reduce((sum, { ticket }) => sum + ticket.bytes, first?.bytes ?? 0);
    for (const latest of holders.reverse()) {
      if (needed <= this.#limits.maxInflightBytes) return;
      needed -= latest.ticket.bytes;
      latest.settle(this.#busy(latest.bytes, 'an earlier request needs it'));
    }
  }

  #busy(bytes: number, reason: string): QdotError {
    return new QdotError(
      'overloaded',
      `expected room for ${bytes} bytes among ${this.#limits.maxInflightBytes} (QDOT_MAX_INFLIGHT_BYTES), ` +
        `but ${reason}; send the request again later`,
    );
  }
}

function byPriority({ ticket: a }: Waiter, { ticket: b }: Waiter): number {
  return Math.sign(mainLaneBytes(b)) - Math.sign(mainLaneBytes(a)) || a.order - b.order;
}

const MAX_SMALL_LANE_BYTES = 32 * 2 ** 20;
const MAX_SMALL_REQUEST_BYTES = 2 ** 20;

/** One request's share of the memory. */
export interface Ticket {
  /** Lower came earlier. */
  readonly order: number;
  bytes: number;
  inSmallLane: boolean;
}

/** Who holds how much of the main lane, which is the limit, and of a lane beside it that large requests cannot fill. */
class Ledger {
  readonly #limit: number;
  readonly #laneBytes: number;
  readonly #smallBytes: number;
  readonly #holders = new Set<Ticket>();
  #held: number = 0;
  #heldInLane: number = 0;

  constructor(limit: number) {
    this.#limit = limit;
    this.#laneBytes = Math.min(MAX_SMALL_LANE_BYTES, limit / 4);
    this.#smallBytes = Math.min(MAX_SMALL_REQUEST_BYTES, this.#laneBytes / 4);
  }

  get bytesInFlight(): number {
    return this.#held + this.#heldInLane;
  }

  get freeBytes(): number {
    return this.#limit - this.#held;
  }

  fitsSmallLane(ticket: Ticket, bytes: number): boolean {
    const others = this.#heldInLane - (ticket.inSmallLane ? ticket.bytes : 0);
    return bytes <= this.#smallBytes && others + bytes <= this.#laneBytes;
  }

  fitsMainLane(ticket: Ticket, bytes: number): boolean {
    return bytes - mainLaneBytes(ticket) <= this.freeBytes;
  }

  /** The part of the main lane held by requests that came after this one. */
  heldAfter({ order }: Ticket): number {
    let bytes = 0;
    for (const holder of this.#holders) if (holder.order > order) bytes += mainLaneBytes(holder);
    return bytes;
  }

  set(ticket: Ticket, bytes: number, inSmallLane: boolean): void {
    this.#count(ticket, -ticket.bytes);
    ticket.bytes = bytes;
    ticket.inSmallLane = inSmallLane;
    this.#count(ticket, bytes);
    if (mainLaneBytes(ticket) > 0) this.#holders.add(ticket);
    else this.#holders.delete(ticket);
  }

  #count({ inSmallLane }: Ticket, bytes: number): void {
    if (inSmallLane) this.#heldInLane += bytes;
    else this.#held += bytes;
  }
}

function mainLaneBytes({ bytes, inSmallLane }: Ticket): number {
  return inSmallLane ? 0 : bytes;
}
