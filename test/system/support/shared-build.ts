import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildNative } from '../../../scripts/lib/native.js';
import { ROOT } from './service.ts';

/** Builds in a folder that test files share, one of them at a time. */
export async function buildShared(options: Parameters<typeof buildNative>[0]) {
  // An abstract socket is a lock that the system frees if its holder dies.
  const name = `\0qdot-${createHash('sha256').update(`${ROOT}${options.out}`).digest('hex')}`;
  for (;;) {
    const lock = createServer().listen(name);
    try {
      await once(lock, 'listening');
      return await buildNative(options);
    } catch (error) {
      if (error.code !== 'EADDRINUSE') throw error;
    } finally {
      lock.close();
    }
    await sleep(200);
  }
}
