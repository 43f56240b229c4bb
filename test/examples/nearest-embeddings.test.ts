import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { nearest, randomEmbedding, scorerOf } from '../../examples/nearest-embeddings.ts';
import { Random } from '../../src/samples/random.ts';
import { folderForFile } from '../support/folder.ts';
import { exactOf } from '../support/oracle.ts';
import { startService } from '../support/service.ts';

const QDOT_DATA_DIR = folderForFile();
const random = new Random(2);
const [query, ...embeddings] = Array.from({ length: 301 }, () => randomEmbedding(random, 64));

/** A product of two float32s is exact in float64. */
function trueTopTen(rows) {
  const scores = rows.map((row) => row.reduce((sum, element, at) => sum + exactOf(element * query[at]), 0n));
  return new Set([...rows.keys()].sort((a, b) => Number(scores[b] - scores[a])).slice(0, 10));
}

test('scores that lie well apart are proven from 16 bits', async () => {
  const found = await nearest(await scorerOf(embeddings), query);
  expect(found).toMatchObject({ isProven: true, absTolerance: 1e-3, scores: { rowsByBits: { 16: 300 } } });
  expect(new Set(found.rows)).toEqual(trueTopTen(embeddings));
});

test('near ties make it tighten the tolerance', async () => {
  const crowd = embeddings.map((noise) => query.map((element, at) => element + 1e-6 * noise[at]));
  const found = await nearest(await scorerOf(crowd), query);
  expect(found.isProven).toBe(true);
  expect(found.absTolerance).toBeLessThan(1e-3);
  expect(new Set(found.rows)).toEqual(trueTopTen(crowd));
});

test('a tie for the last place is not called proven', async () => {
  const found = await nearest(await scorerOf(Array(11).fill(query)), query);
  expect(found).toMatchObject({ isProven: false, absTolerance: 0 });
});

test('the program prints the same in process and on a service', async () => {
  const service = await startService({ QDOT_DATA_DIR });
  onTestFinished(service.close);
  const program = ['--import', 'tsx', 'examples/nearest-embeddings.ts', '--count', '500'];
  const run = (...flags) => promisify(execFile)(process.execPath, [...program, ...flags]);
  const [local, remote] = await Promise.all([run(), run('--url', service.url)]);
  expect(local.stdout).toMatch(/^(row \d+: .*\n){10}Proven to be the true top 10/);
  expect(remote.stdout).toBe(local.stdout);
});
