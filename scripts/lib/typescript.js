import { chmodSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buildExplorer } from './explorer.js';
import { filesUnder } from './files.js';
import { ROOT, run, say } from './run.js';
import { whenChanged } from './stamp.js';

export const TSC = join(ROOT, 'node_modules/.bin/tsc');
export const COMMAND = join(ROOT, 'dist/cli/main.js');

/** Compiles src into dist, and bundles the explorer there. Checking the types is left to `npm run typecheck`. */
export function buildTypeScript() {
  const paths = [...filesUnder(join(ROOT, 'src')), join(ROOT, 'tsconfig.json'), join(ROOT, 'package.json')];
  const inputs = paths.map((path) => [path, readFileSync(path, 'utf8')]);
  whenChanged(join(ROOT, 'dist/.stamp'), inputs, () => {
    say('compiling TypeScript');
    // tsc would leave the output of a deleted source behind, and it would be packed.
    rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
    run([TSC, '--noCheck']);
    buildExplorer();
    chmodSync(COMMAND, 0o755);
  });
}
