import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { request } from 'node:http';
import { json, text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';

function serve(settings) {
  const child = spawn(process.execPath, ['--import', 'tsx', 'src/cli/main.ts', 'serve'], {
    cwd: new URL('../../', import.meta.url),
    env: { ...process.env, HOST: '127.0.0.1', PORT: '0', LOG_LEVEL: 'info', ...settings },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  return { child, exited: once(child, 'exit') };
}

test('a bad setting stops the start with a plain message', async () => {
  const { child, exited } = serve({ QDOT_THREADS: 'many' });
  expect(await text(child.stderr)).toContain('qdot: setting QDOT_THREADS: expected an integer');
  expect(await exited).toEqual([1, null]);
});

test('SIGTERM closes the port, and the request in hand still gets its answer', async () => {
  const { child, exited } = serve({});
  let log = '';
  child.stdout.on('data', (chunk) => {
    log += chunk;
  });
  await expect.poll(() => log, { timeout: 30_000 }).toContain('listening');
  const [url] = /http:[^"]+/.exec(log);
  const upload = request(`${url}/v1/dot`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', expect: '100-continue' },
  });
  await once(upload, 'continue');
  child.kill('SIGTERM');
  await vi.waitFor(() => expect(fetch(`${url}/livez`)).rejects.toThrow(), 20_000);
  const [response] = await once(upload.end('{"x": [2], "y": [3]}'), 'response');
  expect(await json(response)).toMatchObject({ value: 6 });
  expect(await exited).toEqual([0, null]);
});
