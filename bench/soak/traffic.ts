// What the callers do, and what each must get back.

import { deepStrictEqual, match, ok, strictEqual } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Solution } from 'qdot';
import type { ErrorCode, Problem } from '../../src/common/problems.ts';
import { PROBLEMS } from '../../src/common/problems.ts';
import type { Random } from '../../test/support/random.ts';
import { times } from '../../test/support/vectors.ts';
import { goodMessage, type Message, oversized, SPOILERS, wrongKey } from './bodies.ts';
import type { Caller, Reply } from './caller.ts';
import { type Case, caseOf } from './cases.ts';
import { keptOf } from './read-back.ts';
import { batchOf, type Errand, partOf, productOf, type Stored, searchOf, storeOf } from './rows.ts';
import { MAX_BODY_BYTES, MAX_SOLVE_MS } from './service.ts';
import { System } from './systems.ts';

type Act = (random: Random) => Promise<unknown>;

const CROWD = 24;

export class Traffic {
  /** How often each outcome was seen. */
  readonly outcomes = new Map<string, number>();
  readonly #caller: Caller;
  readonly #small: Case[];
  readonly #large: Case[];
  readonly #stored: Stored[];
  readonly #systems: System[] = [1, 40, 900, 6000].map((rows) => new System(rows, 3));
  readonly #endless: System = new System(60_000, 2);
  readonly #sparseProducts: Errand[] = [];
  readonly #solves: Errand[] = [];
  readonly #acts: Act[];

