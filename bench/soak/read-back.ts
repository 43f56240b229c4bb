// Stores that are sparse, named or labelled, and what their downloads must hold.

import { npyHeader } from '../../src/common/npy-start.ts';
import { sparseOf } from '../../test/support/binary-files.ts';
import { npyOf } from '../../test/support/npy.ts';
import type { Random } from '../../test/support/random.ts';
import { times } from '../../test/support/vectors.ts';
import { type Message, multipart } from './bodies.ts';
import type { Errand } from './rows.ts';

const COLUMNS = 64;

export interface Kept extends Errand {
  /** The errands that read back some rows of it, or all, and that multiply by it. */
  readings(id: string): Errand[];
}

export function keptOf(count: number, random: Random): Kept {
  const element = (): number => (random.unit() < 0.1 ? random.integer(1, 300) : 0);
  const rows = times(count, () => times(COLUMNS, element));
  const labels = times(count, (row) => `é ${row} ${random.integer(0, 1e6)}`);
  const [layout, name] = [random.pick(['sparse', 'dense']), `matrix ${random.unit()}`];
  const parts = {
    matrix: [random.pick([marketOf, npzOf])(rows, random)],
    labels: [Buffer.from(labels.join('\n'))],
  };
  const some = times(random.integer(1, 20), () => random.integer(0, count - 1));
  const [picked, query] = random.pick([
    [some, { rows: some }],
    [times(count, (row) => row), {}],
  ] as const);
  const chosen = picked.map((row) => rows[row] as number[]);
  const data = layout === 'dense' ? chosen.flat() : chosen.flat().filter(Boolean);
  const header = npyHeader('<f8', layout === 'dense' ? [chosen.length, COLUMNS] : [data.length]);
  const get = (path: string): Message => ({ method: 'GET', path, query, headers: {}, chunks: [] });
  const x = times(COLUMNS, () => random.integer(-9, 9));
  const values = rows.map((row) => row.reduce((sum, value, at) => sum + value * (x[at] as number), 0));
  return {
    message: { ...multipart({ layout, name, keepLabels: true }, parts), path: '/v1/matrices' },
    fields: { rows: count, columns: COLUMNS, layout, name, labelled: true },
    readings: (id) => [
      { message: get(`/v1/matrices/${id}/labels`), fields: { labels: picked.map((row) => labels[row]) } },
      {
        message: get(`/v1/matrices/${id}/data`),
        fields: {
          lastArray: Buffer.concat([header, new Uint8Array(Float64Array.from(data).buffer)]).toString(
            'base64',
          ),
        },
      },
      {
        message: { ...multipart({ tolerance: 0 }, { x: [npyOf(x)] }), path: `/v1/matrices/${id}/dot` },
        fields: { values },
      },
    ],
  };
}

/** A download as a reply's fields: the whole of a .npy file, or the member `data` of a .npz file. */
export function downloadOf(file: Buffer): { lastArray: string } {
  const end = file[0] === 0x93 ? file.length : file.lastIndexOf('PK\x07\x08', undefined, 'latin1');
  return { lastArray: file.toString('base64', file.lastIndexOf('\x93NUMPY', end, 'latin1'), end) };
}

function shuffledEntries(rows: number[][], random: Random): number[][] {
  const entries = rows.flatMap((list, row) =>
    list.flatMap((value, column) => (value ? [[row, column, value]] : [])),
  );
  return random.permutation(entries.length).map((at) => entries[at] as number[]);
}

function marketOf(rows: number[][], random: Random): Uint8Array {
  const lines = shuffledEntries(rows, random).map(
    ([row = 0, column = 0, value]) => `${row + 1} ${column + 1} ${value}\n`,
  );
  const head = `%%MatrixMarket matrix coordinate real general\n${rows.length} ${COLUMNS} ${lines.length}\n`;
  return Buffer.from(head + lines.join(''));
}

function npzOf(rows: number[][], random: Random): Uint8Array {
  const entries = shuffledEntries(rows, random);
  const field = (at: number): number[] => entries.map((entry) => entry[at] as number);
  return sparseOf('coo', { shape: [rows.length, COLUMNS], row: field(0), col: field(1) }, npyOf(field(2)));
}
