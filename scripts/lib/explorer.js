import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run } from './run.js';

const ESBUILD = join(ROOT, 'node_modules/.bin/esbuild');
const ENTRIES = ['main.ts', 'style.css', 'index.html', 'icon.svg'].map((name) => `src/explorer/${name}`);
const OUTPUT = join(ROOT, 'dist/explorer');

/** Bundles the explorer with its libraries, so the service needs none of them installed. */
export function buildExplorer() {
  const metafile = join(OUTPUT, 'meta.json');
  const options = ['--bundle', '--minify', '--format=esm', '--target=es2022', '--log-level=warning'];
  const copied = ['--loader:.html=copy', '--loader:.svg=copy'];
  run([ESBUILD, ...ENTRIES, ...options, ...copied, `--outdir=${OUTPUT}`, `--metafile=${metafile}`]);
  const { outputs } = JSON.parse(readFileSync(metafile, 'utf8'));
  rmSync(metafile);
  const sources = Object.values(outputs).flatMap(({ inputs }) => Object.keys(inputs));
  writeFileSync(join(OUTPUT, 'LICENSES.txt'), licencesOf(sources));
}

/**
 * The bundled packages ask that their notices go with every copy.
 * @param {string[]} sources
 */
function licencesOf(sources) {
  const folders = new Set(
    sources.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  return [...folders]
    .flatMap((folder) =>
      readdirSync(join(ROOT, folder))
        .filter((name) => /^licen[cs]e/i.test(name))
        .map(
          (name) =>
            `${folder.split('node_modules/').at(-1)}\n\n${readFileSync(join(ROOT, folder, name), 'utf8')}`,
        ),
    )
    .join('\n\n');
}
