import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { expect, test } from 'vitest';
import { headerOf } from '../../src/matrices/format.ts';
import { WRITE_STEPS } from '../matrices/support/file-calls.ts';
import { newStore } from '../matrices/support/fixture.ts';
import {
  FOR_PRODUCT,
  filled,
  fillOf,
  sparseFilled,
  storeAt,
  twoSlices,
} from '../matrices/support/matrices.ts';
import { ROOT, startService } from './support/service.ts';

const WRITER = [process.execPath, '--import', 'tsx', 'test/matrices/support/writer.ts'];
/** Root would otherwise write to any folder. */
const UNPRIVILEGED = process.getuid() === 0 ? ['setpriv', '--bounding-set=-dac_override'] : [];

function run([command, ...args], options = {}) {
  const { stdout, signal } = spawnSync(command, args, {
    cwd: ROOT,
    encoding: 'utf8',
    timeout: 60_000,
    ...options,
  });
  return {
    signal,
    outcomes: stdout
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line)),
  };
}

const python = (code, ...args) => execFileSync('/usr/bin/python3', ['-c', code, ...args]);

test('the header is the one that numpy.save writes, for short and long numbers', async () => {
  const sizes = [1, 10, 65536, 123456789, 2 ** 53 - 1];
  const layouts = ['float64', 'float32', 'float16'].flatMap((dtype) =>
    sizes.flatMap((rows) => sizes.map((columns) => ({ rows, columns, dtype }))),
  );
  const headers = `import json, sys, numpy
for m in json.loads(sys.argv[1]):
    fields = dict(descr=numpy.dtype(m['dtype']).str, fortran_order=False, shape=(m['rows'], m['columns']))
    numpy.lib.format.write_array_header_1_0(sys.stdout.buffer, fields)`;
  expect(Buffer.concat(layouts.map(headerOf))).toEqual(python(headers, JSON.stringify(layouts)));

  const { store, pathOf } = await newStore();
  const { id } = await store.store(twoSlices(0.1));
  const hashOfSaved = `import hashlib, io, sys, numpy
assert numpy.array_equal(numpy.load(sys.argv[1]), numpy.full((3000, 64), 0.1))
numpy.save(saved := io.BytesIO(), numpy.full((3000, 64), 0.1))
print(hashlib.sha256(saved.getvalue()).hexdigest(), end='')`;
  expect(String(python(hashOfSaved, pathOf(id)))).toBe(id);
});

// The second matrix has one slice fewer, so the last of these is its folder's sync.
const FATAL_STEPS = Array.from({ length: 2 * WRITE_STEPS.length - 1 }, (_, step) => step);

test.each(FATAL_STEPS)(
  'a kill at step %i loses nothing acknowledged, and shows nothing partial',
  async (step) => {
    const { folder } = await newStore();
    const { signal, outcomes } = run([...WRITER, folder, step]);
    expect([signal, outcomes.length]).toEqual(['SIGKILL', step < WRITE_STEPS.length ? 0 : 1]);
    // With no room to spare, so the retry has to take that of the dead draft.
    const store = await storeAt(folder, { maxDiskBytes: 2 * 128 + (3000 + 8) * 64 * 8 });
    const { matrices, damaged } = await store.survey();
    expect([matrices, damaged]).toEqual([expect.arrayContaining(outcomes), []]);
    for (const { id, rows } of matrices)
      expect(await store.use(id, fillOf, FOR_PRODUCT)).toBe(rows === 8 ? 2 : 1);
    for (const array of [twoSlices(1), filled(2)]) await store.store(array);
    expect(await store.list()).toHaveLength(2);
  },
);

test('in format 2 too, a kill at any step loses nothing acknowledged, and shows nothing partial', async () => {
  const { store: whole } = await newStore();
  const both = [await whole.store(sparseFilled(1)), await whole.store(sparseFilled(2))];
  let step = 0;
  for (let acknowledged = 0; acknowledged === 0; step++) {
    const { folder } = await newStore();
    const { signal, outcomes } = run([...WRITER, folder, step, 'sparse']);
    acknowledged = outcomes.length;
    const store = await storeAt(folder, { maxDiskBytes: await whole.diskBytes() });
    const { matrices, damaged } = await store.survey();
    expect([signal, matrices, damaged]).toEqual(['SIGKILL', expect.arrayContaining(outcomes), []]);
    for (const { id } of matrices) expect(await store.labels(id, undefined)).toEqual(sparseFilled(1).labels);
    expect([await store.store(sparseFilled(1)), await store.store(sparseFilled(2))]).toEqual(both);
  }
  expect(step).toBeGreaterThan(WRITE_STEPS.length);
}, 120_000);

test('a write that the kernel cuts short is refused, and the next store works', async () => {
  const { store, folder, names } = await newStore();
  const { outcomes } = run(['prlimit', '--fsize=1200000', ...WRITER, folder]);
  const [refused, stored] = outcomes;
  expect(refused).toEqual({
    code: 'storage_full',
    message: 'could not store the matrix: the disk has no room (EFBIG)',
  });
  expect([names(), await store.use(stored.id, fillOf, FOR_PRODUCT)]).toEqual([[`${stored.id}.npy`], 2]);
});

test('a read-only folder serves, and says why it cannot store', async () => {
  const { store, folder } = await newStore();
  const info = await store.store(filled(2));
  chmodSync(folder, 0o555);
  try {
    expect(await (await storeAt(folder)).use(info.id, fillOf, FOR_PRODUCT)).toBe(2);
    const message = 'could not store the matrix: permission denied (EACCES)';
    expect(run([...UNPRIVILEGED, ...WRITER, folder]).outcomes).toEqual([
      { code: 'storage_failed', message },
      info,
    ]);
  } finally {
    chmodSync(folder, 0o755);
  }
});

test('the service warns at start of a folder that it cannot write to, and of no other', async () => {
  const { folder } = await newStore();
  const command = [...UNPRIVILEGED, process.execPath, 'dist/cli/main.js', 'serve'];
  const outputs = [];
  for (const mode of [0o555, 0o755]) {
    chmodSync(folder, mode);
    const service = await startService({ command, env: { QDOT_DATA_DIR: folder } });
    await service.stop();
    outputs.push(service.output());
  }
  expect(outputs[0]).toMatch(
    /"level":40,.*could not write to the data folder: permission denied.*let user \d+/,
  );
  expect(outputs[1]).not.toContain('data folder');
});
