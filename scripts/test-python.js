// Runs the Python package's tests under each Python that can, since they may differ in NumPy and urllib3.
// The arguments go to pytest.

import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { main, ROOT, run, SetupError, say } from './lib/run.js';

const PROBE = 'import sys, numpy, pytest, urllib3; print(numpy.__version__.split(".")[0], sys.prefix)';

await main(() => {
  // Debian's packages serve only the system's Python, which need not be the first on the path.
  const commands = process.env.PYTHON ? [process.env.PYTHON] : ['/usr/bin/python3', 'python3'];
  /** @type {Set<string>} */
  const tested = new Set();
  for (const command of commands) {
    const { status, stdout } = spawnSync(command, ['-c', PROBE], { encoding: 'utf8' });
    if (status !== 0) say(`${command} is passed over, since it lacks NumPy, urllib3 or pytest`);
    if (status !== 0 || tested.has(stdout)) continue;
    tested.add(stdout);
    run([command, '-B', '-m', 'pytest', ...process.argv.slice(2)], { cwd: join(ROOT, 'python') });
  }
  if (tested.size === 0) throw new SetupError('a Python with NumPy, urllib3 and pytest is needed');
  if (process.env.PYTHON) return;
  for (const major of ['1', '2']) {
    if (![...tested].some((found) => found.startsWith(`${major} `))) say(`NumPy ${major} was not tested`);
  }
});
