// npm's `prepare` hook: makes dist for `npm pack` and for an install from a git URL.

import { existsSync } from 'node:fs';
import { installDependencies } from './lib/dependencies.js';
import { main } from './lib/run.js';
import { buildTypeScript, TSC } from './lib/typescript.js';

await main(() => {
  if (['pack', 'publish'].includes(process.env.npm_command ?? '')) installDependencies();
  // npm also runs this after `npm ci --omit=dev`, which leaves out the compiler on purpose.
  if (existsSync(TSC)) buildTypeScript();
});
