import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run, say } from './run.js';

/** @typedef {{ version?: string, optional?: boolean }} LockedPackage */

/**
 * @param {string} lockFile
 * @returns {Record<string, LockedPackage>}
 */
function packagesIn(lockFile) {
  return existsSync(lockFile) ? JSON.parse(readFileSync(lockFile, 'utf8')).packages : {};
}

/**
 * Compares the lock file with npm's own record of node_modules, so an install made by hand counts too.
 * @param {string} [root]
 */
export function dependenciesAreCurrent(root = ROOT) {
  const installed = packagesIn(join(root, 'node_modules/.package-lock.json'));
  return Object.entries(packagesIn(join(root, 'package-lock.json'))).every(([path, { version, optional }]) =>
    path in installed ? installed[path].version === version : path === '' || optional,
  );
}

export function installDependencies() {
  if (dependenciesAreCurrent()) return;
  say('installing dependencies');
  // NODE_ENV=production would leave out the compiler and the test runner. No dependency needs its script.
  run(['npm', 'ci', '--no-global', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
}
