import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { Command, Option } from 'commander';
import { IMAGE_NODE, nodeOf } from './node-releases.ts';
import { cpu, THREADS } from './ours.ts';
import { describeBlas, setBlasThreads } from './peers/openblas.ts';
import { meetsTarget, type Row, type Suite, TABLE_HEAD, tableLine } from './report.ts';

// Loaded on demand, so that a suite needs only its own peers.
const SUITES: Record<string, { title: string; load: () => Promise<Suite> }> = {
  sizes: { title: 'By size', load: async () => (await import('./suites/sizes.ts')).sizes },
  passes: {
    title: 'One pass for both phases',
    load: async () => (await import('./suites/passes.ts')).passes,
  },
  exact: { title: 'Correctly rounded', load: async () => (await import('./suites/exact.ts')).exact },
  inputs: { title: 'By input, at n = 1e7', load: async () => (await import('./suites/inputs.ts')).inputs },
  peers: {
    title: 'Time and error, at n = 1e6 on one thread',
    load: async () => (await import('./suites/peers.ts')).peers,
  },
  matrices: {
    title: 'Stored matrices',
    load: async () => (await import('./suites/matrices.ts')).matrices,
  },
  'dense-dots': {
    title: 'A dense matrix times many vectors',
    load: async () => (await import('./suites/dense.ts')).manyVectors,
  },
  'dense-rows': {
    title: 'A dense matrix times one vector, correctly rounded',
    load: async () => (await import('./suites/dense.ts')).oneVector,
  },
  storing: {
    title: 'Storing a sparse matrix',
    load: async () => (await import('./suites/storing.ts')).storing,
  },
  sparse: { title: 'Sparse products', load: async () => (await import('./suites/sparse.ts')).sparse },
  solve: { title: 'Solves, from Python', load: async () => (await import('./suites/solve.ts')).solve },
  search: { title: 'Search, one query', load: async () => (await import('./suites/search.ts')).oneQuery },
  'search-batches': {
    title: 'Search, 500 queries',
    load: async () => (await import('./suites/search.ts')).batches,
  },
  'search-jobs': {
    title: 'Search by row, and with labels',
    load: async () => (await import('./suites/search-jobs.ts')).jobs,
  },
  'search-parts': {
    title: 'Search, filters and the form',
    load: async () => (await import('./suites/search.ts')).parts,
  },
  'search-faiss': {
    title: 'Search, beside FAISS',
    load: async () => (await import('./suites/search-peers.ts')).besideFaiss,
  },
  'search-usearch': {
    title: 'Search, beside usearch',
    load: async () => (await import('./suites/search-peers.ts')).besideUsearch,
  },
  'search-avx2': {
    title: 'Search on AVX2',
    load: async () => (await import('./suites/search-avx2.ts')).onAvx2,
  },
  'search-extremes': {
    title: 'Search, worst cases and growth',
    load: async () => (await import('./suites/search-extremes.ts')).extremes,
  },
  http: { title: 'Over HTTP, on loopback', load: async () => (await import('./suites/http.ts')).http },
  service: {
    title: 'Node releases and large stores',
    load: async () => (await import('./suites/service.ts')).service,
  },
  python: { title: 'The Python package', load: async () => (await import('./suites/python.ts')).python },
  text: { title: 'Text, over HTTP', load: async () => (await import('./suites/text.ts')).text },
};

const { quick, only, publish, node } = new Command('npm run bench --')
  .description('Times qdot and its peers in turn, on the same data and threads')
  .option('--quick', 'fewer rounds, and no n = 1e8', false)
  .option('--publish', 'write the figures and the plot to docs/', false)
  .option('--node <major>', `run on this release of Node; --publish takes ${IMAGE_NODE}`, Number)
  .addOption(new Option('--only <suite...>', 'run these suites').choices(Object.keys(SUITES)))
  .parse()
  .opts<{ quick: boolean; only?: string[]; publish: boolean; node?: number }>();

const major = node ?? (publish ? IMAGE_NODE : undefined);
if (major !== undefined && !process.versions.node.startsWith(`${major}.`)) {
  const again = spawnSync(nodeOf(major), [...process.execArgv, ...process.argv.slice(1)], {
    stdio: 'inherit',
  });
  process.exit(again.status ?? 1);
}

setBlasThreads(THREADS);
const machine = `${cpus()[0]?.model}, ${THREADS} threads, ${cpu.info.backends.cpu.instructionSet}`;
const setting = `${machine}; Node ${process.versions.node}; ${describeBlas()}.`;
console.log(setting);

const rows: Row[] = [];
for (const [name, { title, load }] of Object.entries(SUITES)) {
  if (only && !only.includes(name)) continue;
  console.log(`\n### ${title}\n\n${TABLE_HEAD}`);
  const first = rows.length;
  for await (const row of (await load())({ quick, rounds: quick ? 7 : 31 })) {
    console.log(tableLine(row));
    rows.push(row);
  }
  if (publish) await (await import('./publish.ts')).publishSuite(name, setting, rows.slice(first));
}
const targeted = rows.filter((row) => row.target);
console.log(`\n${targeted.filter(meetsTarget).length} of ${targeted.length} targets met.`);
