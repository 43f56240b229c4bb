import { afterAll, describe, expect, test } from 'vitest';
import { folderForFile } from '../support/folder.ts';
import { npyOf } from '../support/npy.ts';
import { resultOf, startService } from '../support/service.ts';
import { shellWith } from './support/shell.ts';

const { run } = shellWith({
  'rows.csv': '1.0,0\n0,2\n3,4\n',
  'more.bin': new Uint8Array(Float32Array.of(9, 9, -1, -1).buffer),
  'words.txt': 'north 0.0 1.0\neast 1.0 0.0\n\x1b[2J 0.6 0.8\n',
  'x.npy': npyOf([1, 1]),
  'long.npy': npyOf([1, 1, 0, 1]),
  'thin.mtx': '%%MatrixMarket matrix coordinate real symmetric\n90 90 2\n1 1 0.5\n90 2 3\n',
  'vast.mtx': '%%MatrixMarket matrix coordinate real general\n900000 900000 1\n7 9 0.5\n',
  'names.txt': 'one\r\ntwo\u009b\r\nthree\r\n',
  'last.npy': npyOf([3, 4]),
  'only.txt': '0\n1\n',
  'copies.csv': 'id,x,y\n=1+1,1.0,0.0\n"a,""b\u009b",1.0,0.0\n7,0.0,1.0\n',
});
const service = await startService({ QDOT_DATA_DIR: folderForFile() });
afterAll(service.close);

test('search prints a table, with the labels that the files have, and says how it read them', async () => {
  const { stdout, stderr } = await run('head -2 words.txt | qdot search words.txt - -k 2');
  expect(stdout.split('\n')).toEqual([
    'query  rank  row  score  label',
    'north  1     0    1      north',
    'north  2     2    0.8    \\u001b[2J',
    'east   1     1    1      east',
    'east   2     2    0.6    \\u001b[2J',
    '',
  ]);
  expect(stderr).toMatch(/^words.txt: read as .*\(3, 2\)\nstandard input: read as .*\(2, 2\)\n$/);
});

test.each([
  ['rows.csv x.npy --only 0,1 --metric l2', [[0, 1]]],
  ['rows.csv x.npy --only only.txt', [[1, 0]]],
  ['rows.csv long.npy --columns 2 --k 1', [[2], [2]]],
  ['rows.csv x.npy --except 2 --threshold 2', [[1]]],
  ['rows.csv --like 2,0 --like 1 -k 1', [[1], [2], [2]]],
  ['rows.csv only.txt --by-row --except 2', [[1], [0]]],
])('search %s gives the rows %j', async (line, rows) => {
  const { stdout, stderr } = await run(`qdot search ${line} --json --quiet`);
  expect([JSON.parse(stdout).rows, stderr]).toEqual([rows, '']);
});

