import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { FOR_PRODUCT, fillOf, storeAt } from './matrices.ts';

/** A store in a folder that ends with the test. */
export async function newStore(options = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'qdot-store-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const store = await storeAt(folder, options);
  return {
    store,
    folder,
    pathOf: (id) => join(folder, `${id}.npy`),
    names: () => readdirSync(folder).sort(),
  };
}

export const expectFailure = (work, code, words = '') =>
  expect(work).rejects.toMatchObject({ code, message: expect.stringContaining(words) });

export function gate() {
  let open: () => void;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

/** Keeps a matrix in use until the returned function computes with it. */
export async function hold(store, id) {
  const [started, finish] = [gate(), gate()];
  const result = store.use(
    id,
    (matrix) => {
      started.open();
      return finish.opened.then(() => fillOf(matrix));
    },
    FOR_PRODUCT,
  );
  await started.opened;
  return () => {
    finish.open();
    return result;
  };
}
