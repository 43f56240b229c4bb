// Tables as pandas saves them, where an index or a header could pass for data.

import { expect, test } from 'vitest';
import { MATRIX, read, readRows, savedAs } from './read.ts';

const ROWS = [
  [1.5, -2.5, 0.5],
  [4.5, 0.25, -6.5],
  [7.5, 8.5, 0.75],
];
/** `lineOf` gets a row's numbers with commas between them. */
const tableOf = (header, lineOf = (cells, _row) => cells) =>
  [header, ...ROWS.map((cells, row) => lineOf(cells.join(), row))].join('\n');
const blanks = (text) => text.replaceAll(',', ' ');
const TITLES = ['Emma', '3.5', 'Ulysses'];

test.each([
  tableOf(',id,a,b,c', (cells, row) => `${row},${100 + 7 * row},${cells}`),
  tableOf(',Unnamed: 0,a,b,c', (cells, row) => `${row},${row},${cells}`),
  tableOf(',Unnamed: 0.1,Unnamed: 0,0,1,2', (cells, row) => `${row},${row},${2 * row},${cells}`),
  tableOf(',word,0,1,2', (cells, row) => `${row},oak,${cells}`),
  tableOf('row,user_id,a,b,c', (cells, row) => `${row},${9 - row},${cells}`),
  tableOf(',1,2,3', (cells, row) => `${100 + 7 * row},${cells}`),
  tableOf('title,a,b,c', (cells, row) => `${TITLES[row]},${cells}`),
  tableOf('a,b,c,file_name', (cells, row) => `${cells},${['2 Fast', '1984', 'Emma'][row]}`),
  JSON.stringify(ROWS.map(([a, b, c], row) => ({ 'Unnamed: 0': row, title: TITLES[row], a, b, c }))),
])('only the numbers of %j are the rows', async (text) => {
  for (const content of savedAs(text)) expect((await readRows(content)).rows).toEqual(ROWS);
});

test.each([
  [tableOf('0,1,2,label', (cells) => `${cells},oak`), { header: true }],
  [tableOf('name,1,2,3', (cells) => `oak,${cells}`), { header: true }],
  [blanks(tableOf('0,1,2')), { header: true }],
  [tableOf('a,b,c', (cells, row) => `${100 + 7 * row},${cells}`), { index: true }],
  [blanks(tableOf('a,b,c', (cells, row) => `${100 + 7 * row},${cells}`)), { index: true }],
  [tableOf(',index,a,b,c', (cells, row) => `${row},${3 * row},${cells}`), { index: true }],
])('%j is in doubt until it has %j', async (text, remedy) => {
  await expect(read(text, MATRIX)).rejects.toMatchObject({ remedies: expect.arrayContaining([remedy]) });
  expect((await readRows(text, remedy)).rows).toEqual(ROWS);
});

test.each([
  ['0,1,yes\n1,0,no\n1,1,no', [3, 2]],
  ['1,2,3\n4,5.5,6.5\n7.5,8.5,9.5\n1.5,2.5,3.5', [4, 3]],
  ['1 2 3\n0.5 1.5 2.5', [2, 3]],
  [tableOf('1,2,3'), [4, 3]],
  [blanks(tableOf('1,2,3')), [4, 3]],
  ['run 1,0.5,1.5\nrun 2,2.5,3.5', [2, 2]],
])('%j is in no doubt', async (text, shape) => {
  expect((await read(text, MATRIX))[0].shape).toEqual(shape);
});

test.each([
  ['oak 0.5,1.5,2.5\nfen -1,3.5,4.5', /"oak 0.5" may be a label and the first number/],
  ['oak: 0.5, 1.5, 2.5\nfen: 1e-7, 3.5, 4.5', /may be a label and the first number/],
  ['n_tokens,a\n5,0.5\nmany,1.5\n7,2.5', /line 3 .*"many"/],
  ['a,b\n1.5,abc\n2.5,3.5\n4.5,5.5', /line 2 .*"abc"$/],
  ['1 1:0.5 2:1.5\n0 1:2.5 2:3.5\n1 1:4.5 2:5.5', /"1:0.5"$/],
  ['id,v\n1,0.5 1.5 2.5\n2,3.5 4.5 5.5', /in brackets/],
  ['{"index":0,"embedding":"AAAAvw=="}\n{"index":1,"embedding":"7ADAPw=="}', /base64/],
  ["{'embedding': [0.5, 1.5]}", /json.dump/],
])('refuses %j', async (text, message) => {
  await expect(read(text, MATRIX)).rejects.toThrow(message);
});
