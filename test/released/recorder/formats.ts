// Files of rows. A matrix's id follows from its elements, so each reply pins every number that was read.

import { gzipSync } from 'node:zlib';
import { sparseOf, vecsOf, word2vecOf } from '../../support/binary-files.ts';
import { npyOf } from '../../support/npy.ts';
import { parquetOf } from '../../support/parquet.ts';
import { BINARY, form, post, type Send, X, Y } from './messages.ts';

export async function fileFormats(send: Send): Promise<void> {
  const rows = [
    [1, 2, 3],
    [4, 5, 250],
  ];
  const records = [
    { id: 'a', embedding: X },
    { id: 'b', embedding: Y },
  ];
  const files = {
    fvecs: vecsOf([X, Y], Float32Array),
    ivecs: vecsOf(rows, Int32Array),
    bvecs: vecsOf(rows, Uint8Array),
    bin: word2vecOf(['cat', 'dog'], [X, Y]),
    txt: `cat ${X.join(' ')}\ndog ${Y.join(' ')}\n`,
    csv: ',a,b\n0,1.5,2\n1,3,0.1\n',
    'csv.gz': gzipSync('1.5,2\n3,0.1\n'),
    json: JSON.stringify(records),
    jsonl: records.map((record) => JSON.stringify(record)).join('\n'),
    mtx: '%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 4\n2 1 0.1\n',
    npz: sparseOf('csr', { shape: [2, 3], indptr: [0, 1, 2], indices: [2, 0] }, npyOf([0.1, 7])),
    parquet: parquetOf({ a: X, b: Y }),
  };
  for (const [ending, content] of Object.entries(files))
    await send(`a .${ending} file`, form('/v1/matrices', { [`matrix.${ending}`]: content }));

  const path = '/v1/dot?bins=false';
  await send(
    'columns of Parquet',
    post(`${path}&x=b&y=a`, BINARY, files.parquet, { 'qdot-read-as': 'true' }),
  );
  await send('JSON lines', post(path, 'application/x-ndjson', '{"x": 1.5, "y": 2}\n{"x": 3, "y": 0.1}\n'));
  await send(
    'a compressed body',
    post(path, 'text/csv', gzipSync('x,y\n1.5,2\n'), { 'content-encoding': 'gzip' }),
  );
}