describe.each([
  ['in a data folder', '--data-dir data -q'],
  ['on a service', `--url ${service.url} -q`],
])('%s', (_name, where) => {
  test('matrices are stored, searched, multiplied, listed and deleted', async () => {
    const qdot = async (line) => {
      const { code, stdout, stderr } = await run(`qdot ${line} ${where}`);
      expect([code, stderr]).toEqual([0, '']);
      return stdout.trimEnd();
    };
    const id = await qdot('matrices store rows.csv');
    expect(id).toBe(
      (
        await resultOf(
          service.post('/v1/matrices', [
            [1, 0],
            [0, 2],
            [3, 4],
          ]),
        )
      ).id,
    );
    const more = JSON.parse(await qdot('matrices store more.bin --dtype float32 --columns 2 --json'));
    expect(more).toMatchObject({ rows: 2, columns: 2, dtype: 'float32' });
    expect(await qdot(`search ${id},${more.id} x.npy -k 2 --only 1,2,3 --json`)).toBe(
      '{"rows":[[3,2]],"scores":[[18,7]],"backend":"cpu"}',
    );
    expect(await qdot(`matrices dot ${more.id} x.npy`)).toBe(
      'row  value  bound\n0    18     0\n1    -2     0',
    );
    const product = await service.post(`/v1/matrices/${id}/dot`, [1, 1]);
    expect(await qdot(`matrices dot ${id} x.npy --json`)).toBe(await product.text());
    await qdot(`matrices delete ${more.id}`);
    expect(await qdot('matrices list')).toMatch(
      new RegExp(`^id +rows +columns +dtype\n${id} +3 +2 +float64$`),
    );
    expect(await run(`qdot matrices delete ${more.id} ${where}`)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('no matrix'),
    });
  });

  test('the jobs give what they give on a file, and labels stay text', async () => {
    const id = (await run(`qdot matrices store copies.csv --keep-labels ${where}`)).stdout.trim();
    for (const [job, ...lines] of [
      ['search ROWS --like 7 -k 1', 'query  rank  row  score  label', '7      1     0    0      =1+1'],
      [
        'search ROWS --like =1+1 --threshold 1 --json',
        '{"rows":[[1]],"scores":[[1]],"labels":[["a,\\"b\\u009b"]],"backend":"cpu"}',
      ],
      [
        'pairs ROWS --threshold 0 --metric l2',
        'first,second,score,first_label,second_label',
        `0,1,0,'=1+1,"a,""b\\u009b"`,
      ],
      [
        'neighbors ROWS -k 1 --threshold 0.5',
        'row,rank,neighbor,score,label,neighbor_label',
        `0,1,1,1,'=1+1,"a,""b\\u009b"`,
        `1,1,0,1,"a,""b\\u009b",'=1+1`,
      ],
    ]) {
      for (const rows of [`${id} ${where}`, 'copies.csv -q'])
        expect(await run(`qdot ${job.replace('ROWS', rows)}`)).toEqual({
          code: 0,
          stdout: `${lines.join('\n')}\n`,
          stderr: '',
        });
    }
    await run(`qdot matrices delete ${id} ${where}`);
  });

  test('sparse, named and labelled matrices are stored, and come back', async () => {
    const qdot = async (line) => (await run(`qdot matrices ${line} ${where}`)).stdout.trimEnd();
    const thin = JSON.parse(await qdot('store thin.mtx --layout sparse --name "K\x1b" --json'));
    expect(thin).toMatchObject({ layout: 'sparse', entries: 3, name: 'K\x1b' });
    expect(await qdot('list')).toMatch(new RegExp(`${thin.id} +90 +90 +float64 +sparse +3 +K\\\\u001b`));
    expect(JSON.parse(await qdot('store vast.mtx --json'))).toMatchObject({ layout: 'sparse', entries: 1 });
    await qdot(`download ${thin.id} back.npz`);
    expect(await qdot('store back.npz --layout sparse --name "K\x1b"')).toBe(thin.id);
    const loud = where.replace(' -q', '');
    expect((await run(`qdot matrices store thin.mtx ${loud}`)).stderr).toContain('--layout sparse');
    expect((await run(`qdot matrices store rows.csv ${loud}`)).stderr).not.toContain('sparse');

    const words = await qdot('store words.txt --keep-labels');
    expect(await qdot(`labels ${words} --rows 2,0`)).toBe('\\u001b[2J\nnorth');
    const named = await qdot('store rows.csv --labels names.txt');
    expect(await qdot(`labels ${named} --json`)).toBe('{"labels":["one","two\\u009b","three"]}');
    expect(await qdot(`download ${named} - --rows 2 ${where} | qdot matrices store -`)).toBe(
      await qdot('store last.npy'),
    );
    for (const [line, code, reason] of [
      [
        'store rows.csv --labels only.txt',
        3,
        'only.txt: expected a label for each of the 3 rows, received 2',
      ],
      [`labels ${thin.id}`, 2, 'has no labels'],
      [`download ${thin.id} back.npz --rows 90`, 2, '--rows: expected rows from 0 to 89'],
      [`download ${thin.id} typo/back.npz`, 3, 'typo/back.npz: no such file'],
    ]) {
      expect(await run(`qdot matrices ${line} ${where}`)).toMatchObject({
        code,
        stderr: expect.stringContaining(reason as string),
      });
    }
  }, 120_000);
});

test.each([
  ['search rows.csv rows.csv --threshold 4', 'ivecs', 'd4', [2, -1, -1, 2, 2, 1, 2, 2, 1]],
  ['search rows.csv x.npy', 'npy', 'd8 -j 128', [2, 1, 0]],
  ['neighbors rows.csv --metric l2', 'ivecs', 'd4', [2, 1, 2, 2, 0, 2, 2, 1, 0]],
])('%s writes its row numbers as .%s', async (line, format, type, numbers) => {
  const { stdout } = await run(
    `qdot ${line} -q --out truth.${format} && od -An -v -t ${type} truth.${format}`,
  );
  expect(stdout.trim().split(/\s+/).map(Number)).toEqual(numbers);
});

test.each([
  ['search rows.csv', 2, 'expected a file of queries or --like, received neither'],
  ['search words.txt --like 1', 3, `--like: expected a row's label`],
  ['search rows.csv --like 3', 3, '--like: expected a row number from 0 to 2'],
  ['search rows.csv x.npy --out truth.txt', 2, 'ends in .ivecs or .npy'],
  ['pairs rows.csv', 2, '--threshold: expected a number'],
  ['search rows.csv long.npy', 3, 'long.npy: a query has 4 elements and each row has 2; add --columns 2'],
  ['search more.bin x.npy --dtype float32', 2, '--columns: expected'],
  ['search rows.csv x.npy --only 7', 3, '--only: expected a row number from 0 to 2'],
  [`search rows.csv x.npy --url ${service.url}`, 2, '"qdot matrices store" gives'],
  ['matrices list', 2, 'expected --url or --data-dir, received neither'],
  ['matrices list --data-dir typo', 3, 'typo: no such directory'],
])('qdot %s exits with %i', async (line, code, words) => {
  expect(await run(`qdot ${line} -q`)).toEqual({ code, stdout: '', stderr: expect.stringContaining(words) });
});
