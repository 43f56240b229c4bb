import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { basename } from 'node:path';

const kindOf = (path) => ({ tmp: 'draft', npy: 'matrix' })[basename(path).slice(-3)] ?? 'folder';

/** Awaits `before('sync draft')` and the like ahead of each step that writes. Returns the undoing. */
export function interceptWrites(before) {
  const { open, rename } = fs;
  fs.rename = async (from, to) => {
    await before(`rename ${kindOf(from)}`);
    return rename(from, to);
  };
  fs.open = async (path, flags) => {
    if (flags === 'wx') await before(`create ${kindOf(path)}`);
    const handle = await open(path, flags);
    for (const method of ['writeFile', 'sync']) {
      const original = handle[method].bind(handle);
      handle[method] = async (...args) => {
        await before(`${method} ${kindOf(path)}`);
        return original(...args);
      };
    }
    return handle;
  };
  syncBuiltinESMExports();
  return () => {
    Object.assign(fs, { open, rename });
    syncBuiltinESMExports();
  };
}

/** Of a store of a new matrix of two slices. */
export const WRITE_STEPS = [
  'create draft',
  ...Array(3).fill('writeFile draft'),
  'sync draft',
  'rename draft',
  'sync folder',
];
