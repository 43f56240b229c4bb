import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { onTestFinished, vi } from 'vitest';

/** For programs that cannot take port 0, or must come back on the same port. */
export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** Runs a server until the test ends, and waits for `readyUrl` to answer. */
export async function startDaemon([command, ...args]: string[], readyUrl: string): Promise<void> {
  // Debian keeps nginx off the PATH of users other than root.
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  const child = spawn(command, args, { env, stdio: ['ignore', 'ignore', 'pipe'] });
  await once(child, 'spawn');
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill();
    await closed;
  });
  let output = '';
  child.stderr.on('data', (text) => {
    output += text;
  });
  await vi.waitFor(async () => {
    const response = await fetch(readyUrl).catch(() => undefined);
    if (!response?.ok) throw new Error(`${command} is not ready:\n${output}`);
  }, 30_000);
}
