// The same table as CSV, JSON and Parquet must give the same rows and labels.

import { describe, expect, test } from 'vitest';
import { decodeFile, decodeOne, numbersIn, recordingContext } from '../support/decode.ts';
import { parquetFile, plainColumn, STRING } from '../support/parquet.ts';
import { times } from '../support/vectors.ts';

type Frame = [name: string, cells: unknown[]][];

const rowsOf = (frame: Frame) => frame[0][1].map((_, row) => frame.map(([, cells]) => cells[row]));
const namesOf = (frame: Frame) => frame.map(([name]) => name);
const lines = (gap: string) => (frame: Frame) =>
  [namesOf(frame), ...rowsOf(frame)].map((row) => `${row.join(gap)}\n`).join('');
// Written by hand, since JSON.stringify would move numbered keys to the front.
const records = (frame: Frame) =>
  rowsOf(frame).map((row) => `{${row.map((cell, at) => `"${frame[at][0]}":${JSON.stringify(cell)}`)}}`);
const typeOf = (cells: unknown[]) =>
  cells.some((cell) => typeof cell === 'string')
    ? STRING
    : cells.every(Number.isInteger)
      ? 'INT32'
      : 'DOUBLE';

const WRITERS = {
  CSV: lines(','),
  TSV: lines('\t'),
  records: (frame: Frame) => `[${records(frame)}]`,
  'records under a key': (frame: Frame) => `{"data":[${records(frame)}]}`,
  'JSON Lines': (frame: Frame) => records(frame).join('\n'),
  split: (frame: Frame) => JSON.stringify({ columns: namesOf(frame), data: rowsOf(frame) }),
  Parquet: (frame: Frame) =>
    parquetFile(frame.map(([name, cells]) => plainColumn(name, typeOf(cells), cells))),
};

const a = ['a', [1.5, 4.5, 7.5]];
const b = ['b', [-2.5, 0.25, 8.5]];
const GRID = [1.5, -2.5, 4.5, 0.25, 7.5, 8.5];
const IDS = ['101', '108', '115'];
const ids = (name: string) => [name, IDS.map(Number)];
const empty = (name: string) => [name, [null, null, null]];

