// Checks the style of all code, or with --write mends it.

import { join } from 'node:path';
import { installDependencies } from './lib/dependencies.js';
import { filesUnder } from './lib/files.js';
import { layerFaults } from './lib/layers.js';
import { main, ROOT, run, SetupError } from './lib/run.js';
import { isInstalled } from './lib/toolchain.js';

await main(() => {
  const write = process.argv.includes('--write');
  installDependencies();
  run([join(ROOT, 'node_modules/.bin/biome'), 'check', write ? '--write' : '--error-on-warnings']);

  if (!isInstalled('clang-format')) throw new SetupError('clang-format is needed for the C++ sources');
  const sources = filesUnder(join(ROOT, 'native')).filter((path) => /\.(h|cc|cu|cuh)$/.test(path));
  run(['clang-format', ...(write ? ['-i'] : ['--dry-run', '--Werror']), ...sources]);

  if (write) return;
  const faults = layerFaults(ROOT);
  if (faults.length > 0) throw new SetupError(['some imports cross the layers:', ...faults].join('\n'));

  if (!isInstalled('flake8')) throw new SetupError('flake8 is needed for the Python sources');
  run(['flake8', 'bench', 'examples', 'python', 'test']);
});
