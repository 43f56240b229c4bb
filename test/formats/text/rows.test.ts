import { describe, expect, test } from 'vitest';
import { times } from '../../support/vectors.ts';
import { MATRIX, PAIR, read, readRows, savedAs } from './read.ts';

const ROWS = [
  [1.5, -2, 30],
  [4, 0.25, -6],
];

describe('a list in each row', () => {
  test.each([
    ['id,embedding\n101,"[1.5, -2.0, 30.0]"\n205,"[4.0, 0.25, -6.0]"', ['101', '205']],
    [',v\n0,"[1.5, -2.0, 30.0]"\n1,"[4.0, 0.25, -6.0]"', ['0', '1']],
    ['0\n"[1.5, -2.0, 30.0]"\n"[4.0, 0.25, -6.0]"', undefined],
    ['n,v\n7,"[ 1.5  -2.\n 30.  ]"\n9,"[ 4.    0.25\n -6.  ]"', ['7', '9']],
    ['n,v\n7,[ 1.5  -2.  30. ]\n9,[ 4.    0.25 -6.  ]', ['7', '9']],
    ['11\t{1.5,-2,30}\n12\t{4,0.25,-6}', ['11', '12']],
    ['11,"{1.5,-2,30}"\n12,"{4,0.25,-6}"', ['11', '12']],
    ['{1.5,-2,30}\t11\n{4,0.25,-6}\t12', ['11', '12']],
    ['[{"id":1,"v":"[1.5,-2,30]"},{"id":2,"v":"[4,0.25,-6]"}]', ['1', '2']],
    ['```json\n// two rows\n[{"id":1,"v":[1.5,-2,30]},\n{"id":2,"v":[4,0.25,-6]}]\n```\n', ['1', '2']],
    ['# two rows\n[[1.5 -2 30]\n [4 0.25 -6]]', undefined],
    ['id;v\n1;[1.5,-2,30]\n2;[4,0.25,-6]', ['1', '2']],
    ['id | v\n1 | [1.5,-2,30]\n2 | [4,0.25,-6]', ['1', '2']],
    ['1,[1.5,-2,30]\n2,[4,0.25,-6]', ['1', '2']],
    ['a [1.5, -2, 30]\nb [4, 0.25, -6]', ['a', 'b']],
    ['v,year,title\n"(1.5, -2, 30)",1999,"a, ""b"""\n"(4, 0.25, -6)",2001,3 ways', ['a, "b"', '3 ways']],
    ['text,v,tokens\nsum,"[[1.5, -2, 30]]",3\ntotal,"[[4, 0.25, -6]]",5', ['sum', 'total']],
    [
      'doc_id,v\n704.0001,"array([1.5, -2, 30], dtype=float32)"\n704.0002,"tensor([4, 0.25, -6])"',
      ['704.0001', '704.0002'],
    ],
    ['k,v\né,"[np.float32(1.5), np.float32(-2.0), np.float32(30.0)]"\nb,"[4, 0.25, -6]"', ['é', 'b']],
    ['{"id":31,"v":[1.5,-2,30]}\n{"v":[4,0.25,-6],"id":32}', ['31', '32']],
    ['[{"text":"a","n":2,"v":[1.5,-2,30]},\n{"text":"b","n":3,"v":[4,0.25,-6]}]', ['a', 'b']],
    ['{"id":{"0":7,"1":9},"v":{"0":[1.5,-2,30],"1":[4,0.25,-6]}}', ['7', '9']],
    ['{"columns":["id","v"],"index":[0,1],"data":[[7,[1.5,-2,30]],[9,[4,0.25,-6]]]}', ['7', '9']],
    ['name,a,b,c\nnorth,1.5,-2,30\neast,4,0.25,-6', ['north', 'east']],
  ])('%j', async (text, labels) => {
    for (const content of savedAs(text)) expect(await readRows(content)).toEqual({ rows: ROWS, labels });
  });

  test('it is the vector too, where the other numbers are ids', async () => {
    expect(await read('id,n,v\n1,5,"[1.5, -2]"\n2,6,"[4, 0.25]"')).toEqual([
      { shape: [2, 2], values: [1.5, -2, 4, 0.25] },
    ]);
  });

  const SCORED = 'id,score,v\n3,2,"[1.5, -2, 30]"\n8,0.5,"[4, 0.25, -6]"';

  test('beside a score, the score is the vector and the rows must be picked', async () => {
    expect((await read(SCORED))[0].values).toEqual([2, 0.5]);
    const remedies = [{ matrix: 'score' }, { matrix: 'v' }];
    await expect(read(SCORED, MATRIX)).rejects.toMatchObject({ remedies });
    expect(await readRows(SCORED, remedies[1])).toEqual({ rows: ROWS, labels: ['3', '8'] });
  });

  test.each([
    ['n,v\n', (n) => `${n},"[1, 2]"\n`],
    ['', (n) => `{"n":${n},"v":[1,2]}\n`],
  ])('a score whose first fraction comes late is still a score', async (header, row) => {
    await expect(read(header + row(1).repeat(5000) + row(0.5), MATRIX)).rejects.toThrow(
      'matrix=n or matrix=v',
    );
  });

  test('two list columns are x and y by their names', async () => {
    const arrays = await read('id,y,x\n1,"[3, 4]","[1, 2]"', PAIR);
    expect(arrays.map(({ values }) => values)).toEqual([
      [1, 2],
      [3, 4],
    ]);
  });

  test('notes that look like lists leave the numbers as the data', async () => {
    expect((await read('n,note\n5,"[1, 2] cited"\n7,none given\n9,later'))[0].values).toEqual([5, 7, 9]);
    expect((await read('bin,n\n"[0, 10)",5\n"[10, 20)",7'))[0].values).toEqual([5, 7]);
  });

  test.each([
    ['id,v\n1,"[1, 2]"\n2,"[3]"', /line 3 .*a list of 2 numbers/],
    ['id,v\n1,"[1, 2]"\n2,"[3, 4, 5]"', /line 3 .*a list of 2 numbers/],
    ['id,v\n1,\n2,"[3, 4]"\n3,"[5, 6]"', /line 2 .*empty cell/],
    ['1\t{1,2}\n2\t\\N', /line 2 .*missing value/],
    ['1\t{1,2}\n2\t{3,NULL}', /line 2 .*matrix\[3\]/],
    ['id,v\n1,[1. 2. ... 9.]\n2,[1. 2. ... 9.]', /ellipsis/],
    ['n,v\n1,"[1.5, 2.5, 3..."\n2,"[1.5, 2.5, 3..."', /line 2 /],
    ['n,v\n1,"[1.5, 2.5"\n2,"[1.5, 2.5"', /closing bracket/],
    ['n,v\n1,"[1, nan]"', /matrix\[1\] is NaN/],
    ['n,v\n1,"[[1, 2], [3, 4]]"', /one vector in each row/],
    ['n,v\n1,"DenseVector([1.5, 2.5])"', /DenseVector/],
    ['11\t{1:1,3:2}/5\n12\t{2:1}/5', /expected a number/],
    ['id,v\n1,\n2,', /looks like ids/],
    ['n,embedding\n7,AAAAvw==\n9,AADAPw==', /looks like ids/],
    ['{"n":7,"embedding":"AAAAvw=="}\n{"n":9,"embedding":"AADAPw=="}', /base64/],
    ['n,a,b\n1,"[1, 2]","[3, 4]"', /matrix=a or matrix=b/],
    ['stars,v\n4.0,"[1, 2]"\n5.0,"[3, 4]"', /matrix=stars or matrix=v/],
    ['id,v\na,"[1, 2]"\n#b,"[3, 4]"', /line 3 .*comment or a row/],
    ['{"id":1,"v":[1,2]}\n{"id":2,"v":[3]}', /matrix\[1\] is an array of 1/],
    ['{"id":1,"v":[1,2]}\n{"id":2,"v":null}', /matrix\[1\] is null/],
    ['{"id":1,"v":[1,2]}\n{"id":2}', /"v" in every record/],
    ['{"id":1,"v":[1,2]}\n{"id":2,"v":[3,', /valid JSON/],
  ])('refuses %j', async (text, message) => {
    await expect(read(text, MATRIX)).rejects.toThrow(message);
  });
});

