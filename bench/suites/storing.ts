import { constants } from 'node:buffer';
import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { fileOf, streamsOf } from '../../src/common/matrix-file.ts';
import type { SparseElements } from '../../src/common/sparse.ts';
import { Random } from '../../src/samples/random.ts';
import { post } from '../client.ts';
import { compare, type Effort, figure, power, type Row } from '../report.ts';
import { startQdot } from '../servers.ts';

const ROW_ENTRIES = 26;
/** The entries take these values in turn, so that their text is quick to write. */
const VALUES = 1009;

export async function* storing({ quick }: Effort): AsyncGenerator<Row> {
  const folder = mkdtempSync(join(tmpdir(), 'qdot-bench-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const random = new Random(1);
  // With more digits, the larger text would be past the highest limit that a service can have.
  const values = Array.from({ length: VALUES }, () => Number(random.normal().toFixed(2)) || 1);
  for (const [format, write] of [
    ['.npz', npzOf],
    ['Matrix Market', marketOf],
  ] as const) {
    for (const rows of [1e5, 1e6]) {
      const matrix = banded(rows, values);
      const name = `${power(rows * ROW_ENTRIES)} entries, ${format}`;
      yield await timeStores(name, matrix, await write(matrix, values), folder, quick && rows > 1e5 ? 1 : 3);
    }
  }
}

async function timeStores(
  name: string,
  matrix: SparseElements,
  chunks: Uint8Array[],
  folder: string,
  rounds: number,
): Promise<Row> {
  const qdot = await startQdot({
    QDOT_DATA_DIR: join(folder, 'data'),
    QDOT_MAX_TEXT_BYTES: String(constants.MAX_STRING_LENGTH),
  });
  const before = qdot.memory('VmRSS');
  const [ourTimes, peerTimes, waits]: [number[], number[], number[]] = [[], [], []];
  for (let round = 0; round < rounds; round++) {
    const start = performance.now();
    const storing = post(`${qdot.url}/v1/matrices?layout=sparse`, { chunks, headers: {} });
    const done = storing.then(() => ourTimes.push(performance.now() - start));
    while (!(await Promise.race([done, sleep(20)]))) {
      const asked = performance.now();
      await (await fetch(`${qdot.url}/livez`)).text();
      waits.push(performance.now() - asked);
    }
    await fetch(`${qdot.url}/v1/matrices/${JSON.parse(String(await storing)).id}`, { method: 'DELETE' });
    peerTimes.push(timeWriting(matrix, join(folder, 'plain')));
  }
  const perEntry = (bytes: number): string => figure(bytes / matrix.columnIndices.length);
  const fileBytes = chunks.reduce((total, { length }) => total + length, 0);
  const remark =
    `peak ${perEntry(qdot.memory('VmHWM') - before)} bytes an entry, of which the file ${perEntry(fileBytes)}; ` +
    `longest probe ${figure(Math.max(...waits))} ms`;
  qdot.stop();
  return compare({ name, ourTimes, peer: 'hashing and writing', peerTimes, remark });
}

/** What any store that names a matrix by its hash must do. */
function timeWriting({ rowStarts, columnIndices, values }: SparseElements, path: string): number {
  const start = performance.now();
  const hash = createHash('sha256');
  for (const array of [rowStarts, columnIndices, values.bytes]) {
    hash.update(array);
    writeFileSync(path, array, { flag: 'a', flush: true });
  }
  const time = performance.now() - start;
  rmSync(path);
  return time;
}

function banded(rows: number, values: number[]): SparseElements {
  const [columnIndices, data] = [new Uint32Array(rows * ROW_ENTRIES), new Float64Array(rows * ROW_ENTRIES)];
  for (let at = 0; at < data.length; at++) {
    columnIndices[at] = Math.floor(at / ROW_ENTRIES) + 100 * (at % ROW_ENTRIES);
    data[at] = values[at % VALUES] as number;
  }
  const rowStarts = Uint32Array.from({ length: rows + 1 }, (_, row) => row * ROW_ENTRIES);
  const bytes = new Uint8Array(data.buffer);
  return {
    rows,
    columns: rows + 100 * ROW_ENTRIES,
    rowStarts,
    columnIndices,
    values: { bytes, dtype: 'float64' },
  };
}

async function npzOf(matrix: SparseElements): Promise<Uint8Array[]> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of fileOf(streamsOf(matrix), crc32).chunks()) chunks.push(chunk);
  return chunks;
}

function marketOf({ rows, columns, columnIndices }: SparseElements, values: number[]): Uint8Array[] {
  const texts = values.map(String);
  const chunks: Uint8Array[] = [];
  let text = `%%MatrixMarket matrix coordinate real general\n${rows} ${columns} ${columnIndices.length}\n`;
  for (let at = 0; at < columnIndices.length; at++) {
    text += `${1 + Math.floor(at / ROW_ENTRIES)} ${1 + (columnIndices[at] as number)} ${texts[at % VALUES]}\n`;
    if (text.length < 2 ** 16) continue;
    chunks.push(Buffer.from(text, 'latin1'));
    text = '';
  }
  return [...chunks, Buffer.from(text, 'latin1')];
}
