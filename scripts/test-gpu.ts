// Runs the numerical tests on a CUDA device, then times it beside the CPU.
//
// usage: npm run test:gpu [-- SIZE...]

import { join } from 'node:path';
import { TABLE_HEAD, tableLine } from '../bench/report.ts';
import { gpuBesideCpu } from '../bench/suites/gpu.ts';
import { Engine } from '../src/engine/engine.ts';
import { main, ROOT, run, SetupError, say } from './lib/run.js';

const DEFAULT_SIZES = [1e5, 1e6, 1e7, 1e8];

function sizeOf(text: string): number {
  const size = Number(text);
  if (Number.isSafeInteger(size) && size > 0) return size;
  throw new SetupError(`expected a number of pairs, received "${text}"`);
}

await main(async () => {
  const sizes = process.argv.slice(2).map(sizeOf);
  const { reason, detail, devices } = new Engine().info.backends.cuda;
  if (reason) throw new SetupError(`test:gpu needs a CUDA device, and has none (${reason}): ${detail}`);
  for (const { index, name, fault } of devices) {
    if (fault) throw new SetupError(`device ${index}, ${name}, is faulty: ${fault}`);
    say(`device ${index}: ${name}`);
  }

  process.env.QDOT_TEST_CUDA = '1';
  run([
    join(ROOT, 'node_modules/.bin/vitest'),
    'run',
    '--project=unit',
    'test/qdot',
    'test/engine',
    'test/shards',
  ]);

  console.log(TABLE_HEAD);
  const engine = new Engine({ backend: 'cuda' });
  for await (const row of gpuBesideCpu(engine, sizes.length ? sizes : DEFAULT_SIZES))
    console.log(tableLine(row));
});
