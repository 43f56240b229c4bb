import { describe, expect, test } from 'vitest';
import { decodeArrays } from '../../../src/formats/decode.ts';
import { parseJsonObject } from '../../../src/formats/json/parse.ts';
import { recordingContext } from '../../support/decode.ts';
import { accountOf, MATRIX, PAIR, read } from './read.ts';

const utf16 = (text) => Buffer.from(text, 'utf16le');

describe('one vector', () => {
  test.each([
    ['1.5\n-2\n30\n'],
    ['1.5, -2, 30'],
    ['1.5,-2,30,\r\n'],
    ['1.5|-2|30'],
    ['Report\n""\nweight\n1.5\n-2\n30'],
    ['v\n１．５\n-2\n30'],
    ['Results\nweight\n1.5\n-2\n30', { header: true }],
    ['1.5\r-2\r30\r'],
    ['1.5\r\r\n-2\r\r\n30\r\r\n'],
    ['\ufeffweight\r\n1.5\r\n-2\r\n30\r\n\r\n\x1a'],
    ['Run 3 results, final\n\nbody weight\n1.5\n-2\n30'],
    ['Experiment 1\n1.5 -2 30'],
    ['# made today\n1.5 # first\n% so\n-2\n30'],
    ['# t x\n0 1.5\n1 -2\n2 30\n'],
    ['# t,x\n0.5,1.5\n1,-2\n2,30\n'],
    ['# t, x\n0.5 1.5\n1 -2\n2 30\n'],
    ['[ 1.5 -2.\n 30. ]'],
    ['array([ 1.5, -2. , 30. ], dtype=float32)'],
    ["tensor([ 1.5000, -2.0000, 30.0000], device='cuda:0')"],
    ['x = [1.5; -2; 30];'],
    ['(1.5, -2, 30)'],
    ['c(1.5, -2, 30)'],
    ['[1]  1.5 -2.0\n[3] 30.0\n'],
    ['   1.5000000e+00\t  -2.0000000e+00\t   3.0000000e+01\t\n'],
    ['# Created by Octave\n# name: v\n# type: matrix\n# rows: 1\n# columns: 3\n 1.5 -2 30\n\n\n'],
    ['"","v"\n"1",1.5\n"2",-2\n"3",30\n'],
    ['"v"\n"1" 1.5\n"2" -2\n"3" 30\n'],
    ['"";"v"\n"1";1,5\n"2";-2\n"3";30\n'],
    [' 0.15D+01 -0.2+001\n 3.Q1\n'],
    [',0\n0,1.5\n1,-2.0\n2,30.0\n'],
    [',0\n7,1.5\n3,-2.0\n9,30.0\n'],
    ['0\n1.5\n-2.0\n30.0\n', { header: true }],
    ['Unnamed: 0,v\n0,1.5\n1,-2\n2,30\n'],
    ['id,v\n1,1.5\n2,-2\n3,30\n'],
    ['date,v\n2024-01-01,1.5\n2024-01-02,-2\n2024-01-03,30\n'],
    ['a,1.5\nb,-2\nc,30\n'],
    ['# seed,42\nitem,x\n"#1",1.5\n# a note\nb,-2\nc,30\n'],
    ['# seed,42\nt,x\n1,1.5\n#2,7\n# 3,8\n########\n4,-2\n5,30\n'],
    [',a,b\n0,1.5,9\n1,-2,9\n2,30,9\n', { x: '2' }],
    ['note, X \n"a, ""b""\nc",1.5\n,-2\nNA,30\n'],
    ['0,1.5\n1,-2\n2,30\n', { index: true }],
    ['0,1.5\n1,-2\n2,30\n', { x: '2' }],
    ['a,b,c\n1.5,-2,30'],
    ['sep=;\r\nx;z\r\n1,5;1\r\n;\r\n-2;1\r\n30;1'],
    ['Report 2024,,\n,,\nx,z,\n1.5,,\n-2,n/a,\n30,1,\n'],
    [',\n,1.5\n,-2\n,30'],
    ['x\n1,5\n-2\n30'],
    ['[np.float64(1.5), np.int64(-2), np.float32(30.0)]'],
    ['(np.float64(1.5), np.float64(-2.0), np.float64(30.0))'],
    ['np.float64(1.5)\nnp.float64(-2.0)\nnp.float64(30.0)'],
    ['[tensor(1.5000, grad_fn=<AddBackward0>), tensor(-2.), tensor(30)]'],
    ['tensor([ 1.5000, -2.0000, 30.0000],\n       grad_fn=<MulBackward0>)'],
    ['Parameter containing:\ntensor([ 1.5000, -2.0000, 30.0000], requires_grad=True)'],
    ['Array([ 1.5, -2. , 30. ], dtype=float32, weak_type=True)'],
    ['tf.Tensor([ 1.5 -2.  30. ], shape=(3,), dtype=float32)'],
    ['{1.5,-2,30}'],
    ['0x1.8p+0\n-0x1p+1\n0X1.EP4'],
    ['x,y\n0x1.8000000000000p+0,1\n-0x8p-2,2\n0xf.0p+1,3'],
    ['id,v\n101,1.5\n205,-2\n309,30'],
    ['3\n1.5\n-2.0\n30.0', { header: true }],
    ['0 2\n0 1.5\n1 -2.0\n2 30.0', { header: true, index: true }],
    ['1,5\n-2,0\n30,0', { decimal: 'comma' }],
    ['1,5 -2,0 30,0'],
    ['"1,5"\n"-2"\n"30"'],
    ['1.5\u00a0\u22122\u00a030'],
    ['150%\n($2.00)\n30 €'],
    [utf16('\ufeff1.5\t-2\t30')],
    [utf16('1.5\t-2\t30')],
    [utf16('1.5\t-2\t30').swap16()],
    [Buffer.from('n;Gr\xf6\xdfe \x80\n5;1,5\x80\n5;-2\n5;30', 'latin1'), { x: 'größe €' }],
    ['[1.5,-2,30]'],
    ['{"X": [1.5,-2,30], "note": "a"}'],
    ['{"0":1.5,"1":-2,"2":30}'],
    ['{"x":{"0":1.5,"1":-2,"2":30},"z":[1]}'],
    ['{"v":{"0":1.5,"1":-2,"2":30}}'],
    ['{"name":null,"index":[0,1,2],"data":[1.5,-2,30]}'],
  ])('%j', async (content, options = {}) => {
    const [{ values }] = await read(content, options);
    expect(values).toEqual([1.5, -2, 30]);
  });

  test.each([
    ['"1,234.5","2,000"', [1234.5, 2000]],
    ['1.234,5;2.000', [1234.5, 2000]],
    ['1\u202f234,5\n2\u202f000', [1234.5, 2000], { decimal: 'comma' }],
    ["1'234.5;2'000", [1234.5, 2000]],
    ['1.234\n2.000', [1.234, 2]],
    ['1.234;2.000', [1234, 2000], { decimal: 'comma' }],
    ['0\n1\n2', [0, 1, 2]],
    ['0\n1.0\n2.0', [0, 1, 2], { header: false }],
    ['1,2', [1, 2]],
    ['2\n1.5\n2.5', [2, 1.5, 2.5], { header: false }],
    ['2\n1.5\n3', [2, 1.5, 3]],
    ['3\n1.5\n2.5', [3, 1.5, 2.5]],
    ['0 1\n0 5\n1 7', [0, 1, 0, 5, 1, 7]],
    ['2.0\n1.5\n2.5', [2, 1.5, 2.5]],
    ['2 2\n5 8\n1 9', [2, 2, 5, 8, 1, 9]],
    ['Vd,Id\n1,0.5\n2,0.25', [1, 0.5, 2, 0.25], { header: false }],
    ['0x1p-1074 0x1.8p-1075 0x1p-1075 0x1.fffffffffffffp+1023', [5e-324, 5e-324, 0, Number.MAX_VALUE]],
    ['0x1.00000000000008p0 0x1.000000000000081p0 0x1.00000000000018p0', [1, 1 + 2 ** -52, 1 + 2 ** -51]],
    ['1.1% 1.0-310 1e-400 9007199254740993', [0.011, 1e-310, 0, 2 ** 53]],
  ])('%j', async (content, values, options = {}) => {
    expect((await read(content, options))[0].values).toEqual(values);
  });
});

