import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../../', import.meta.url));

export interface Service {
  url: string;
  pid: number;
  /** Everything written to stdout and stderr so far. */
  output(): string;
  /** Signals the process, and gives its exit code, or null if the signal ended it. Safe to repeat. */
  stop(signal?: NodeJS.Signals): Promise<number | null>;
}

interface ServiceOptions {
  /** By default `qdot serve`, as built in this checkout. */
  command?: string[];
  cwd?: string;
  /** Added to this process's environment. The address is read from the log, so keep LOG_LEVEL at info. */
  env?: NodeJS.ProcessEnv;
}

/** Starts qdot on a free loopback port and waits until it listens. An early exit rejects with the output. */
export function startService({
  command = [process.execPath, join(ROOT, 'dist/cli/main.js'), 'serve'],
  cwd = ROOT,
  env = {},
}: ServiceOptions = {}): Promise<Service> {
  const child = spawn(command[0] as string, command.slice(1), {
    cwd,
    env: { ...process.env, HOST: '127.0.0.1', PORT: '0', LOG_LEVEL: 'info', QDOT_STOP_DELAY_MS: '0', ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const closed = new Promise<number | null>((resolve) => child.on('close', resolve));
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill(signal);
    return closed;
  };
  let output = '';
  let url: string | undefined;
  return new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => {
        output += text;
        url ??= /listening at (http:[^"\s]+)["\s]/.exec(output)?.[1];
        if (url) resolve({ url, pid: child.pid as number, output: () => output, stop });
      });
    }
    child.on('error', reject);
    closed.then((code) => reject(new Error(`qdot exited with code ${code} before it listened:\n${output}`)));
  });
}
