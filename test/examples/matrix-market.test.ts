import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { times } from '../../examples/matrix.ts';
import { parseMatrixMarket } from '../../examples/matrix-market.ts';

const file = (kind, ...lines) => `%%MatrixMarket matrix ${kind}\n${lines.join('\n')}\n`;
const symmetric = (...lines) => file('coordinate real symmetric', ...lines);
const general = (...lines) => file('coordinate real general', ...lines);
const PLAIN = symmetric('% a comment', '3 3 4', '1 1 4', '3 1 -1', '2 2 5', '3 3 6');
const utf16 = () => Buffer.from(`\ufeff${PLAIN}`, 'utf16le');

test.each([
  ['the lower triangle', PLAIN],
  ['the upper triangle', PLAIN.replace('3 1 -1', '1 3 -1')],
  ['both triangles', general('3 3 5', '3 3 6', '1 1 4', '3 1 -1', '1 3 -1', '2 2 5')],
  ['a symmetric array', file('array integer symmetric', '3 3', 4, 0, -1, 5, 0, 6)],
  ['a general array', file('array real general', '3 3', 4, 0, -1, 0, 5, 0, -1, 0, 6)],
  ['Fortran exponents', PLAIN.replace('1 1 4', '1 1 +.4D+01')],
  ['capitals, tabs and blank lines', PLAIN.toUpperCase().replaceAll(' ', '\t').replaceAll('\n', ' \n\n')],
  ['a byte-order mark and CRLF', `\ufeff${PLAIN.replaceAll('\n', '\r\n')}`],
  ['UTF-16LE', utf16()],
  ['UTF-16BE', utf16().swap16()],
  ['gzip', gzipSync(PLAIN)],
])('reads %s', (_, content) => {
  const matrix = parseMatrixMarket(Buffer.from(content));
  expect([...times(matrix, Float64Array.of(1, 10, 100))]).toEqual([-96, 50, 599]);
});

test.each([
  ['', /line 1: expected the banner/],
  ['1,2\n3,4', /line 1: expected the banner/],
  [
    file('coordinate pattern symmetric', '1 1 1', '1 1'),
    /expected real or integer values, received .*pattern/,
  ],
  [file('coordinate complex hermitian', '1 1 1', '1 1 1 0'), /expected real or integer values/],
  [file('coordinate real skew-symmetric', '2 2 1', '2 1 1'), /expected a symmetric or general matrix/],
  [symmetric(), /expected the matrix's size/],
  [symmetric('2 2'), /line 2: expected "rows columns entries"/],
  [general('2 3 1', '1 1 1'), /line 2: expected a square matrix/],
  [PLAIN.replace('3 3 6\n', ''), /expected 4 entries, as line 3 says, received 3: is the file truncated/],
  [PLAIN.replace(' 6\n', ''), /line 7: expected "row column value"/],
  [PLAIN.replace('3 3 6\n', '3 3 6e'), /line 7: expected a finite value/],
  [`${PLAIN}2 1 1`, /expected 4 entries, as line 3 says, received 5$/],
  [symmetric('1 1 1', '0 0 1'), /line 3: expected a row and a column from 1 to 1/],
  [symmetric('1 1 1', '1 1 1,5'), /line 3: expected a finite value/],
  [symmetric('1 1 1', '1 1 1e999'), /line 3: expected a finite value/],
  [symmetric('2 2 2', '2 1 1', '1 2 1'), /line 4: expected each entry once, in one triangle only/],
  [general('2 2 3', '1 1 2', '2 2 2', '2 1 1'), /symmetric matrix, received A\(2, 1\) = 1 and A\(1, 2\) = 0/],
  [symmetric('2 2 2', '1 1 1', '2 2 -3'), /positive definite matrix, received A\(2, 2\) = -3/],
  [symmetric('9000000000 9000000000 1', '1 1 1'), /positive definite matrix, received A\(2, 2\) = 0/],
])('refuses %j', (content, message) => {
  expect(() => parseMatrixMarket(Buffer.from(content))).toThrow(message);
});