test.each([
  ['x,y\n1,4\n2,5\n3,6'],
  ['Y\tX\n4\t1\n\n5\t2\n6\t3'],
  [',x,y\n0,1,4\n1,2,5\n2,3,6'],
  ['   x  y\n0  1  4\n1  2  5\n2  3  6'],
  ['"x" "y"\n"1" 1 4\n"2" 2 5\n"3" 3 6'],
  ['# x y\n1 4\n2 5\n3 6'],
  ['x,1,2,3\ny,4,5,6'],
  ['1 4\n2 5\n3 6', { index: false }],
  ['4,1\n5,2\n6,3', { x: '2', y: '1' }],
  [',0,1\n0,1,4\n1,2,5\n2,3,6', { x: '0', y: '1' }],
  ['# name: y\n# type: matrix\n 4 5 6\n\n# name: x\n# type: matrix\n 1\n 2\n 3\n'],
  ['{"x":{"0":1,"1":2,"2":3},"y":{"0":4,"1":5,"2":6}}'],
  ['{"0":{"x":1,"y":4},"1":{"x":2,"y":5},"2":{"x":3,"y":6}}'],
  ['[{"x":1,"y":4},{"x":2,"y":5},{"y":6,"x":3}]'],
  ['{"x":1,"y":4}\n{"x":2,"y":5}\n{"x":3,"y":6}\n'],
  ['{"columns":["x","y"],"index":[0,1,2],"data":[[1,4],[2,5],[3,6]]}'],
  [
    '{"schema":{"primaryKey":["index"]},"data":[{"index":0,"x":1,"y":4},{"index":1,"x":2,"y":5},{"index":2,"x":3,"y":6}]}',
  ],
])('two vectors from %j', async (content, options = {}) => {
  const arrays = await read(content, { ...PAIR, ...options });
  expect(arrays.map(({ values }) => values)).toEqual([
    [1, 2, 3],
    [4, 5, 6],
  ]);
});

