import { expect, test } from 'vitest';
import { recordingContext } from '../../support/decode.ts';
import { MATRIX, PAIR, read, readRows, savedAs } from './read.ts';

const file = (kind, ...lines) => `%%MatrixMarket matrix ${kind}\n${lines.join('\n')}\n`;
const general = (...lines) => file('coordinate real general', ...lines);
const symmetric = (...lines) => file('coordinate real symmetric', ...lines);
const vector = (kind, ...lines) => file(kind, ...lines).replace('matrix', 'vector');
const HARWELL_BOEING = `A small matrix                   KEY
    3    1    1    1
RUA          2     2     2     0
(3I2)        (2I2)       (2E8.1)
 1 2 3
 1 2
 1.5E+00 2.5E+00
`;
const PLAIN = symmetric('% a comment', '3 3 4', '1 1 4', '3 1 -1', '2 2 5', '3 3 6');
const SYMMETRIC = '4,0,-1;0,5,0;-1,0,6';

test.each([
  [PLAIN, SYMMETRIC],
  [PLAIN.replace('3 1 -1', '1 3 -1'), SYMMETRIC],
  [PLAIN.replace('1 1 4', '1 1 +.4D+01'), SYMMETRIC],
  [PLAIN.toUpperCase().replaceAll(' ', '\t').replaceAll('\n', ' \n\n'), SYMMETRIC],
  [PLAIN.slice(1), SYMMETRIC],
  [file('array integer symmetric', '3 3', 4, 0, -1, 5, 0, 6), SYMMETRIC],
  [file('array real general', '%', '2 3', 1, 4, 2, 5, 3, 6), '1,2,3;4,5,6'],
  [file('array real general', '2 1', 1, 2), '1;2'],
  [file('array real skew-symmetric', '3 3', 1, 2, 3), '0,-1,-2;1,0,-3;2,3,0'],
  [file('coordinate real skew-symmetric', '2 2 1', '2 1 1.5'), '0,-1.5;1.5,0'],
  [file('coordinate pattern general', '2 3 2', '1 3', '2 1'), '0,0,1;1,0,0'],
  [file('coordinate pattern symmetric', '2 2 2', '2 1', '2 2'), '0,1;1,1'],
  [general('3 2 3', '1 2 0.5', '2 1 7', '1 2 0.25'), '0,0.75;7,0;0,0'],
  [general('1 2 0'), '0,0'],
])('%j is the dense matrix', async (text, expected) => {
  for (const content of savedAs(text)) expect((await readRows(content)).rows.join(';')).toBe(expected);
});

test.each([
  [file('coordinate complex hermitian', '1 1 1', '1 1 1 0'), /line 1 .*real or integer values/],
  [file('array pattern general', '1 1'), /real or integer values/],
  [file('coordinate real', '1 1 1', '1 1 1'), /a field and a symmetry/],
  ['%%MatrixMarket tensor array real general\n2\n1\n2', /"matrix"/],
  [vector('array real symmetric', 2, 1, 2), /a general "vector"/],
  [vector('array real general', '2 2', 1, 2, 3, 4), /line 2 .*"length"/],
  [vector('array real general', 3, 1, 2), /expected 3 entries/],
  [vector('coordinate real general', '3 1', '4 1.5'), /line 3 .*from 1 to 3/],
  [vector('coordinate real general', '3 1', '1 2 1.5'), /line 3 .*a column from 1 to 1/],
  ['4 5 3\n1 2 4\n3 5 8\n4 1 5', /line 1 .*sparse matrix.*header=false/],
  ['% rows columns entries\n4 5 2\n1 2 4\n3 5 0.5', /line 2 .*sparse matrix/],
  ['4,5,2\n0,0,4\n3,4,1', /line 1 .*sparse matrix/],
  ['4 5 3\n1 2\n3 5\n4 1', /line 1 .*expected 2 cells/],
  ['2 1\n1.5\n2.5', /line 1 .*expected 1 cell/],
  [HARWELL_BOEING, /Harwell-Boeing.*scipy.io.hb_read/],
  [HARWELL_BOEING.toLowerCase().replaceAll('\n', '\r\n'), /Harwell-Boeing/],
  [`Results\n${PLAIN}`, /line 1 .*"rows columns entries"/],
  [vector('array real general', 2, 1.5, 2.5).slice(2), /line 1 .*"length"/],
  [symmetric(), /expected the matrix's size/],
  [symmetric('2 2'), /line 2 .*"rows columns entries"/],
  [symmetric('2 3 1', '1 1 1'), /line 2 .*a square matrix/],
  [general('0 3 0'), /not empty/],
  [
    PLAIN.replace('3 3 6\n', ''),
    /expected 4 entries, as line 3 says, received 3; the file may be incomplete/,
  ],
  [`${PLAIN}2 1 1`, /expected 4 entries, as line 3 says, received 5$/],
  [PLAIN.replace(' 6\n', ''), /line 7 .*"row column value"/],
  [PLAIN.replace('3 3 6\n', '3 3 6e'), /line 7 .*a finite value/],
  [general('1 1 1', '0 1 1'), /line 3 .*a row from 1 to 1/],
  [general('2 2 1', '1 3 1'), /line 3 .*a column from 1 to 2/],
  [general('1 1 1', '1 1 1,500'), /line 3 .*a finite value/],
  [general('1 1 1', '1 1 1e999'), /line 3 .*a finite value/],
  [symmetric('2 2 2', '2 1 1', '1 2 1'), /line 4 .*one triangle only/],
  [file('coordinate real skew-symmetric', '2 2 1', '1 1 1'), /line 3 .*diagonal/],
  [PLAIN, /y=x/, PAIR],
  [PLAIN, /has no members/, { x: 'a' }],
])('refuses %j', async (content, message, options = MATRIX) => {
  await expect(read(content, options)).rejects.toThrow(message);
});

test.each([
  vector('array real general', '% a comment', 3, 1.5, 0, -2),
  vector('array real', '3 1', 1.5, 0, -2),
  vector('coordinate real general', '3 2', '3 -2', '1 1.5'),
  vector('coordinate real general', 3, '1 1.5', '2 0', '3 -2'),
  vector('coordinate real general', '3 1 2', '1 1 1.5', '3 1 -2'),
])('%j is a vector', async (text) => {
  for (const content of savedAs(text))
    expect(await read(content)).toEqual([{ shape: [3], values: [1.5, 0, -2] }]);
});

test('integers that could not be places within the first line are a table', async () => {
  expect((await readRows('4 5 2\n1 2 4\n9 5 8')).rows.join(';')).toBe('4,5,2;1,2,4;9,5,8');
});

test('a matrix that is too large when dense is refused before any room is taken', async () => {
  const context = recordingContext();
  const text = general('9000000000 9000000000 1', '1 1 1');
  await expect(read(text, { ...MATRIX, context })).rejects.toMatchObject({ code: 'body_too_large' });
  expect(context.allocated).toEqual([]);
});
