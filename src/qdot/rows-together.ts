// Short rows on a device. The host counts their bins, since a short row's counts are larger than the row. Each
// round then sends all the rows that still need a sum at once, where one at a time each would wait for the bus.

import type { DotResult } from '../api/dot.ts';
import type { DotOptions } from '../api/options.ts';
import { stretchOf, type Vector } from '../common/vector.ts';
import type { Engine } from '../engine/engine.ts';
import type { Dyadic } from '../engine/passes.ts';
import { AddonSession, sumRows } from '../engine/session.ts';
import { allRounds } from './dot.ts';
import { PhaseClock, type Timings } from './phase-clock.ts';
import { type Profile, profileOf } from './profile.ts';

/** Each row gets the reply that it would get alone. A refusal may be of any row. */
export async function rowsTogether(
  engine: Engine,
  pairs: { x: Vector; y: Vector; columns: number; rows: number },
  options: DotOptions,
): Promise<{ results: DotResult[]; timings: Timings }> {
  const { x, y, columns, rows } = pairs;
  const clock = new PhaseClock();
  const placement = engine.placeUpload(columns, options.backend);
  const results: DotResult[] = [];
  let open = Array.from({ length: rows }, (_, row) => {
    const ofRow = (vector: Vector): Vector => stretchOf(vector, row * columns, (row + 1) * columns);
    return { row, rounds: allRounds(countOnCpu(engine, ofRow(x), ofRow(y)), options, placement) };
  });
  for (let sums: Dyadic[] = []; ; clock.addTo('compute')) {
    const planned = open.flatMap(({ row, rounds }, at) => {
      const step = rounds.next(sums[at] as Dyadic);
      if (step.done) results[row] = step.value;
      return step.done ? [] : [{ row, rounds, plan: step.value }];
    });
    clock.addTo('select');
    if (planned.length === 0) return { results, timings: clock.timings };
    sums = await sumRows(placement, pairs, planned);
    open = planned;
  }
}

function countOnCpu(engine: Engine, x: Vector, y: Vector): Profile {
  const session = new AddonSession(engine.onCpu, x, y);
  try {
    return profileOf(x, y, session.profileSync());
  } finally {
    session.close();
  }
}