test.each([
  ['1,2,3\n4,5,6'],
  ['[[1. 2. 3.]\n [4. 5. 6.]]'],
  ['[1 2 3; 4 5 6]'],
  ['[1, 2, 3]\n[4, 5, 6]\n'],
  ['{1,2,3}\r\n{4,5,6}'],
  ['[array([1., 2., 3.], dtype=float32), array([4., 5., 6.], dtype=float32)]'],
  ['tensor([[1., 2., 3.],\n        [4., 5., 6.]], grad_fn=<AddmmBackward0>)'],
  ['user_id,a,b,c\n17,1,2,3\n4,4,5,6', MATRIX],
  ['a,b,c,uuid\n1,2,3,3f2a\n4,5,6,77', MATRIX],
  ['index,a,b,c\n17,1,2,3\n4,4,5,6', { ...MATRIX, index: true }],
  ['matrix,1,2,3\nother,4,5,6', MATRIX],
  [',0,1,2\n0,1,2,3\n1,4,5,6'],
  ['0,1,2\n1,2,3\n4,5,6', { header: true }],
  ['"","V1","V2","V3"\n"1",1,2,3\n"2",4,5,6'],
  ['a,b,c\n1,2,3\n4,5,6', MATRIX],
  ['a,b,c\n1,2,3\n4,5,6', { header: false }],
  ['name,a,b,c\nfirst,1,2,3\nsecond,4,5,6', MATRIX],
  ['{"columns":[0,1,2],"data":[[1,2,3],[4,5,6]]}'],
])('a grid from %j', async (content, options = {}) => {
  expect(await read(content, options)).toEqual([{ shape: [2, 3], values: [1, 2, 3, 4, 5, 6] }]);
});

