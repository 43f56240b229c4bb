// A slow disk is played by opening a pipe that has no writer, which holds one of Node's four threads for files.

import { execFileSync } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import fs from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Matrix } from '../../src/engine/matrix.ts';
import { qdot } from '../../src/index.ts';
import { interceptWrites } from './support/file-calls.ts';
import { gate, newStore } from './support/fixture.ts';
import { FOR_PRODUCT, filled, fillOf, twoSlices } from './support/matrices.ts';

const VALUES = [1, 2, 3, 4, 5, 6, 7, 8];
const { open } = fs;

function slowDisk(folder: string) {
  const pipe = join(folder, 'pipe');
  execFileSync('mkfifo', [pipe]);
  let writer: number | undefined;
  const recover = () => {
    writer ??= openSync(pipe, 'r+');
  };
  onTestFinished(() => {
    recover();
    closeSync(writer);
  });
  return { stall: vi.fn(async () => (await open(pipe, 'r')).close()), recover };
}

test('a dot product needs none of the threads that file calls hold', async () => {
  const { stall, recover } = slowDisk((await newStore()).folder);
  const stalled = VALUES.map(() => stall());
  const x = new Float64Array(1e6).fill(2);
  expect((await qdot(x, x)).value).toBe(4e6);
  recover();
  await Promise.all(stalled);
});

test('products and loads go on beside eight stores that wait for the disk', async () => {
  const { store, folder } = await newStore();
  const { id } = await store.store(filled(9));
  const { stall, recover } = slowDisk(folder);
  onTestFinished(interceptWrites((step) => step === 'sync draft' && stall()));
  const stores = VALUES.map((value) => store.store(filled(value)));
  await vi.waitFor(() => expect(stall).toHaveBeenCalledTimes(2), 30_000);
  for (const _ of VALUES) expect(await store.use(id, fillOf, FOR_PRODUCT)).toBe(9);
  expect(stall).toHaveBeenCalledTimes(2);
  recover();
  expect(await Promise.all(stores)).toHaveLength(8);
});

test('large matrices are checked one at a time, and a small one does not wait for them', async () => {
  const { store } = await newStore();
  const [small, ...large] = await Promise.all(
    [filled(9), twoSlices(1), twoSlices(2)].map((array) => store.store(array)),
  );
  const { of } = Matrix;
  const slow = gate();
  const check = vi.spyOn(Matrix, 'of').mockImplementation(async (engine, elements, columns) => {
    if (elements.bytes.length > 4096) await slow.opened;
    return of(engine, elements, columns);
  });
  onTestFinished(() => check.mockRestore());
  const uses = large.map(({ id }) => store.use(id, fillOf, FOR_PRODUCT));
  await vi.waitFor(() => expect(check).toHaveBeenCalled(), 30_000);
  expect(await store.use(small.id, fillOf, FOR_PRODUCT)).toBe(9);
  expect(check).toHaveBeenCalledTimes(2);
  slow.open();
  expect(await Promise.all(uses)).toEqual([1, 2]);
});