describe('the reply of an embeddings API', () => {
  const each = (make) => ROWS.map(make);
  test.each([
    [
      {
        object: 'list',
        data: each((embedding, index) => ({ object: 'embedding', index, embedding })),
        usage: { total_tokens: 9 },
      },
      ['0', '1'],
    ],
    [
      {
        id: 'a',
        embeddings: { float: ROWS },
        texts: ['a', 'b'],
        meta: { billed_units: { input_tokens: 9 } },
      },
    ],
    [{ embeddings: { float: ROWS }, meta: { api_version: { version: '2' } } }],
    [{ model: 'm', embeddings: ROWS, total_duration: 14, prompt_eval_count: 8 }],
    [{ embeddings: each((values) => ({ values })) }],
    [{ predictions: each((values) => ({ embeddings: { statistics: { truncated: false }, values } })) }],
    [{ ids: [7, 9], embeddings: ROWS, documents: ['a', 'b'] }, ['7', '9']],
    [{ result: { points: each((vector, at) => ({ id: `p${at}`, vector })) }, time: 0.1 }, ['p0', 'p1']],
    [
      each((embedding, at) => ({ custom_id: `r${at}`, response: { body: { data: [{ embedding }] } } })),
      ['r0', 'r1'],
    ],
  ])('%j', async (reply, labels?) => {
    for (const content of savedAs(JSON.stringify(reply, null, 2))) {
      expect(await readRows(content)).toEqual({ rows: ROWS, labels });
    }
  });

  test('one with two kinds of embeddings must be picked from', async () => {
    const text = JSON.stringify({ embeddings: { int8: [[1, 2]], float: ROWS } });
    await expect(read(text, MATRIX)).rejects.toThrow('matrix=embeddings.int8 or matrix=embeddings.float');
    expect((await readRows(text, { matrix: 'embeddings.float' })).rows).toEqual(ROWS);
  });

  test.each([
    [{ data: [0, 1].map((index) => ({ index, embedding: 'AAAAvw==' })) }, /base64/],
    [{ id: 'a', embeddings: { ubinary: [[17, 200]] } }, /embeddings.ubinary|expected a finite/],
    [{ error: { message: 'no key', code: 401 } }, /no key|expected/],
  ])('refuses %j', async (reply, message) => {
    for (const options of [MATRIX, {}])
      await expect(read(JSON.stringify(reply), options)).rejects.toThrow(message);
  });

  test('70,000 records are past no limit, and keep their order and labels', async () => {
    const context = {
      maxTextBytes: 2 ** 24,
      allocate: async (size) => new Uint8Array(size),
      reserveHeap() {},
      pause() {},
    };
    const ids = times(70_000, String);
    const records = ids.map((id) => `{"id":"${id}","v":[${id},0.5]}`);
    for (const text of [records.join('\n'), `{"model":"m","data":[${records}],"usage":{"n":1}}`]) {
      const { rows, labels } = await readRows(text, { context });
      expect(rows.join()).toBe(ids.map((id) => `${id},0.5`).join());
      expect(labels.join()).toBe(ids.join());
    }
  });
});

