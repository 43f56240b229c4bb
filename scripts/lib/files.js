import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

/**
 * The paths of all files at any depth, sorted.
 * @param {string} directory
 */
export function filesUnder(directory) {
  return readdirSync(directory, { recursive: true, encoding: 'utf8' })
    .map((name) => join(directory, name))
    .filter((path) => statSync(path).isFile())
    .sort();
}
