// The vectors of a soak, each with the one reply that is right for it.

import { ok } from 'node:assert';
import { DTYPES } from '../../src/common/names.ts';
import type { Vector } from '../../src/common/vector.ts';
import { Engine } from '../../src/engine/engine.ts';
import { dotSync } from '../../src/qdot/dot.ts';
import { type Options, withDefaults } from '../../test/support/check-dot.ts';
import { exactOf, magnitude, Oracle } from '../../test/support/oracle.ts';
import type { Random } from '../../test/support/random.ts';
import { sample } from '../../test/support/samples.ts';

export interface Case {
  x: Vector;
  y: Vector;
  options: Options;
  reply: unknown;
}

const OPTIONS: Options[] = [
  {},
  { tolerance: 0 },
  { tolerance: 1e-2 },
  { tolerance: 1e-12, verify: true },
  { tolerance: 1e-8, selection: 'paper' },
];
/** Longer vectors repeat a sample of this length, which spares the oracle. It is prime, so blocks differ. */
const PERIOD = 4099;

const engine = new Engine({ backend: 'cpu', instructionSet: 'portable', threads: 1 });

/** Of about `n` pairs. The reply is computed here, and its bound is held to the exact oracle. */
export function caseOf(n: number, random: Random): Case {
  const xDtype = random.pick(['float64', random.pick(DTYPES)] as const);
  const period = sample({
    seed: random.integer(0, 2 ** 30),
    n: Math.min(n, PERIOD),
    xDtype,
    yDtype: random.pick([xDtype, xDtype, random.pick(DTYPES)]),
    spread: random.pick([0, 20, 60, 200]),
    significands: random.pick(['random', 'ties', 'carries'] as const),
    signs: random.pick(['positive', 'random', 'mirrored', 'split'] as const),
    zeroShare: random.pick([0, 0.3]),
  });
  const repeats = Math.ceil(n / PERIOD);
  const repeated = ({ bytes, dtype }: Vector): Vector => ({
    bytes: Buffer.alloc(repeats * bytes.length, bytes),
    dtype,
  });
  const [x, y] = [repeated(period[0]), repeated(period[1])];
  const options = random.pick(OPTIONS);
  const { result } = dotSync(engine, x, y, withDefaults(options));
  const error = magnitude(exactOf(result.value) - BigInt(repeats) * new Oracle(...period).exact);
  ok(error <= exactOf(result.errorBound), 'the error is above the bound');
  return { x, y, options, reply: JSON.parse(JSON.stringify(result)) };
}
