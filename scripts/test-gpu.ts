// Runs the numerical tests on a CUDA device, then times it beside the CPU and prints a report to send us.
//
// usage: npm run test:gpu [-- SIZE...]

import { cpus } from 'node:os';
import { join } from 'node:path';
import { type Row, TABLE_HEAD, tableLine } from '../bench/report.ts';
import { sizeThatPays, solves, storedMatrices, uploads } from '../bench/suites/gpu.ts';
import { DEFAULT_CUDA_MIN_SOLVER_ENTRIES, Engine } from '../src/engine/engine.ts';
import { VERSION } from '../src/version.ts';
import { main, ROOT, run, SetupError, say } from './lib/run.js';

const DEFAULT_SIZES = [1e5, 1e6, 1e7, 1e8];
const TESTS = [
  'test/qdot',
  'test/engine',
  'test/shards',
  'test/search/answers',
  'test/products',
  'test/solvers',
];

function sizeOf(text: string): number {
  const size = Number(text);
  if (Number.isSafeInteger(size) && size > 0) return size;
  throw new SetupError(`expected a number of pairs, received "${text}"`);
}

function advice(minPairs: number | undefined): string {
  return minPairs === undefined
    ? 'Leave QDOT_CUDA_MIN_PAIRS unset: uploaded vectors were not faster on the device at the largest size.'
    : `Set QDOT_CUDA_MIN_PAIRS=${minPairs} to send uploaded vectors to the device. It applies to products, searches and solves too.`;
}

function solverAdvice(minEntries: number | undefined): string {
  const found =
    minEntries === undefined
      ? 'not faster on the device at the largest size'
      : `faster on the device from ${minEntries} entries`;
  return `Solves were ${found}. By default, auto sends them there from ${DEFAULT_CUDA_MIN_SOLVER_ENTRIES}.`;
}

await main(async () => {
  const given = process.argv.slice(2).map(sizeOf);
  const sizes = given.length > 0 ? given : DEFAULT_SIZES;
  const { cpu, cuda } = new Engine().info.backends;
  if (cuda.reason)
    throw new SetupError(`test:gpu needs a CUDA device, and has none (${cuda.reason}): ${cuda.detail}`);
  for (const { index, name, fault } of cuda.devices) {
    if (fault) throw new SetupError(`device ${index}, ${name}, is faulty: ${fault}`);
  }

  process.env.QDOT_TEST_CUDA = '1';
  run([join(ROOT, 'node_modules/.bin/vitest'), 'run', '--project=unit', ...TESTS]);

  say('the tests passed. Please send us all that follows');
  console.log(`\n- qdot ${VERSION} on Node ${process.versions.node}`);
  console.log(`- CPU: ${cpus()[0]?.model}, ${cpu.instructionSet}, ${cpu.threads} threads`);
  for (const { index, name, computeCapability, memoryBytes } of cuda.devices) {
    const memory = `${Math.round(memoryBytes / 2 ** 20)} MiB`;
    console.log(`- Device ${index}: ${name}, compute capability ${computeCapability}, ${memory}`);
  }
  console.log(`\n${TABLE_HEAD}`);
  const engine = new Engine({ backend: 'cuda' });
  const uploadRows: Row[] = [];
  for await (const row of uploads(engine, sizes)) {
    uploadRows.push(row);
    console.log(tableLine(row));
  }
  for await (const row of storedMatrices(engine, sizes)) console.log(tableLine(row));
  const solveRows: Row[] = [];
  for await (const row of solves(engine, sizes)) {
    solveRows.push(row);
    console.log(tableLine(row));
  }
  console.log(`\n${advice(sizeThatPays(uploadRows))}\n${solverAdvice(sizeThatPays(solveRows))}`);
});