describe('word vectors', () => {
  const WORDS = [
    'the',
    ...'%!#",.\'[{(]',
    '//',
    '#tag',
    '1999',
    'nan',
    '1,000',
    '</s>',
    "''",
    '\u00a0',
    'x',
    'matrix',
    '. . .',
    '2 1/2',
    '2\u00a01/2',
    'route 66',
    '1 800 555 0199',
    'at 5 pm',
    '[1',
    'é',
    'mean',
    'total',
  ];
  const vectors = WORDS.map((_, row) => [row + 0.5, -row - 1, 1e-7]);
  const lines = (words, gap = ' ', end = '') =>
    words.map((word, row) => [word, ...vectors[row]].join(gap) + end);

  test.each([
    ['GloVe', lines(WORDS)],
    ['word2vec', [`${WORDS.length} 3`, ...lines(WORDS)]],
    ['fastText', [`${WORDS.length} 3`, ...lines(WORDS, ' ', ' ')]],
    ['with tabs', lines(WORDS, '\t')],
    [
      'with a tab after the word',
      lines(WORDS).map((line, row) => line.replace(`${WORDS[row]} `, `${WORDS[row]}\t`)),
    ],
  ])('%s', async (_name, text) => {
    for (const content of savedAs(text.join('\n'))) {
      expect(await readRows(content)).toEqual({ rows: vectors, labels: WORDS });
      expect((await read(content))[0].values).toEqual(vectors.flat());
    }
  });

  test.each(WORDS)('%j may be the first word, or the last', async (word) => {
    for (const words of [
      [word, 'oak', 'fen'],
      ['oak', 'fen', word],
    ]) {
      expect(await readRows(lines(words).join('\n'))).toEqual({ rows: vectors.slice(0, 3), labels: words });
    }
  });

  test('a mark is a word far below the first rows too', async () => {
    const words = [...times(200, (row) => `w${row}`), '#', '%', '"', '7'];
    const { labels } = await readRows(words.map((word) => `${word} 0.5 1.5`).join('\n'));
    expect(labels).toEqual(words);
  });

  test('words may be mostly mixed numbers', async () => {
    expect(await readRows('2 1/2 1.5 -2 30\nthe 4 0.25 -6')).toEqual({
      rows: ROWS,
      labels: ['2 1/2', 'the'],
    });
  });

  test('a word that was cut inside a character spoils no other', async () => {
    const content = Buffer.concat([
      Buffer.from('été 1.5 -2 30\nna'),
      Buffer.of(0xc3),
      Buffer.from(' 4 0.25 -6'),
    ]);
    expect(await readRows(content)).toEqual({ rows: ROWS, labels: ['été', 'na\ufffd'] });
  });

  test('under a line of sizes, every word may be a number', async () => {
    expect(await readRows('2 3\n34 1.5 -2 30\n1 4 0.25 -6')).toEqual({ rows: ROWS, labels: ['34', '1'] });
  });

  test('x and y pick words', async () => {
    const arrays = await read(lines(WORDS).join('\n'), { ...PAIR, x: '#', y: '1999' });
    expect(arrays.map(({ values }) => values)).toEqual(
      ['#', '1999'].map((word) => vectors[WORDS.indexOf(word)]),
    );
  });

  test('the head of a file is read only when the caller says that it is meant', async () => {
    const text = '400000 3\nthe 1.5 -2 30\nof 4 0.25 -6';
    await expect(read(text, MATRIX)).rejects.toThrow(/expected 400000 words.*received 2.*header=true/);
    expect((await readRows(text, { header: true })).rows).toEqual(ROWS);
  });

  test.each([
    ['3 2\na 1 2\nb 3 4\nc 5', /line 4 .*expected 3 cells/],
    ['3 2\na 1 2\nb NA 4\nc 5 6', /line 3 /],
    ['a 1 2\nb 3 4\nc 5 6 7', /line 3 .*expected 3 cells/],
    ['a 1 2\nb 3 4\ntotal 4 6', /line 3 .*summary/],
    ['1 2 3\nabc 5 6\n7 8 9', /line 2 .*"abc"$/],
    ['1 2 3\nabc 5 6\n7 8 9\nde 1 2\n3 4 5', /line 2 .*"abc"; add index=true/],
    ['word u v\n" 1 2\na 3 4\n" 5 6', /line 2 .*quote/],
    ['word u v\na 1 2\n% 3 4', /line 3 .*comment or a row/],
  ])('refuses %j', async (text, message) => {
    await expect(read(text, MATRIX)).rejects.toThrow(message);
  });

  test.each([
    ['# 1 2\n1.5 -2 30\n4 0.25 -6'],
    ['a 1.5 -2 30\n# b 7 8 9\nc 4 0.25 -6'],
    ['# 1 2 3\na 1.5 -2 30\n# note\nc 4 0.25 -6'],
  ])('a comment in %j is not taken for a word', async (text) => {
    const rows = await readRows(text).then(
      (result) => result.rows,
      (error) => error.message,
    );
    expect(rows).toEqual(text.startsWith('# 1 2 3') ? expect.stringContaining('comment or a row') : ROWS);
  });
});
