import { spawnSync } from 'node:child_process';

/**
 * The nvcc on the PATH may be a link or a wrapper, so it is asked where it lives.
 * @returns {string | undefined} The toolkit's own folder of programs.
 */
export function findToolkit() {
  const candidates = process.env.CUDACXX ? [process.env.CUDACXX] : ['nvcc', '/usr/local/cuda/bin/nvcc'];
  return candidates
    .map((nvcc) => spawnSync(nvcc, ['--dryrun', '-x', 'cu', '-E', '/dev/null'], { encoding: 'utf8' }).stderr)
    .map((steps) => steps?.match(/_HERE_=(.*)/)?.[1])
    .find(Boolean);
}
