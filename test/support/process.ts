import { onTestFinished } from 'vitest';
import { startService } from '../system/support/service.ts';

/** `qdot serve` from the sources, in a process that ends with the test. */
export async function startProcess(env: NodeJS.ProcessEnv = {}) {
  const command = [process.execPath, '--import', 'tsx', 'src/cli/main.ts', 'serve'];
  const service = await startService({ command, env });
  onTestFinished(async () => void (await service.stop('SIGKILL')));
  return service;
}
