// Files from the programs that really write them.

import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { decodeOne } from '../support/decode.ts';
import { folderForFile } from '../support/folder.ts';
import { listColumn, parquetFile } from '../support/parquet.ts';
import { resultOf, startService } from '../support/service.ts';
import { times } from '../support/vectors.ts';

const folder = folderForFile();
execFileSync('/usr/bin/python3', [join(import.meta.dirname, 'support/save_with_scipy.py'), folder]);
const read = (name: string, stated = {}) => decodeOne(readFileSync(join(folder, name)), stated);

test.each(readdirSync(folder).filter((name) => name.endsWith('.npz')))(
  '%s is what toarray gives',
  async (name) => {
    const { shape, numbers } = await read(name.replace('.npz', '.npy'));
    expect(await read(name)).toMatchObject({ shape, numbers });
  },
);

test("SciPy's files come back from a sparse store as files that SciPy opens", async () => {
  const service = await startService({ QDOT_DATA_DIR: join(folder, 'data') });
  onTestFinished(service.close);
  const names = readdirSync(folder).filter((name) =>
    /^(float64-csr|float32-bsr|int16-dia|bool-coo)\.npz$/.test(name),
  );
  for (const name of names) {
    const { id } = await resultOf(
      service.post('/v1/matrices?layout=sparse', readFileSync(join(folder, name))),
    );
    const reply = await service.get(`/v1/matrices/${id}/data`);
    writeFileSync(join(folder, `${name}.back`), new Uint8Array(await reply.arrayBuffer()));
  }
  const compare = `import sys, scipy.sparse as sparse
for path in sys.argv[1:]:
    back = sparse.load_npz(path + '.back')
    print(back.format, back.has_canonical_format, (back.toarray() == sparse.load_npz(path).toarray()).all())`;
  const output = execFileSync('/usr/bin/python3', ['-c', compare, ...names], {
    cwd: folder,
    encoding: 'utf8',
  });
  expect(output).toBe('csr True True\n'.repeat(4));
});

test.each(readdirSync(join(folder, 'refused')))('%s is refused by name', async (name) => {
  for (const dtype of [undefined, 'float64', 'float32'])
    await expect(read(`refused/${name}`, { dtype })).rejects.toThrow(name.split('-')[0]);
});

test.each([['-1'], ['-9', '--no-check'], ['--zstd=wlog=12']])(
  'Parquet pages from zstd %s',
  async (...flags) => {
    const rows = times(900, (row) => times(100, (column) => ((row % 400) * column) % 1013));
    const ZSTD = (input: Uint8Array) => {
      const halves = [input.subarray(0, 1000), input.subarray(1000)];
      return Buffer.concat(halves.map((half) => execFileSync('zstd', ['-c', ...flags], { input: half })));
    };
    const file = parquetFile([listColumn('v', 'DOUBLE', rows, 'PLAIN')], {
      codec: 'ZSTD',
      compressors: { ZSTD },
    });
    expect((await decodeOne(file)).numbers.join()).toBe(rows.join());
  },
);
