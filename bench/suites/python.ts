import { type Contender, Phase } from '../measure.ts';
import { PythonPeer } from '../peers/python.ts';
import { type Effort, power, type Row, racer } from '../report.ts';
import { startQdot } from '../servers.ts';

interface Case {
  n: number;
  dtype: 'float64' | 'float32';
  /** 2 makes views of every other element, which have to be copied. */
  step: 1 | 2;
  atMost?: number;
}

const CASES: Case[] = [
  { n: 1e7, dtype: 'float64', step: 1, atMost: 1.25 },
  { n: 1e7, dtype: 'float32', step: 1, atMost: 1.25 },
  { n: 1e7, dtype: 'float64', step: 2 },
  { n: 1e3, dtype: 'float64', step: 1 },
];

export async function* python({ rounds }: Effort): AsyncGenerator<Row> {
  const qdot = await startQdot();
  const peer = new PythonPeer('/usr/bin/python3', 'python_calls.py', qdot.url);
  const timed =
    (contender: 'package' | 'raw', chosen: Case): Contender =>
    async (): Promise<Phase> =>
      new Phase(await peer.ask<number>({ contender, ...chosen }));
  const race = racer(rounds);
  try {
    for (const each of CASES) {
      const name = `${each.step > 1 ? 'strided ' : ''}${each.dtype}, n = ${power(each.n)}`;
      yield await race(name, timed('package', each), 'a ready raw body', timed('raw', each), each.atMost);
    }
  } finally {
    peer.stop();
    qdot.stop();
  }
}