describe.each(Object.entries(WRITERS))('%s', (_format, write) => {
  const read = (frame, text = {}, context = recordingContext()) =>
    decodeOne(Buffer.from(write(frame)), { name: 'matrix', kind: 'rows', text }, context);

  test.each([
    [[a, b], undefined],
    [[a, b, empty('notes')], undefined],
    [[ids('id'), a, b, empty('extra')], IDS],
    [[ids('id'), a, b, empty('p'), empty('q')], IDS],
    [[empty('extra'), a, empty('other'), b], undefined],
    [[ids('id'), a, b, ['flag', ['matrix', null, null]]], IDS],
    [
      [a, b, ['notes', [null, 'ok', null]]],
      ['', 'ok', ''],
    ],
    [[ids('id'), a, ['comment', [null, '2nd try', null]], b], IDS],
    [
      [a, ['tree', ['oak', 'elm', 'yew']], b],
      ['oak', 'elm', 'yew'],
    ],
    [[a, ids('user_id'), b], IDS],
    [[ids(''), a, b], IDS],
    [[a, b, ids('Unnamed: 0')], IDS],
    [[a, b, ids('__index_level_0__')], IDS],
    [
      [['row', [1, 2, 3]], a, b],
      ['1', '2', '3'],
    ],
    [
      [['quarter', ['2024Q1', '2024Q2', '2024Q3']], a, b, ['took', times(3, () => '0 days 00:00:05')]],
      ['2024Q1', '2024Q2', '2024Q3'],
    ],
  ])('the rows of %j are those of a and b', async (frame, labels) => {
    const array = await read(frame);
    expect([array.shape, array.numbers, await array.readLabels?.()]).toEqual([[3, 2], GRID, labels]);
  });

  test('the vector is the one column that is neither ids nor empty', async () => {
    expect((await decodeOne(Buffer.from(write([ids('id'), a, empty('notes')])))).numbers).toEqual(a[1]);
  });

  test('a first column of integers that does not count is data, and keeps its place', async () => {
    const { numbers } = await read(
      [
        ['age', [31, 7, 52]],
        ['0', a[1]],
        ['1', b[1]],
      ],
      { header: true },
    );
    expect(numbers).toEqual([31, 1.5, -2.5, 7, 4.5, 0.25, 52, 7.5, 8.5]);
  });

  test.each([
    [[['n', [0, 1, 2]], a, b]],
    [[['tree', ['oak', 'elm', 'yew']], ['n', [1, 2, 3]], a, b]],
    [[ids('index'), a, b]],
  ])('%j is in doubt until index says', async (frame) => {
    await expect(read(frame)).rejects.toMatchObject({ remedies: [{ index: true }, { index: false }] });
    expect((await read(frame, { index: true })).numbers).toEqual(GRID);
    expect((await read(frame, { index: false })).shape).toEqual([3, 3]);
  });

  test.each([
    ['a gap among numbers', [a, ['b', [1.5, null, 2.5]]]],
    ['a column with one number', [a, b, ['c', [null, 2.5, null]]]],
    [
      'counts beside vectors that are not read',
      [
        ['page', [7, 3, 5]],
        ['tokens', [4, 9, 2]],
        ['embedding', times(3, () => 'AAAAvw==')],
      ],
    ],
    ['counts beside vectors that are missing', [['tokens', [4, 9, 2]], empty('embedding')]],
  ])('%s is refused', async (_name, frame) => {
    await expect(read(frame)).rejects.toMatchObject({ code: 'invalid_input' });
  });

  test('columns are picked by number, and y is never the column that x picked', async () => {
    const arrays = await decodeFile(Buffer.from(write([a, b])), ['2', '1']);
    expect(arrays.map(numbersIn)).toEqual([b[1], a[1]]);
    await expect(decodeFile(Buffer.from(write([ids('id'), a])), ['a', 'y'])).rejects.toThrow('add y=x');
  });

  test('labels cost nothing until they are read, and are then counted and read in slices', async () => {
    const words = times(9000, (row) => `word ${row}`);
    let reserved = 0;
    const context = Object.assign(recordingContext(), {
      reserveHeap: async (bytes) => {
        reserved += bytes;
      },
    });
    const array = await read(
      [['name', words], ...['a', 'b'].map((name) => [name, times(9000, Math.sqrt)])],
      {},
      context,
    );
    const [reservedBefore, pausesBefore] = [reserved, context.pauses];
    expect((await array.readLabels()).join()).toBe(words.join());
    expect(reserved - reservedBefore).toBeGreaterThan(2 * words.join('').length);
    expect(context.pauses).toBeGreaterThan(pausesBefore);
  });
});

test.each([
  ['id,value,notes\n101,1.5\n108,4.5\n115,7.5'],
  ['id;value;notes\r\n101;1,5;\r\n108;4,5;\r\n115;7,5;\r\n'],
  ['id value notes\n101 1.5\n108 4.5\n115 7.5'],
  ['Report,,\n,value,extra\n0,1.5,\n1,4.5,\n2,7.5,'],
  ['id,value,notes\n101,1.5,NA\n108,4.5,NA\n115,7.5,NA'],
  ['id,value,done\n101,1.5,x\n108,4.5,\n115,7.5,'],
  [`id,value,extra\n${times(3, (row) => `${101 + 7 * row},${a[1][row]},,`).join('\n')}`],
])('the header of %j is kept', async (text) => {
  expect((await decodeOne(Buffer.from(text))).numbers).toEqual(a[1]);
});

test('a first note may come far below the first rows, and in the middle of a wide table', async () => {
  const names = times(80, (at) => (at === 40 ? 'extra' : `c${at}`));
  const row = (note) => `7,${names.map((name, at) => (name === 'extra' ? note : at))},${note}\n`;
  const text = `id,${names},more\n${row('').repeat(100)}${row('late')}`;
  const { shape, numbers } = await decodeOne(Buffer.from(text), { name: 'matrix', kind: 'rows' });
  expect([shape, numbers.slice(-79)]).toEqual([[101, 79], times(80, Number).filter((at) => at !== 40)]);
});

test('a title with commas in it is no header', async () => {
  expect((await decodeOne(Buffer.from('Taken at dawn, noon, and dusk\n1.5,2.5\n3.5,4.5'))).shape).toEqual([
    2, 2,
  ]);
});

test.each([
  ['value,notes\n1.5,\n,\n7.5,', /line 3 .*blank line/],
  ['name,value,notes\noak,1.5,\n#2,4.5,\nyew,7.5,', /line 3 .*comment or a row/],
  ['a,b,c\n1.5,,2.5', /empty cell/],
])('a missing value in %j is not taken for an empty column', async (text, message) => {
  await expect(decodeOne(Buffer.from(text))).rejects.toThrow(message);
});
