import { execFile } from 'node:child_process';
import { ROOT } from './service.ts';
import { buildShared } from './shared-build.ts';

/** Gives the path of an addon whose CUDA backend runs on the simulator. */
export function buildSimulatedAddon() {
  return buildShared({ out: 'build-simulator', defines: { QDOT_CUDA_SIMULATOR: 'ON' } });
}

/** Gives how a command ended, whether or not it failed. */
export function outcomeOf([command, ...args]: string[], env: NodeJS.ProcessEnv = {}) {
  return new Promise<{ failed: boolean; output: string }>((resolve) => {
    execFile(command, args, { cwd: ROOT, env: { ...process.env, ...env } }, (error, stdout, stderr) =>
      resolve({ failed: error !== null, output: stdout + stderr }),
    );
  });
}
