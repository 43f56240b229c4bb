// npm's `prepare` hook: makes dist for `npm pack` and for an install from a git URL.

import { existsSync } from 'node:fs';
import { buildCheckout } from './lib/checkout.js';
import { installDependencies } from './lib/dependencies.js';
import { main, SetupError } from './lib/run.js';
import { buildTypeScript, TSC } from './lib/typescript.js';

await main(() => {
  if (process.env.npm_config_global === 'true') {
    // npm sets this in its temporary clone of a git URL, which it would link globally and then delete.
    if (process.env._PACOTE_NO_PREPARE_) {
      throw new SetupError(
        'npm cannot install this globally from a git URL. Run "npm pack" on the URL, then "npm install -g" on the tarball',
      );
    }
    // `npm install -g .` links the checkout as it stands.
    return buildCheckout();
  }
  if (['pack', 'publish'].includes(process.env.npm_command ?? '')) installDependencies();
  // npm also runs this after `npm ci --omit=dev`, which leaves out the compiler on purpose.
  if (existsSync(TSC)) buildTypeScript();
});
