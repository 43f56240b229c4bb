// Holds the imports in src and the includes in native to the table of layers in docs/architecture.md.

import { readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { filesUnder } from './files.js';

const TABLE = 'docs/architecture.md';
const IN_BROWSERS = ['src/client', 'src/explorer'];
/** What a browser lacks, and what would make the client large. */
const NOT_IN_BROWSERS = /^(node:|(zod|fastify)(\/|$))/;
/** Each belongs to one layer. */
const OWNED = [
  { target: /^(fastify|@fastify\/)/, layer: 'src/http' },
  { target: /^(napi|node_api|js_native_api)\.h$/, layer: 'native/addon' },
];

const IMPORT = /^(?:import|export)\b( type\b)?(?:[^;'"=]*?\bfrom)? '([^']+)'|\bimport\('([^']+)'\)/gm;
const INCLUDE = /^\s*#\s*(?:include|define \w+) ["<]([\w./-]+\.(?:h|cuh))[">]/gm;

/** @typedef {{ target: string, isOurs: boolean, isType: boolean }} Import */

/**
 * @param {string} root
 * @returns {string[]} A line for each import that is not allowed.
 */
export function layerFaults(root) {
  const allowed = readTable(readFileSync(join(root, TABLE), 'utf8'));
  const files = ['src', 'native']
    .flatMap((folder) => filesUnder(join(root, folder)))
    .map((path) => relative(root, path))
    .filter((path) => /\.(ts|h|cc|cu|cuh)$/.test(path) && !path.startsWith('native/test/'));
  const imports = new Map(files.map((file) => [file, importsOf(root, file, files)]));
  const faults = [...imports].flatMap(([file, all]) => {
    const layer = layerOf(file);
    const below = allowed.get(layer);
    if (!below) return [`${file}: ${layer} is not in the table of ${TABLE}`];
    const isAllowed = (/** @type {Import} */ { target, isOurs }) =>
      isOurs
        ? [layer, ...below].includes(layerOf(target))
        : OWNED.every((owned) => owned.layer === layer || !owned.target.test(target));
    return all
      .filter((one) => !isAllowed(one))
      .map(({ target }) => `${file}: ${layer} may not import ${target}`);
  });
  return [...orderFaults(allowed), ...faults, ...browserFaults(imports)];
}

/**
 * A row names its layers in the first cell, and what they may import in the last.
 * @param {string} page
 */
function readTable(page) {
  const namesIn = (cell = '') => [...cell.matchAll(/`([^`]+)`/g)].map(([, name]) => name);
  const rows = page.split('\n').filter((line) => /^\| `(src|native)\//.test(line));
  return new Map(
    rows.flatMap((row) => {
      const cells = row.split('|').slice(1, -1);
      return namesIn(cells[0]).map((layer) => {
        const below = namesIn(cells.at(-1)).map((name) => join(dirname(layer), name));
        return /** @type {[string, string[]]} */ ([layer, below]);
      });
    }),
  );
}

/**
 * Imports run down the table, so no two layers can import each other.
 * @param {Map<string, string[]>} allowed
 */
function orderFaults(allowed) {
  const order = [...allowed.keys()];
  return [...allowed].flatMap(([layer, below]) =>
    below
      .filter((other) => order.indexOf(other) <= order.indexOf(layer))
      .map((other) => `${TABLE}: ${other} is not below ${layer}`),
  );
}

/** @param {string} path */
function layerOf(path) {
  return path.split('/', 2).join('/');
}

/**
 * @param {string} root
 * @param {string} file
 * @param {string[]} files
 * @returns {Import[]}
 */
function importsOf(root, file, files) {
  const text = readFileSync(join(root, file), 'utf8');
  if (file.endsWith('.ts')) {
    return [...text.matchAll(IMPORT)].map(([, type, named, onDemand]) => {
      const name = named ?? onDemand;
      const isOurs = name.startsWith('.');
      return { target: isOurs ? join(dirname(file), name) : name, isOurs, isType: Boolean(type) };
    });
  }
  return [...text.matchAll(INCLUDE)].map(([, name]) => {
    const ours = [join('native', name), join(dirname(file), name)].find((path) => files.includes(path));
    return { target: ours ?? name, isOurs: Boolean(ours), isType: false };
  });
}

/**
 * Follows what a browser would load, through any number of files.
 * @param {Map<string, Import[]>} imports
 */
function browserFaults(imports) {
  const loaded = new Set([...imports.keys()].filter((file) => IN_BROWSERS.includes(layerOf(file))));
  const faults = [];
  for (const file of loaded) {
    for (const { target, isOurs, isType } of imports.get(file) ?? []) {
      if (isType) continue;
      if (isOurs) loaded.add(target);
      else if (NOT_IN_BROWSERS.test(target))
        faults.push(`${file}: a browser loads this, so it may not import ${target}`);
    }
  }
  return faults;
}
