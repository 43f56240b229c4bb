import { drawPair, standardDraw } from '../data.ts';
import { interleave, Phase } from '../measure.ts';
import { prepareDot } from '../ours.ts';
import { ddot } from '../peers/openblas.ts';
import { compare, type Effort, power, type Row } from '../report.ts';

const LIMITS = new Map([
  [1e6, 4],
  [1e7, 2.4],
  [1e8, 2.4],
]);

/** Both phases beside ddot, and each alone at n = 1e7. */
export async function* sizes({ quick, rounds }: Effort): AsyncGenerator<Row> {
  for (const n of quick ? [1e6, 1e7] : [1e4, 1e5, 1e6, 1e7, 1e8]) {
    const pair = drawPair(n, standardDraw());
    const both = prepareDot(pair);
    const times = await interleave({ ddot: () => ddot(...pair), both }, rounds);
    const atMost = LIMITS.get(n);
    yield compare({
      name: `both phases, n = ${power(n)}`,
      peer: 'ddot',
      ourTimes: times.both,
      peerTimes: times.ddot,
      target: atMost ? { atMost } : undefined,
    });
    if (n !== 1e7) continue;

    const phase = (name: 'select' | 'compute') => async () => new Phase((await both()).timings[name]);
    const phases = await interleave(
      { ddot: () => ddot(...pair), select: phase('select'), compute: phase('compute') },
      rounds,
    );
    const peer = { peer: 'ddot', peerTimes: phases.ddot };
    yield compare({ name: 'selection, n = 1e7', ourTimes: phases.select, ...peer, target: { atMost: 1.2 } });
    yield compare({ name: 'computation, n = 1e7', ourTimes: phases.compute, ...peer });
  }
}
