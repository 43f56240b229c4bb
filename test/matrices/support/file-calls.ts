import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { extname } from 'node:path';

const kindOf = (path) =>
  ({ tmp: 'draft', npy: 'matrix', qdot: 'matrix' })[extname(path).slice(1)] ?? 'folder';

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
  return () => replaceCalls({ open, rename });
}

/** Counts the calls of some functions of node:fs/promises from now on. Returns the counts and the undoing. */
export function countCalls(...names) {
  const originals = Object.fromEntries(names.map((name) => [name, fs[name]]));
  const counts = Object.fromEntries(names.map((name) => [name, 0]));
  for (const name of names) {
    fs[name] = (...args) => {
      counts[name]++;
      return originals[name](...args);
    };
  }
  syncBuiltinESMExports();
  return [counts, () => replaceCalls(originals)];
}

export function replaceCalls(calls) {
  Object.assign(fs, calls);
  syncBuiltinESMExports();
}

/** Of a store of a new matrix of two slices. */
export const WRITE_STEPS = [
  'create draft',
  ...Array(3).fill('writeFile draft'),
  'sync draft',
  'rename draft',
  'sync folder',
];
