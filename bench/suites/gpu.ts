import { deepStrictEqual } from 'node:assert';
import type { Engine } from '../../src/engine/engine.ts';
import { drawPair, standardDraw } from '../data.ts';
import { interleave } from '../measure.ts';
import { prepareDot, THREADS } from '../ours.ts';
import { compare, power, type Row } from '../report.ts';

const ROUNDS = 9;

/** The whole call, upload included, on a device and on the CPU. Their replies must agree. */
export async function* gpuBesideCpu(engine: Engine, sizes: readonly number[]): AsyncGenerator<Row> {
  for (const n of sizes) {
    const pair = drawPair(n, standardDraw());
    for (const dtype of ['float64', 'float32', 'float16'] as const) {
      const contenders = { gpu: prepareDot(pair, { dtype, engine }), cpu: prepareDot(pair, { dtype }) };
      deepStrictEqual((await contenders.gpu()).result, {
        ...(await contenders.cpu()).result,
        backend: 'cuda',
      });
      const times = await interleave(contenders, ROUNDS);
      yield compare({
        name: `${dtype}, n = ${power(n)}`,
        peer: `${THREADS} CPU threads`,
        ourTimes: times.gpu,
        peerTimes: times.cpu,
      });
    }
  }
}