  constructor(caller: Caller, random: Random) {
    this.#caller = caller;
    this.#small = times(100, () => caseOf(Math.ceil(1e5 ** random.unit()), random));
    this.#large = times(10, () => caseOf(random.integer(3e5, 1e6), random));
    // Together they take more than the service may keep loaded.
    const stored = [30, 700, 9000, 14_000, 20_000].map((rows) => storeOf(rows, random));
    this.#stored = stored;
    const batches = times(8, () => batchOf(Math.ceil(3000 ** random.unit()), random));
    const products = stored.map((matrix) => productOf(matrix, random));
    const searches = times(16, () =>
      searchOf(
        times(random.integer(1, 3), () => random.pick(stored)),
        random,
      ),
    );
    const errands = [...batches, ...products, ...searches, ...stored];
    const weighted: [number, Act][] = [
      [700, (random) => this.#ask(random.pick(this.#small), random)],
      [40, (random) => this.#ask(random.pick(this.#large), random)],
      [40, (random) => this.#run('batch', random.pick(batches), random)],
      [40, (random) => this.#run('product', random.pick(products), random)],
      [80, (random) => this.#run('search', random.pick(searches), random)],
      [10, (random) => this.#run('store', random.pick(stored), random)],
      [10, (random) => this.#storeAndDelete(random)],
      [20, (random) => this.#storeAndReadBack(random)],
      [30, (random) => this.#abandon(random.pick(errands).message, random.pick([1, random.unit()]), random)],
      [40, (random) => this.#run('sparse product', random.pick(this.#sparseProducts), random)],
      [40, (random) => this.#solve(random.pick(this.#solves), random)],
      [10, (random) => this.#abandon(random.pick(this.#solves).message, 1, random)],
      [6, (random) => this.#abandon(this.#endless.endless(random), 1, random, 200)],
      [2, (random) => this.#solveUntilTheLimit(random)],
      [150, (random) => this.#spoil(random)],
      [20, (random) => this.#refused('unauthorized', caller.send(wrongKey(this.#any(random)), flip(random)))],
      [5, (random) => this.#refused('body_too_large', caller.send(oversized(MAX_BODY_BYTES), flip(random)))],
      [35, (random) => this.#abandon(goodMessage(this.#any(random), random), random.unit(), random)],
      [35, (random) => this.#abandon(goodMessage(this.#any(random), random), 1, random)],
      [3, (random) => this.#stall(random)],
      [3, (random) => this.#crowd(random)],
    ];
    this.#acts = weighted.flatMap(([weight, act]) => times(weight, () => act));
  }

  /** Call once, before the callers start. */
  async storeMatrices(random: Random): Promise<void> {
    for (const { message, fields } of this.#stored)
      deepStrictEqual((await this.#caller.send(message, false)).body, fields);
    for (const system of [...this.#systems, this.#endless])
      system.id = ((await this.#caller.send(system.store, false)).body as { id: string }).id;
    for (const system of [...this.#systems, ...this.#systems]) {
      this.#sparseProducts.push(...system.products(random));
      this.#solves.push(...(await system.solves(random)));
    }
  }

  /** One caller's acts, one after another. Rejects at the first wrong reply. */
  async run(random: Random, until: number, pauseMs: number): Promise<void> {
    while (performance.now() < until) {
      await random.pick(this.#acts)(random);
      await sleep(2 * pauseMs * random.unit());
    }
  }

  #any(random: Random): Case {
    return random.pick(random.unit() < 0.2 ? this.#large : this.#small);
  }

  async #ask(given: Case, random: Random): Promise<void> {
    const reply = await this.#caller.send(goodMessage(given, random), random.unit() < 0.25);
    if (reply.status === 503) return this.#checkRefusal('overloaded', reply);
    deepStrictEqual(reply.body, given.reply);
    this.#count('right answer');
  }

  /** Gives the reply, unless the service was too busy. */
  async #run(kind: string, { message, fields }: Errand, random: Random): Promise<unknown> {
    const reply = await this.#caller.send(message, random.unit() < 0.25);
    if (reply.status === 503) this.#checkRefusal('overloaded', reply);
    else {
      deepStrictEqual(
        partOf(reply.body, fields),
        fields,
        `a wrong ${kind}: ${JSON.stringify(reply.body).slice(0, 300)}`,
      );
      this.#count(`right ${kind}`);
    }
    return reply.status === 503 ? undefined : reply.body;
  }

  /** A short solve too may meet the time limit, where it has waited that long for its matrix or its turns. */
  async #solve({ message, fields }: Errand, random: Random): Promise<void> {
    const sent = performance.now();
    const reply = await this.#caller.send(message, flip(random));
    if (reply.status === 503) return this.#checkRefusal('overloaded', reply);
    const { stop, unproven } = reply.body as Solution;
    if (performance.now() - sent >= MAX_SOLVE_MS && (stop === 'time' || unproven?.includes('time')))
      return this.#count('late solve');
    deepStrictEqual(reply.body, fields);
    this.#count('right solve');
  }

  async #solveUntilTheLimit(random: Random): Promise<void> {
    const sent = performance.now();
    const reply = await this.#caller.send(this.#endless.endless(random), flip(random));
    if (reply.status === 503) return this.#checkRefusal('overloaded', reply);
    ok(
      performance.now() - sent >= MAX_SOLVE_MS,
      `a solve ended early: ${JSON.stringify(reply.body).slice(-300)}`,
    );
    await this.#endless.checkUnfinished(reply.body as Solution);
    this.#count('right x at the time limit');
  }

  async #storeAndDelete(random: Random): Promise<void> {
    const matrix = storeOf(random.integer(1, 500), random);
    if (!(await this.#run('store', matrix, random))) return;
    await this.#run('search', searchOf([matrix], random), random);
    await this.#delete(matrix.id);
  }

  async #storeAndReadBack(random: Random): Promise<void> {
    const matrix = keptOf(Math.ceil(3000 ** random.unit()), random);
    const stored = (await this.#run('labelled store', matrix, random)) as { id: string } | undefined;
    if (!stored) return;
    for (const errand of matrix.readings(stored.id)) {
      await this.#abandon(errand.message, 1, random);
      await this.#run(errand.message.method ? 'download' : 'product', errand, random);
    }
    await this.#delete(stored.id);
  }

  async #delete(id: string): Promise<void> {
    const deletion: Message = {
      method: 'DELETE',
      path: `/v1/matrices/${id}`,
      query: {},
      headers: {},
      chunks: [],
    };
    strictEqual((await this.#caller.send(deletion, false)).status, 204);
  }

  #spoil(random: Random): Promise<void> {
    const [code, spoil] = random.pick(SPOILERS);
    return this.#refused(code, this.#caller.send(spoil(this.#any(random)), flip(random)));
  }

  #stall(random: Random): Promise<void> {
    const message = goodMessage(random.pick(this.#large), random);
    return this.#refused('request_timeout', this.#caller.stall(message, flip(random)));
  }

  async #abandon(message: Message, share: number, random: Random, mostMs: number = 5): Promise<void> {
    await this.#caller.abandon(message, flip(random), share, random.integer(0, mostMs));
    this.#count('hung up');
  }

  /** More than the budget and the queue hold. Some leave while they wait. */
  #crowd(random: Random): Promise<unknown> {
    return Promise.all(
      times(CROWD, (place) => {
        const given = random.pick(this.#large);
        return place % 4 === 3
          ? this.#abandon(goodMessage(given, random), 1e-3, random)
          : this.#ask(given, random);
      }),
    );
  }

  async #refused(code: ErrorCode, pending: Promise<Reply>): Promise<void> {
    const reply = await pending.catch((cause: unknown) => {
      throw new Error(`expected the refusal ${code}, received no reply`, { cause });
    });
    this.#checkRefusal(reply.status === 503 ? 'overloaded' : code, reply);
  }

  #checkRefusal(code: ErrorCode, { status, retryAfter, body }: Reply): void {
    const { code: received, detail } = body as Problem;
    deepStrictEqual({ status, code: received, detail }, { status: PROBLEMS[code].status, code, detail });
    if (status === 503) match(retryAfter ?? '', /^\d+$/);
    this.#count(`${status} ${code}`);
  }

  #count(outcome: string): void {
    this.outcomes.set(outcome, (this.outcomes.get(outcome) ?? 0) + 1);
  }
}

function flip(random: Random): boolean {
  return random.pick([true, false]);
}