test.each([
  ['', /received none/],
  ['1,5\n2,5\n', /line 1 .*decimal=comma/],
  ['weight\n1,5\n2,5\n', /line 2 .*decimal=comma/],
  ['1,000,000\n2,500,000', /thousands/],
  ['1,234', /comma/],
  ['1,234.5\n2,345.5', /thousands/],
  ['1\n2\n3\n4\n5,5\n6', /comma/],
  ['1,5, 2,5', /only some commas/],
  ['"1,234"\n"5"', /1234 with a decimal point and 1.234 with/],
  ['1.234;2.345', /decimal=point/],
  ['1,5;2.5', /"2.5"; the decimal mark is a comma/],
  ['1\nabc\n3', /line 2 .*x\[1\], received "abc"/],
  ['x\nabc\n2\n3', /line 2 .*"abc"/],
  ['weight\nabc\n2\n3', /line 2 .*header=true/],
  ['weight\nabout 15\n2\n3', /line 2 /],
  ['about 1.5\n2\n3', /line 1 /],
  ['1.O\n2\n3', /line 1 .*header=true/],
  ['l.5\n2\n3', /"l.5"/],
  ['NA\n2\n3', /missing/],
  ['1\n#N/A\n3', /#N\/A/],
  ['1\n2kg\n3', /"2kg"/],
  ['1\n0x10\n3', /"0x10"/],
  ['1\n\n3\n4', /line 2 .*blank line/],
  ['v\n1\n""\n3', /line 3 .*empty cell/],
  ['1,,3', /empty cell/],
  ['x,y\n1,4\n2\n3,6', /line 3 .*y\[1\]/, PAIR],
  ['x,y\n1,4\n2,5,5\n3,6', /line 3 .*expected 2 cells/, PAIR],
  ['x,y\n1,5,4,5\n2,5,5,5', /as in the header/, PAIR],
  ['x,y\n1,a\n2,5\n3,6', /line 2 .*"a"/, PAIR],
  ['1 2 3\n4 5', /line 2 .*expected 3 cells/],
  ['1 2\n3 4 5\n6 7 8', /line 1 /],
  ['0\n1.5\n2.0', /header=true or header=false/],
  ['0,1\n1.5,2.5', /header=true or header=false/],
  ['0,1.5\n1,2.5\n2,3.5', /index=true/],
  ['a,b\n1,2\n3,4', /"a", "b"; add x=a or x=b or header=false/],
  ['x,x\n1,2\n3,4', /once/],
  ['1.5 2 3 4 5\n3 4 5 6 7', /by its number from 1 to 5/, PAIR],
  ['1\n2', /y=x/, PAIR],
  ['k,v\na,1\nb,2\nTotal,3', /line 4 .*summary/],
  ['1\n"2\n3', /line 2 .*closing quote/],
  [' 3*1.0 2.0', /repeat count/],
  [' *****\n 2.0', /asterisks/],
  ['(1+2j)\n(3+4j)', /complex/],
  ['[1 2 ... 9]', /ellipsis/],
  ['[1,5 2,5]', /commas between all/],
  ['[[1,2],[3]]', /a row of 2/],
  ['[1,[2]]', /inside 1 brackets/],
  ['[1,2', /closing bracket/],
  ['[1,2] [3,4]', /after it/],
  ['x = [1,2]\ny = [3,4]', /after it/],
  ['[1,2]\n[3]', /line 2 .*shape \(2,\), as before/],
  ['[0, 10)', /closes none of its kind/],
  ['[1,null]', /x\[1\]/],
  ['tensor([1., 2.], scale=0.1)', /closing parenthesis/],
  ['[np.complex128(1+2j)]', /np.complex128/],
  ['1\n0x1.8\n3', /"0x1.8"/],
  ['  3\n 1.5\n 2.0\n 3.5', /line 1 .*count .*header=true or header=false/],
  ['3 2\n1.5 2.5\n3.5 4.5\n5.5 6.5', /line 1 .*count/],
  ['3 3 2\n1 1 0.5\n3 2 1.5', /line 1 .*sparse/],
  ['0 2\n0 5.0e-01\n1 4.0e+00\n2 5.0e-01', /line 1 .*hypre.*header=true&index=true/],
  ['6 7\n6 5.0e-01\n7 4.0e+00', /hypre/, { x: '2' }],
  ['version https://git-lfs.github.com/spec/v1\noid sha256:82aaedf1\nsize 10747\n', /Git LFS/],
  ['outs:\n- md5: a304afb9\n  size: 14\n  path: x.csv', /DVC/],
  ['<!DOCTYPE html>\n<p>\n404', /HTML/],
  ['kind archive\ndigest abc\nsize 10747\n', /line 3 .*only number/],
  ['id,embedding\n7,AAAAvw==\n9,AADAPw==', /base64/],
  [',text\n0,red\n1,blue', /looks like ids/],
  ['index,a,b\n17,1,2\n4,4,5', /index=true or index=false/, MATRIX],
  ['item x\na 1\n% 2\nc 3', /line 3 .*comment or a row/],
  ['url,x\na,1\n//b,2\nc,3', /line 3 .*comment or a row/],
  ['{"x":{},"y":{}}', /empty JSON object/, PAIR],
  ['{}', /empty JSON object/],
  ['# name: v\n# type: matrix\n# rows: 3\n# columns: 1\n 1\n 2\n', /expected 3 numbers/],
  ['# name: r\n# type: range\n1 5 1', /"range"/],
  ['{"x":{"a":1,"b":2},"y":{"b":1,"a":2}}', /same labels/, PAIR],
  ['{"1":1.5,"0":2.5}', /rising order/],
  ['[{"x":1},{"z":2}]', /every record/],
  ['1\n2', /dtype is float32/, { dtype: 'float32' }],
  ['item,x,y\n#1,1,10\n#2,2,20\nC,3,30\n', /line 2 .*comment or a row/, PAIR],
  ['item;x\r\na;1\r\nb;2\r\n% growth;3\r\n', /line 4 .*comment or a row/],
  ['#1,1.5\nb,2\n', /line 1 .*comment or a row/],
  ['item x\na 1\n#2 2\nc 3', /line 3 .*comment or a row/],
  ['x,y\n1,10\n# units,20\n3,30', /line 3 .*comment or a row/, PAIR],
  ...['#¡DIV/0!', '#¿NOMBRE?', '#NÚM!', '#ЗНАЧ!', '#N/D', '#Н/Д'].flatMap((error) => [
    [`x;y\n1;10\n${error};20\n3;30\n`, /line 3 .*missing value/, PAIR],
    [`1\n${error}\n3\n`, /line 2 .*missing value/],
  ]),
  ['x;y\n1;10\n########;20\n3;30\n', /line 3 .*missing value/, PAIR],
  ['v\n1 000\n2 500\n', /line 2 .*space/, { x: 'v' }],
  ['12 500\n7 000\n', /line 2 .*space/],
  [',a,b\n0,1.5,10.5\n1,2.5,20.5\n', /column 1, which is the index/, { x: '1' }],
  ['0,1.5\n1,2.5\n', /column 1, which is the index/, { x: '1', index: true, decimal: 'point' }],
])('refuses %j', async (content, message, options = {}) => {
  await expect(read(content, options)).rejects.toThrow(message);
});

test.each(['nan', '-Inf', 'Infinity', '1e999', '-1.#IND00'])('%s is not finite', async (cell) => {
  await expect(read(`1\n${cell}\n3`)).rejects.toMatchObject({
    code: 'non_finite_input',
    place: { vector: 'x', index: 1 },
  });
});

test.each(['NaN', '-Infinity'])('%s, as Python writes it in JSON, is not finite', async (word) => {
  await expect(read(`{"x": [1, ${word}]}`)).rejects.toMatchObject({
    code: 'non_finite_input',
    place: { index: 1 },
  });
});

test('a JSON body may be UTF-16', async () => {
  expect(await parseJsonObject(utf16('\ufeff{"x":[1]}'), recordingContext())).toEqual(new Map([['x', [1]]]));
});

test('a blank line in a column is passed over only where the other vector bears out the length', async () => {
  const decode = (files) => {
    const parts = new Map(
      Object.entries<string>(files).map(([name, text]) => [name, { bytes: Buffer.from(text) }]),
    );
    const list = (['x', 'y'] as const).map((name) => ({
      name,
      kind: 'vector',
      member: name,
      dtype: undefined,
    }));
    return decodeArrays({ form: 'parts', parts }, list, recordingContext());
  };
  expect((await decode({ x: '1\n\n3', y: '4\n6' }))[0].shape).toEqual([2]);
  await expect(decode({ x: '1\n\n3', y: '4\n5\n6' })).rejects.toThrow(/line 2 .*blank line/);
  await expect(decode({ x: '1\n\n3\n4', y: '4\n5\n\n6' })).rejects.toThrow(/blank line/);
});

test.each(['1.5 2\n3 4', '1.5,2\n3.0,4', 'V1;V2\n1,5;2\n3;4', ',0,1\n0,1.5,2\n1,3.0,4'])(
  'the two unnamed columns of %j are x and y, though there are two rows too',
  async (text) => {
    expect((await read(text, PAIR)).map(({ values }) => values.join())).toEqual(['1.5,3', '2,4']);
  },
);

test('a header with commas keeps spaces inside the numbers', async () => {
  const [x, y] = await read('x,y\n1,2 000\n3,4 000\n', PAIR);
  expect([...x.values, ...y.values]).toEqual([1, 3, 2000, 4000]);
});

test('JSON Lines are read whole across the pieces in which they are joined', async () => {
  const values = Array.from({ length: 30_000 }, (_, at) => at);
  const [x] = await read(values.map((value) => `{"x": ${value}, "note": "😀{"}\r\n`).join(''));
  expect(x.values).toEqual(values);
});

test.each([
  ['1\n2', 'a table: float64 of shape (2,)'],
  [
    'Results\nt;x\n1;0,5\n2;1,5',
    'a table with semicolons, decimal commas and a header, from line 3, column "x"',
  ],
  ['id,v\n7,"[1, 2]"', 'a table with commas and a header, the lists in column "v", labels in column "id"'],
  ['k\t1\t2\nx\t3\t4\n', 'row 2'],
  ['2 2\nthe 1 2\n% 3 4', 'word vectors, from line 2: float64 of shape (2, 2)'],
  [utf16('\ufeff[1, 2]'), 'numbers in brackets, in UTF-16LE'],
  ['{"id":1,"v":[1]}\n{"id":2,"v":[2]}', 'JSON records, the key "v", labels in "id"'],
])('%j says how it was read', async (content, account) => {
  expect(await accountOf(content)).toContain(account);
});

test('the full lines of a vector from R are not taken for word vectors', async () => {
  expect(await read('[1] 1.5 2.5\n[3] 3.5 4.5')).toEqual([{ shape: [4], values: [1.5, 2.5, 3.5, 4.5] }]);
});
